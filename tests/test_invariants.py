"""The architecture's invariants, on random models of every kind, strategy and mixer."""

import json
from copy import copy
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qdsl
from qdsl._support.errors import LimitError
from qdsl.compiler.plan import derivation
from qdsl.options.checks import CHOICES
from qdsl.results.decoder_file import dump_decoder, load_decoder
from qdsl.simulate import losses
from qdsl.simulate.improvement import ImprovementEstimator
from qdsl.simulate.loss_functions import LOSSES
from qdsl.simulate.neighbourhood import whole
from qdsl.simulate.spectrum import CostSpectrum
from tests.support.compiling import compiled
from tests.support.random_models import random_derived_model, random_model
from tests.support.random_routes import random_route_model
from tests.support.states import largest_difference, on_aer, random_angles, simulated

seeds = st.integers(0, 10**6)


def compiled_case(case, **options):
    """The program, or None after checking that a proof of infeasibility is right."""
    try:
        return compiled(qdsl.parse(case.text), **options)
    except qdsl.InfeasibleError:
        assert not case.feasible
        return None


@pytest.mark.parametrize("mixer", CHOICES["mixer"])
@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=12)
@given(seed=seeds, reduce=st.booleans(), ansatz=st.sampled_from(CHOICES["ansatz"]))
def test_the_simulator_is_the_circuit(strategy, mixer, seed, reduce, ansatz):
    program = compiled_case(random_model(seed), strategy=strategy, mixer=mixer, reduce=reduce, ansatz=ansatz, depth=2)
    assume(program and program.ansatz.plan.width <= 14 and program.circuit_ir.width <= 15)
    angles = random_angles(program, seed)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=150)
@given(seed=seeds, reduce=st.booleans())
def test_lowering_keeps_the_meaning(strategy, seed, reduce):
    check_lowering(random_model(seed), seed, strategy=strategy, reduce=reduce)


def tabling(is_allowed):
    """Small models would table every derived quantity. Without that, they take the oracles of large ones."""
    return patch.object(derivation, "MOST_TABLED_STATES", derivation.MOST_TABLED_STATES * is_allowed)


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=40)
@given(seed=seeds, reduce=st.booleans(), tabled=st.booleans())
def test_lowering_keeps_the_meaning_of_derived_quantities(strategy, seed, reduce, tabled):
    with tabling(tabled):
        try:
            check_lowering(random_derived_model(seed), seed, strategy=strategy, reduce=reduce)
        except LimitError as error:  # denied its tables, a deep nest needs a vast oracle
            assert not tabled and "oracle_gates" in error.cause


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=8)
@given(seed=seeds, mixer=st.sampled_from(CHOICES["mixer"]), tabled=st.booleans())
def test_the_simulator_is_the_circuit_with_derived_quantities(strategy, seed, mixer, tabled):
    with tabling(tabled):
        program = compiled_case(random_derived_model(seed), strategy=strategy, mixer=mixer, depth=2)
    assume(program and program.ansatz.plan.width <= 12 and program.circuit_ir.width <= 14)
    angles = random_angles(program, seed)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=30)
@given(seed=seeds, reduce=st.booleans())
def test_lowering_keeps_the_meaning_of_a_routes_rules(strategy, seed, reduce):
    try:
        check_lowering(random_route_model(seed), seed, strategy=strategy, reduce=reduce)
    except LimitError as error:  # a wide rule that is forced into a penalty
        assert "too large a penalty" in error.cause


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=5)
@given(seed=seeds, mixer=st.sampled_from(CHOICES["mixer"]))
def test_the_simulator_is_the_circuit_with_a_routes_rules(strategy, seed, mixer):
    program = compiled_case(random_route_model(seed, most=2), strategy=strategy, mixer=mixer, depth=1)
    assume(program and program.ansatz.plan.width <= 12 and program.circuit_ir.width <= 16)
    angles = random_angles(program, seed)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


def check_lowering(case, seed, **options):
    program = compiled_case(case, depth=1, **options)
    if program is None:
        return
    assume(program.ansatz.plan.states <= 2**16)
    simulator = program.simulator
    spectrum = simulator.spectrum
    assert spectrum.feasible.any() == bool(case.feasible)
    assert spectrum.violation.min() > -1e-9
    assert spectrum.feasible[spectrum.violation < 1e-9].all()
    if case.feasible:
        bits = simulator.outcomes(np.flatnonzero(spectrum.violation[spectrum.level] < 1e-9))
        stored, _ = load_decoder(json.loads(json.dumps(dump_decoder(program.decoder, {}))))
        counts = {"".join(str(int(bit)) for bit in row[::-1]): 1 for row in bits}
        result = program.decoder.decode(counts)
        if program.model.derived or program.model.has_route_rules:
            assert stored.decode(counts).to_dict()["samples"] == result.to_dict()["samples"]
        assert result.feasible_share == 1
        found = {json.dumps(sample.solution): sample.objective for sample in result.samples}
        expected = {json.dumps(solution): float(objective) for objective, solution in case.feasible}
        if any("start is fixed" in reduction for reduction in program.ansatz.plan.reductions):
            assert found.items() <= expected.items() and set(found.values()) == set(expected.values())
        else:
            assert found == expected
        lowest = simulator.energies <= simulator.energies.min() + 1e-9
        assert spectrum.optimal[lowest].all()
        assert program.evaluate(random_angles(program, seed)).optimum == float(case.optimum)


@settings(max_examples=40)
@given(seed=seeds, strategy=st.sampled_from(["mixer", "onehot", "penalty"]))
def test_the_hamiltonians_ground_state_is_optimal(seed, strategy):
    case = random_model(seed)
    program = compiled_case(case, strategy=strategy)
    assume(case.feasible and program.ansatz.plan.width <= 12 and program.hamiltonian is not None)
    ground = program.hamiltonian.to_matrix(sparse=True).diagonal().real.argmin()
    assert program.decoder.decode({format(ground, f"0{program.hamiltonian.num_qubits}b"): 1}).objective == float(
        case.optimum
    )


def test_the_answer_is_the_best_sample_and_not_the_optimum(models):
    """With all angles 0 and one shot, an answer that was looked up would always be optimal."""
    model = qdsl.load(models / "tsp.qmod")
    results = [qdsl.solve(model, gamma=[0], beta=[0], shots=1, seed=seed, backend="subspace") for seed in range(12)]
    assert len({result.objective for result in results}) > 2
    assert {result.exact.optimum for result in results} == {33}


def test_training_never_looks_at_the_optimum(models, monkeypatch):
    program = compiled(qdsl.load(models / "depots.qmod"), depth=1)
    assert program.simulator
    monkeypatch.setattr(type(program.simulator.spectrum), "optimal", property(lambda _: pytest.fail("looked")))
    for loss in CHOICES["loss"]:
        assert len(program.train(program.options.updated(loss=loss)).gamma) == 1


def depends_on_unsampled_answers(program, make_loss, tolerance=1e-6):
    """Make the optimum the worst answer. Samples that never saw it must score as before, up to scale and shift."""
    spectrum = program.simulator.spectrum
    seen = spectrum.feasible & ~spectrum.optimal
    worse = np.where(spectrum.optimal, spectrum.ranking[seen].max(), spectrum.ranking)
    samples = np.random.default_rng(0).dirichlet(np.full(len(seen), 0.3), 30) * seen
    values = []
    for each in (spectrum, replace(spectrum, ranking=worse, objective=worse, cost=worse)):
        judge = make_loss(program.ansatz, each)
        values.append(np.array([judge(shares / shares.sum())[0] for shares in samples]))
    before, after = ((each - each.mean()) / (each.std() or 1) for each in values)
    return not np.allclose(before, after, atol=tolerance)


def each_loss(name):
    """As it is made for levels, and for a state whose costs seldom repeat."""
    yield lambda ansatz, spectrum: losses.make_loss(LOSSES[name], ansatz, spectrum)
    yield lambda ansatz, spectrum: losses.make_loss(
        LOSSES[name], ansatz, replace(spectrum, level=np.arange(len(spectrum.sizes)), is_unsorted=True)
    )


@pytest.mark.parametrize(
    "model", ["tsp", "cvrp", "depots", "fair_loads", "portfolio", "prizes", "shifts", "time_windows", "van_loading"]
)
def test_no_loss_looks_beyond_its_samples(models, model):
    program = compiled(qdsl.load(models / f"{model}.qmod"), depth=1)
    for name in CHOICES["loss"]:
        assert not any(depends_on_unsampled_answers(program, loss) for loss in each_loss(name)), name


@pytest.mark.parametrize("name", CHOICES["loss"])
def test_a_warm_starts_loss_does_not_look_beyond_its_samples(models, name):
    """It sorts changes into bins whose width follows their spread, so it agrees only to about a bin."""
    model = qdsl.load(models / "max_cut.qmod")
    program = compiled(model, depth=1, start=qdsl.solve(model, gamma=[0], beta=[0], shots=1, backend="subspace"))

    def make_loss(ansatz, spectrum):
        simulator = copy(program.simulator)
        simulator.spectrum = spectrum
        estimator = ImprovementEstimator(ansatz, [whole(simulator)], LOSSES[name], 16)
        return lambda shares: estimator._loss(np.bincount(estimator._bins[0], shares, estimator._count + 1))

    assert not depends_on_unsampled_answers(program, make_loss, tolerance=0.1)


@pytest.mark.filterwarnings("ignore")
def test_no_choice_of_a_run_looks_at_the_optimum(monkeypatch):
    """Told that the worst answers are the optimal ones, a run samples and goes on exactly as before."""
    text = "var x[0..10]: binary\nmaximize sum((1 + i * i % 7) * (x[i] - x[(i + 3) % 11]) ** 2 + x[i] for i in 0..10)"

    def run():
        result = qdsl.solve(qdsl.parse(text), backend="subspace", depth=2, refine=0)
        return result.angles, result.counts, result.decomposition is None

    honest = run()
    monkeypatch.setattr(CostSpectrum, "optimal", property(lambda self: self.ranking == self.ranking.max()))
    assert run() == honest


CHEATS = {
    "a bonus for the best": lambda values: values - 10 * np.ptp(values) * (values == values.min()),
    "the chance of the best": lambda values: 1.0 * (values > values.min()),
    "the gap to the best": lambda values: (values - values.min()) ** 2,
}


@pytest.mark.parametrize("cheat", CHEATS.values(), ids=CHEATS)
@pytest.mark.parametrize("loss", CHOICES["loss"])
def test_a_loss_uses_only_what_was_sampled_and_a_cheat_is_caught(models, monkeypatch, loss, cheat):
    program = compiled(qdsl.load(models / "tsp.qmod"), depth=1)
    loss = next(each_loss(loss))
    assert not depends_on_unsampled_answers(program, loss)
    honest = losses.scores
    monkeypatch.setattr(losses, "scores", lambda *given, **named: cheat(honest(*given, **named)))
    assert depends_on_unsampled_answers(program, loss)


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
def test_a_whole_number_with_two_encodings_counts_once(strategy):
    model = qdsl.parse("var n: integer(0..4)\nvar m: integer(1..6)\nminimize (n - 2) * (n - 2) + m")
    exact = compiled(model, strategy=strategy, depth=1).evaluate(qdsl.Angles([0], [0]))
    assert exact.p_optimal_uniform == pytest.approx(1 / 30)


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=60)
@given(seed=seeds, reduce=st.booleans())
def test_guessing_counts_the_models_own_answers(strategy, seed, reduce):
    case = random_model(seed)
    program = compiled_case(case, strategy=strategy, reduce=reduce, depth=1)
    assume(case.feasible and "routes" not in case.text and program.ansatz.plan.states <= 2**16)
    share = sum(objective == case.optimum for objective, _ in case.feasible) / len(case.feasible)
    assert program.evaluate(random_angles(program, seed)).p_optimal_uniform == pytest.approx(share)


@settings(max_examples=60)
@given(seed=seeds)
def test_guessing_counts_a_set_of_trips_once(seed):
    case = random_route_model(seed)
    program = compiled_case(case, depth=1)
    assume(case.feasible and (route := program.model.decisions[0].route) and not (route.is_plain and route.has_trips))
    is_set = route.has_trips and not route.vehicles
    assume(not is_set or "u[" not in case.text)
    answers = {json.dumps(each | {"u": sorted(each["u"])} if is_set else each): cost for cost, each in case.feasible}
    share = list(answers.values()).count(case.optimum) / len(answers)
    assert program.evaluate(random_angles(program, seed)).p_optimal_uniform == pytest.approx(share)


def warm_case(seed, make=random_model, **options):
    """A random model that leans toward one of its answers, and that answer."""
    case = make(seed)
    assume(case.feasible and "routes" not in case.text)
    start = case.feasible[seed % len(case.feasible)][1]
    try:
        return compiled(qdsl.parse(case.text), start=start, **options), start
    except qdsl.QdslError as error:
        assert "a warm start tilts" in error.cause and (
            "via mixer" in case.text or options["strategy"] in ("feasible", "mixer")
        )
        return assume(False)


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=8)
@given(seed=seeds, reduce=st.booleans(), rounds=st.sampled_from([1, 2]))
def test_the_simulator_is_the_warm_started_circuit(strategy, seed, reduce, rounds):
    """With several rounds, the circuit is the one that was transpiled for any centre."""
    program, _ = warm_case(seed, strategy=strategy, reduce=reduce, depth=2, rounds=rounds)
    assume(program.ansatz.plan.width <= 13 and program.circuit_ir.width <= 14)
    angles = random_angles(program, seed)
    assert largest_difference(simulated(program, angles), on_aer(program.bind(angles))) < 1e-9


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=20)
@given(seed=seeds, reduce=st.booleans())
def test_a_tilt_favours_the_start_with_its_own_slack(strategy, seed, reduce):
    check_tilt(*warm_case(seed, strategy=strategy, reduce=reduce, depth=1))


@pytest.mark.parametrize("strategy", CHOICES["strategy"])
@settings(max_examples=12)
@given(seed=seeds, tabled=st.booleans())
def test_a_tilt_favours_the_start_with_derived_quantities(strategy, seed, tabled):
    with tabling(tabled):
        check_tilt(*warm_case(seed, random_derived_model, strategy=strategy, depth=1))


def check_tilt(program, start):
    assume(program.ansatz.plan.states <= 2**14)
    simulator = program.simulator
    likeliest = simulator.engine.state_probabilities(np.zeros((1, program.ansatz.slots))).argmax()
    assert abs(simulator.spectrum.violation[simulator.spectrum.level[likeliest]]) < 1e-9
    assert program.model.solution(program.decoder.read(np.flatnonzero(simulator.outcomes([likeliest])[0]))) == start
