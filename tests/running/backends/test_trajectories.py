"""Our noisy simulator of packed circuits, against Aer with the same fake's noise."""

from collections import Counter

import numpy as np
import pytest
from qiskit_aer import AerSimulator

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl.compiler.circuits.packing import Packer
from qdsl.compiler.circuits.templates import Bits, Registers
from qdsl.running.backends import aer, trajectories
from qdsl.running.backends.backend import Submission
from qdsl.running.backends.choice import resolve

SHOTS = 20_000


def misfit(ours, theirs):
    """Pearson's statistic for each degree of freedom, which is about 1 for two samples of one distribution."""
    ours, theirs = Counter(ours), Counter(theirs)
    return np.mean([(ours[key] - theirs[key]) ** 2 / both for key, both in (ours + theirs).items()])


def packed(fake, template, models):
    device = resolve(fake).device
    pack = Packer(device, side_by_side=True).pack(template, models)
    angles = np.random.default_rng(0).normal(size=(models, template.circuit().num_parameters))
    return device, pack.circuit, pack.bindings(angles)


@pytest.mark.parametrize(
    ("fake", "template", "models"),
    [
        ("fake_manila", Bits(5, True, 0.5, (-0.8,)), 1),  # narrow enough in time to be measured early
        ("fake_manila", Registers(2, (-1.5,)), 1),
        ("fake_lima", Bits(5, False, 0.3, (-0.7,)), 1),  # it has no line of five
        ("fake_lagos", Bits(2, False, 0.3, (-0.7, -0.3)), 2),
    ],
)
def test_counts_are_those_of_aer_with_the_fakes_own_noise_model(fake, template, models):
    device, circuit, rows = packed(fake, template, models)
    (ours,) = trajectories.run(Submission([circuit], SHOTS, 1, bindings=[rows]), device.target)
    bound, simulator = circuit.assign_parameters(rows[0]), AerSimulator.from_backend(device, method="density_matrix")
    assert misfit(ours, simulator.run(bound, shots=SHOTS, seed_simulator=1).result().get_counts()) < 2
    assert misfit(ours, aer.run_ideal(bound, SHOTS, 1)) > 5


def test_lanes_on_a_large_device_have_their_own_qubits_noise():
    device, circuit, rows = packed("fake_fez", Bits(3, False, 0.1, (-0.7, -0.5, -0.3)), 2)
    (ours,) = trajectories.run(Submission([circuit], SHOTS, 1, bindings=[rows]), device.target)
    bound = circuit.assign_parameters(rows[0])
    assert circuit.num_clbits == 6 and misfit(ours, aer.run_noisy(bound, device.target, SHOTS, 1)) < 1.7
    assert misfit(ours, aer.run_ideal(aer.without_idle_qubits(bound)[0], SHOTS, 1)) > 3


def test_a_long_chain_is_cheap_and_a_dense_part_is_held_to_the_limit():
    def run(template):
        device, circuit, rows = packed("fake_guadalupe", template, 1)
        return trajectories.run(Submission([circuit], 16, 1, bindings=[rows]), device.target)

    with limits.raised({"noisy_work": 10**5}):
        assert sum(run(Bits(12, True, 0.5, (-0.8,)))[0].values()) == 16
        with pytest.raises(LimitError, match="lower --shots"):
            run(Bits(7, False, 0.5, (-0.8,)))
