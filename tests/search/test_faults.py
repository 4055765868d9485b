"""Workers, clusters and checkpoints: none of them may change the route."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import qdsl
from qdsl._support import workers
from qdsl.search.routes.refinement import RouteSearch
from tests.support import routes
from tests.support.routes import distances, model, solve

DIST = distances(70)
REFINE = 80


@pytest.fixture(scope="module")
def expected():
    return solve(model(DIST), refine=REFINE).to_dict()


def before_round(monkeypatch, number, action):
    propose = RouteSearch.propose

    def watched(search, round_number):
        if round_number == number:
            action()
        return propose(search, round_number)

    monkeypatch.setattr(RouteSearch, "propose", watched)


def test_three_workers_give_the_same_route(expected):
    assert solve(model(DIST), refine=REFINE, workers=3).to_dict() == expected


def test_a_killed_local_worker_costs_only_time(expected, monkeypatch):
    others, pools = set(multiprocessing.active_children()), []

    def note_pool():
        pools.append({child.pid for child in set(multiprocessing.active_children()) - others})

    def kill():
        note_pool()
        os.kill(min(pools[0]), signal.SIGKILL)

    before_round(monkeypatch, 5, kill)
    before_round(monkeypatch, 20, note_pool)
    assert solve(model(DIST), refine=REFINE, workers=2).to_dict() == expected
    assert pools[1] and pools[0].isdisjoint(pools[1])


def test_a_dask_cluster_that_loses_a_worker(expected, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    completed, killed = workers.Workers.completed, []

    def kill_in_mid_round(*arguments):
        for done in completed(*arguments):
            if not killed:
                killed.append(cluster.workers[0].pid)
                os.kill(killed[0], signal.SIGKILL)
            yield done

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        before_round(monkeypatch, 5, lambda: monkeypatch.setattr(workers.Workers, "completed", kill_in_mid_round))
        assert solve(model(DIST), refine=REFINE, scheduler=cluster.scheduler_address).to_dict() == expected
    assert killed


def test_a_cluster_without_workers_and_a_lost_scheduler(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster:
        with pytest.raises(qdsl.BackendError, match="dask worker"):
            solve(model(DIST), scheduler=cluster.scheduler_address)
        cluster.scale(1)
        before_round(monkeypatch, 1, lambda: cluster.close())
        with pytest.raises(qdsl.BackendError, match="scheduler was lost"):
            solve(model(DIST), scheduler=cluster.scheduler_address)


def test_a_cluster_that_loses_every_worker_stops_with_its_checkpoint(expected, monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "SECONDS_WITHOUT_WORKERS", 0.5)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp://"}
    options = {"refine": REFINE, "checkpoint": tmp_path / "c.json"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        monkeypatch.context() as patch,
    ):
        before_round(patch, 3, lambda: cluster.scale(0))
        with pytest.raises(qdsl.BackendError, match="lost every worker"):
            solve(model(DIST), scheduler=cluster.scheduler_address, **options)
    before_round(monkeypatch, 2, lambda: pytest.fail("it started again"))
    assert solve(model(DIST), **options).to_dict() == expected


@pytest.fixture
def command(cli):
    Path("m.qmod").write_text(routes.text())
    Path("d.json").write_text(json.dumps({"dist": DIST.tolist()}))
    return (
        f"solve m.qmod --data d.json --decompose on --max-size 5 --refine {REFINE} --checkpoint c.json --json".split()
    )


# The real command, but it saves every round and holds still before the eleventh, so that a signal finds it there.
HELD = """
import pathlib, signal, time
from qdsl.cli import main
from qdsl.search import run
from qdsl.search.routes.refinement import RouteSearch
signal.signal(signal.SIGINT, signal.default_int_handler)
propose, run.SECONDS_BETWEEN_CHECKPOINTS = RouteSearch.propose, 0
def held(search, round_number):
    if round_number == 10:
        pathlib.Path("held").touch()
        time.sleep(60)
    return propose(search, round_number)
RouteSearch.propose = held
main()
"""


@pytest.mark.parametrize(("sent", "count"), [(signal.SIGKILL, "1"), (signal.SIGINT, "2")], ids=["kill", "ctrl-c"])
def test_a_stopped_run_resumes_to_the_same_route(sent, count, command, cli, expected, monkeypatch):
    with subprocess.Popen(
        [sys.executable, "-c", HELD, *command, "--workers", count],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as run:
        while run.poll() is None and not Path("held").exists():
            time.sleep(0.02)
        os.killpg(run.pid, sent)
        out, err = run.communicate(timeout=60)
    if sent == signal.SIGINT:
        assert (run.returncode, json.loads(out)["decomposition"]["stopped_by"]) == (130, "interrupt")
        assert sorted(json.loads(out)["solution"]["v"]) == list(range(70)) and "Traceback" not in err
    before_round(monkeypatch, 9, lambda: pytest.fail("it started again"))
    assert cli(*command, "--workers", 1).json == expected


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("d.json", lambda text: text.replace("[0, ", "[0, 1", 1), "another model or other data"),
        ("m.qmod", lambda text: text + "constraint shut: not arc(v, 1, 2)", "another model or other data"),
        ("c.json", lambda text: text[:-40], "damaged"),
        ("c.json", lambda text: text.replace('"version":2', '"version":99'), "format version 99"),
        ("c.json", lambda _: '{"my": "notes"}', "not a qdsl checkpoint"),
        ("c.json", str, "made with seed = 0"),
    ],
)
def test_a_foreign_checkpoint_is_refused_and_untouched(file, change, words, command, cli):
    assert cli(*command, "--time-limit", 1e-9, "--workers", 1).status == 0
    Path(file).write_text(change(Path(file).read_text()))
    before = Path("c.json").read_bytes()
    run = cli(*command, "--seed", int("seed" in words))
    assert run.status == 2 and words in run.err and Path("c.json").read_bytes() == before
