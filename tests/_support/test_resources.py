"""A full disk, and a parent that is killed."""

import os
import subprocess
import sys

import psutil
import pytest


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_an_error_and_not_a_missing_answer():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "qdsl", "check", "tsp"]
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert run.returncode == 2
    assert run.stderr.startswith("cannot write to standard output: No space left")


PARENT = """
import time
from qdsl._support.workers import Workers

def work(_):
    import os
    print(os.getpid(), flush=True)
    time.sleep(60)

with Workers(2) as workers:
    workers.map(work, [0])
"""


def test_a_busy_worker_ends_when_its_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        parent.communicate(timeout=20)  # the pipe closes with the last process that inherited it
    assert not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE
