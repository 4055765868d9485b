import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def python(*arguments, **options):
    run = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stderr
    return run


def test_help_imports_nothing_heavy():
    run = python("-X", "importtime", "-m", "qdsl", "--help", cwd=ROOT)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "solve" in run.stdout and "typer" in imported
    assert not imported & {"qiskit", "sympy", "numba", "numpy"}


def test_a_wheel_works_outside_the_checkout(tmp_path):
    site = tmp_path / "site"
    python("-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl"))
    assert set(os.listdir(site / "qdsl/bundled/models")) == set(os.listdir(ROOT / "models"))
    assert (site / "qdsl/bundled/grammar/qmod.lark").is_file()

    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert python("-c", "import qdsl; print(qdsl.__file__)", **outside).stdout.startswith(str(site))
    python(site / "bin/qdsl", "new", "tsp", **outside)
    assert json.loads(python(site / "bin/qdsl", "solve", "tsp.qmod", "--json", **outside).stdout)["objective"] == 33
