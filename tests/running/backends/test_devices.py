import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

import qdsl
from qdsl.running.backends.aer import run_noisy
from tests.support.compiling import compiled


def test_the_partial_noise_model_is_the_devices(models):
    program = compiled(qdsl.load(models / "vertex_cover.qmod"), backend="fake_guadalupe", depth=1)
    circuit, device = program.bind(program.train()), program.backend.device
    ours = program.decoder.decode(run_noisy(circuit, device.target, 40_000, 0))
    whole = program.decoder.decode(
        AerSimulator.from_backend(device).run(circuit, shots=40_000, seed_simulator=1).result()
    )
    assert ours.feasible_share == pytest.approx(whole.feasible_share, abs=0.012)
    assert ours.feasible_share < program.evaluate(program.train()).p_feasible - 0.03


@pytest.mark.parametrize("device", [GenericBackendV2(7, seed=0), AerSimulator()], ids=lambda device: device.name)
def test_any_backend_runs(models, device):
    assert qdsl.solve(qdsl.load(models / "vertex_cover.qmod"), backend=device, depth=1).objective == 3


def test_a_device_that_is_too_small(models):
    with pytest.raises(qdsl.QdslError, match="fake_manila has 5"):
        qdsl.solve(qdsl.load(models / "depots.qmod"), backend="fake_manila", decompose="off")


def test_a_noisy_run_that_would_take_hours_is_refused(models):
    with pytest.raises(qdsl.QdslError, match="over the `noisy_work` limit"):
        qdsl.solve(qdsl.load(models / "knapsack.qmod"), backend="fake_fez", strategy="penalty", depth=1, shots=100_000)
