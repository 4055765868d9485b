"""Angles run the circuit that they were trained for, wherever they are taken."""

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2

import qdsl


@pytest.fixture(scope="module")
def programs(request):
    model = qdsl.load(request.config.rootpath / "models" / "tsp.qmod")
    made = [qdsl.compile(model, backend=backend) for backend in ("aer", "fake_guadalupe")]
    return model, [(program, program.train()) for program in made]


@pytest.mark.parametrize("step", [1, -1])
def test_angles_keep_their_circuit_between_backends(programs, step):
    model, pairs = programs
    (home, angles), (away, _) = pairs[::step]
    chance = home.evaluate(angles).p_optimal
    assert away.evaluate(angles).p_optimal == pytest.approx(chance)
    assert qdsl.solve(model, angles=angles, backend="aer").exact.p_optimal == pytest.approx(chance)


def test_counts_of_another_circuit_are_decoded_as_such(programs):
    _, ((plain, own), (device, angles)) = programs
    with pytest.warns(qdsl.QdslWarning, match="another circuit"):
        circuit = plain.bind(angles)
    result = plain.decode(StatevectorSampler(seed=0).run([circuit], shots=2000).result())
    assert result.share_at(33) == pytest.approx(device.evaluate(angles).p_optimal, abs=0.04)
    assert plain.decode(StatevectorSampler(seed=0).run([plain.bind(own)]).result()).feasible_share == 1


def test_options_that_ask_for_another_circuit_win_with_a_warning(programs):
    model, ((_, angles), _) = programs
    tilted = qdsl.compile(model, mixer="grover").train()
    with pytest.warns(qdsl.QdslWarning, match="mixer = grover, not xy, and now run on another"):
        result = qdsl.solve(model, angles=tilted, mixer="xy")
    assert result.angles == tilted != angles


def test_a_device_with_no_error_rates_has_no_fidelity(programs):
    plan = qdsl.compile(programs[0], backend=GenericBackendV2(12, noise_info=False), depth=1).plan
    assert plan.fidelity is None and "fidelity is unknown" in repr(plan) and "100" not in repr(plan)


def test_an_unknown_option_gets_the_whole_list_and_no_far_guess(programs):
    with pytest.raises(qdsl.QdslError) as refusal:
        qdsl.solve(programs[0], maxiter=5)
    assert "did you mean" not in refusal.value.repair and "callback" in refusal.value.repair
