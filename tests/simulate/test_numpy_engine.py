import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm

import qdsl
from qdsl.simulate.numpy_engine import NumpyEngine
from qdsl.simulate.steps import mixer_steps
from tests.support.compiling import compiled

MIXED = """
var a: onehot(0..3)  var x[0..1]: binary  var k: integer(0..2)
minimize a[1] * x[0] - 2 * a[2] * k + 3 * x[1] * x[0] - a[3]
constraint c: a[0] + x[0] + x[1] <= 2 via penalty
"""


def by_matrix_exponentials(ansatz, spectrum, state, angles):
    steps, pairs = mixer_steps(ansatz)
    for row in angles:
        state = state * np.exp(-1j * row[: len(spectrum.phases)] @ spectrum.phases)[spectrum.level]
        for size, inner, first, end, slot in steps:
            generator = np.full((size, size), (first == end) / size)
            for a, b in pairs[first:end]:
                generator[a, b] = generator[b, a] = 1
            state = (expm(-1j * row[slot] * generator) @ state.reshape(-1, size, inner)).ravel()
    return state


@pytest.mark.parametrize(
    ("mixer", "ansatz"), [("xy", "qaoa"), ("grover", "qaoa"), ("global", "qaoa"), ("auto", "multi-angle")]
)
def test_any_start_evolves_as_the_matrix_exponentials_say_and_the_gradient_is_its_slope(mixer, ansatz):
    program, rng = compiled(qdsl.parse(MIXED), mixer=mixer, ansatz=ansatz, depth=2), np.random.default_rng(0)
    spectrum = program.simulator.spectrum
    start = rng.normal(size=2 * len(spectrum.level)).view(complex)
    start /= np.linalg.norm(start)
    engine, weights = NumpyEngine(program.ansatz, spectrum, start), rng.normal(size=len(spectrum.sizes))
    angles = rng.normal(size=(2, program.ansatz.slots))
    expected = by_matrix_exponentials(program.ansatz, spectrum, start, angles)
    np.testing.assert_allclose(engine.amplitudes(angles), expected, atol=1e-13)
    np.testing.assert_array_equal(engine.amplitudes(angles[:0]), start)
    slopes = engine.gradient(angles, lambda chances: (chances @ weights, weights))[1]
    for nudge, slope in zip(1e-6 * np.eye(angles.size).reshape(-1, *angles.shape), slopes.ravel(), strict=True):
        rise = engine.level_probabilities(angles + nudge) - engine.level_probabilities(angles - nudge)
        assert slope == pytest.approx(weights @ rise / 2e-6, abs=1e-7)


def test_the_small_examples_are_solved_without_numba(models):
    script = "import sys, qdsl; [qdsl.solve(qdsl.load(path)) for path in sys.argv[1:]]; print('numba' in sys.modules)"
    command = [sys.executable, "-c", script, models / "tsp.qmod", models / "van_loading.qmod"]
    assert subprocess.check_output(command, text=True).strip() == "False"
