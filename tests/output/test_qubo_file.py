import json
from pathlib import Path

import highspy
import numpy as np
import pytest

import qdsl
from qdsl.compiler.plan import derivation
from qdsl.options.bundle import Options
from qdsl.output.qubo_file import save_qubo
from qdsl.results.decoder_file import read_decoder
from tests.support import random_models

CASES = Path(__file__).parents[1] / "formats" / "cases"
ANSWERS = json.loads((CASES / "answers.json").read_text())
MOST_BITS = 16


def minima(path):
    """The least energy and the bit strings that have it, by brute force on the file as HiGHS reads it."""
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    linear, hessian = highs.getLp(), highs.getModel().hessian_
    width = linear.num_col_
    assert (linear.num_row_, list(linear.col_upper_)) == (0, [1] * width)
    assert linear.col_names_ == [f"q{bit}" for bit in range(width)]
    matrix = np.diag(linear.col_cost_)
    for column in range(hessian.dim_):
        for entry in range(hessian.start_[column], hessian.start_[column + 1]):
            matrix[hessian.index_[entry], column] += hessian.value_[entry]
    bits = np.arange(2**width)[:, None] >> np.arange(width) & 1
    energies = (bits @ matrix * bits).sum(axis=1) + linear.offset_
    return energies.min(), {f"{state:0{width}b}": 1 for state in np.flatnonzero(energies < energies.min() + 1e-6)}


@pytest.mark.parametrize("name", sorted(set(ANSWERS) - {"infeasible_by_bounds", "penalty_precision_loss"}))
def test_the_minima_decode_to_the_optima(cli, name):
    model = qdsl.load(CASES / f"{name}.lp")
    decoder = qdsl.compile(model).save("m.lp")
    energy, counts = minima("m.lp")
    Path("counts.json").write_text(json.dumps(counts))
    result = cli("decode", decoder, "counts.json", "--json").json
    assert energy * model.sign == result["objective"] == ANSWERS[name]["optimum"]
    assert (result["feasible_share"], len(result["samples"])) == (1, ANSWERS[name]["n_optimal"])


def test_beyond_floats_the_file_is_exact_and_a_warning_says_so(tmp_path):
    with pytest.warns(qdsl.QdslWarning, match="64-bit floats"):
        decoder = qdsl.compile(qdsl.load(CASES / "penalty_precision_loss.lp")).save(tmp_path / "m.lp")
    qubo = qdsl.load(tmp_path / "m.lp")
    energy, bits = min((qubo.judge([int(bit) for bit in f"{n:05b}"[::-1]]).objective, f"{n:05b}") for n in range(32))
    assert energy == read_decoder(decoder)[0].decode({bits: 1}).objective == 9302


def without_routes(seed):
    return random_models.random_model(seed, [kind for kind in random_models.KINDS if kind.__name__ != "routes"])


def check_random_models(seeds, path, make=without_routes):
    checked = 0
    for seed in seeds:
        truth = make(seed)
        model = qdsl.parse(truth.text)
        try:
            saved = save_qubo(model, path, Options())
        except qdsl.InfeasibleError:
            assert not truth.feasible, seed
            continue
        if truth.feasible and saved.variables <= MOST_BITS:
            energy, counts = minima(path)
            result = read_decoder(saved.decoder)[0].decode(counts)
            assert result.feasible_share == 1, seed
            assert [energy * model.sign, result.objective] == pytest.approx([float(truth.optimum)] * 2, abs=1e-6), seed
            checked += 1
    return checked


def test_random_models_keep_their_optimum(tmp_path):
    assert check_random_models(range(80), tmp_path / "m.lp") > 20


def test_random_models_with_derived_quantities_keep_their_optimum(tmp_path):
    assert check_random_models(range(40), tmp_path / "m.lp", random_models.random_derived_model) > 10


@pytest.mark.parametrize("objective", ["max(a, 2 * b, 3) - b", "-abs(a - 2 * b)", "[4, 0, 7, 1, 9][a + b] + a"])
def test_a_bit_stands_in_for_each_flag_of_a_wide_quantity(tmp_path, monkeypatch, objective):
    monkeypatch.setattr(derivation, "MOST_TABLED_STATES", 0)
    model = qdsl.parse(f"var a: integer(0..3)  var b: integer(0..1)  minimize {objective}")
    decoder = save_qubo(model, tmp_path / "m.lp", Options()).decoder
    energy, counts = minima(tmp_path / "m.lp")
    best = min(eval(objective, {"a": a, "b": b}) for a in range(4) for b in range(2))  # noqa: S307
    assert energy == read_decoder(decoder)[0].decode(counts).objective == best


def test_the_users_weight_is_used(tmp_path):
    model = qdsl.parse("var x[0..1]: binary\nmaximize 5*x[0] + 4*x[1]\nconstraint one: x[0] + x[1] == 1")
    qdsl.compile(model, penalty_weight=1.5).save(tmp_path / "m.lp")
    assert minima(tmp_path / "m.lp") == (-7.5, {"11": 1})


def test_names_cannot_break_the_file(tmp_path):
    model = qdsl.parse("param S\nvar x[S]: binary\nmaximize sum(x[s] for s in S)", {"S": ["a\nEnd", "é" * 900, "*\\"]})
    qdsl.compile(model).save(tmp_path / "m.lp")
    assert minima(tmp_path / "m.lp") == (-3, {"111": 1})


def test_refusals(cli):
    routes = qdsl.parse("var v: routes(1..2, depot = 0, demand = [0, 1, 1], capacity = 2)")
    with pytest.raises(qdsl.QdslError, match="`v` cannot be written as a QUBO"):
        qdsl.compile(routes).save("m.lp")
    Path("m.lp").write_text(text := (CASES / "bit_order.lp").read_text())
    assert "overwrite" in cli("compile", "m.lp", "-o", "./m.lp").err
    assert Path("m.lp").read_text() == text
