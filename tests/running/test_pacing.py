"""One deadline for a whole run, and what ends a run early without costing its answer."""

import itertools
import math
import time

import pytest

import qdsl
from qdsl._support import deadline
from qdsl.baselines import guessing as baseline
from qdsl.policy.preparing import TOO_SLOW
from qdsl.results.result_data import ResultData

KNAPSACK = """
var take[0..11]: binary
maximize sum((5 + i * i * 7 % 23) * take[i] for i in 0..11)
constraint fits: sum((2 + i * 5 % 11) * take[i] for i in 0..11) <= 36
"""


def test_an_inner_limit_only_tightens_the_deadline():
    with deadline.within(100):
        with deadline.within(1000), deadline.within(None):
            assert 99 < deadline.seconds_left() <= 100
        with deadline.sparing(10, 0.5):
            assert 39 < deadline.seconds_left() <= 40
    assert deadline.seconds_left() == math.inf


def test_only_an_attempt_is_given_up(monkeypatch):
    monkeypatch.setattr(deadline, "LEAST_ATTEMPT", -1)
    with deadline.within(0):
        deadline.check()
        with pytest.raises(deadline.OutOfTime), deadline.attempt(0.5):
            time.sleep(0.02)
            deadline.check()


def test_loading_counts_against_the_limit(cli, monkeypatch):
    from qdsl.cli import commands

    def slowly(*arguments, load=commands.load_model):
        time.sleep(deadline.seconds_left())
        return load(*arguments)

    monkeypatch.setattr(commands, "load_model", slowly)
    result = cli("solve", "tsp", "--backend", "subspace", "--time-limit", 1, "--json").json
    assert (result["status"], result["training"]["stopped_by"]) == ("feasible", "time limit")
    assert result["training"]["evaluations"] == 1


def test_a_circuit_that_cannot_be_prepared_in_time_gives_way_to_the_search(monkeypatch):
    monkeypatch.setattr(deadline, "LEAST_ATTEMPT", -1)
    result = qdsl.solve(qdsl.parse(KNAPSACK), time_limit=1e-6)
    assert (result.status, result.decomposition.reason) == ("feasible", TOO_SLOW)
    held = qdsl.solve(qdsl.parse(KNAPSACK), time_limit=1e-6, decompose="off", backend="subspace")
    assert held.exact
    assert held.decomposition is None


def test_guessing_stops_at_the_deadline_and_says_how_many_it_drew():
    with deadline.within(0):
        guessing = baseline.with_guessing(ResultData(qdsl.parse(KNAPSACK), (), 100_000)).guessing
    assert 0 < guessing.draws <= baseline.LAST_BATCH
    assert guessing.note == f"{guessing.draws} random valid answers (100,000 would take too long)"


def test_guessing_is_bounded_by_work_without_a_deadline(monkeypatch):
    monkeypatch.setattr(baseline, "MOST_KEPT_WORK", 10**6)
    model = qdsl.parse("var x[0..99]: integer(0..5)\nminimize sum(x[i] for i in 0..99)")
    first, again = (baseline.with_guessing(ResultData(model, (), 10**7)).guessing for _ in range(2))
    assert first == again
    assert first.draws < 10**5


def test_guesses_look_up_entries_by_several_indices():
    table = [[3, 9, 8], [1, 6, 50], [6, 4, 7]]
    model = qdsl.parse(f"param t = {table}\nvar a: integer(0..2)\nvar b: integer(0..1)\nmaximize t[a, 2 * b]")
    mean = sum(table[a][2 * b] for a, b in itertools.product(range(3), range(2))) / 6
    guessing = baseline.with_guessing(ResultData(model, (), 20_000)).guessing
    assert (guessing.objective, guessing.mean_objective) == (50, pytest.approx(mean, abs=0.5))


def test_ctrl_c_while_guessing_keeps_the_answer(cli, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(baseline, "_guess", interrupt)
    run = cli("solve", "tsp", "--backend", "subspace", "--gamma", 0.1, "--beta", 0.3, "--json")
    assert (run.status, run.json["objective"], run.json["guessing"]) == (130, 33, None)
