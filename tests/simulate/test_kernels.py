import platform

import numpy as np
import pytest

import qdsl
from qdsl._support.compiled import kernel
from qdsl.simulate import kernels, steps, tensor
from qdsl.simulate.engines import HistogramEngine
from qdsl.simulate.numpy_engine import NumpyEngine
from tests.support.compiling import compiled

MIXED = """
var a: onehot(0..4)  var p: permutation(0..2)  var x[0..2]: binary  var k: integer(0..2)  var b: onehot(0..3)
minimize a[1] * x[0] - 2 * p[0, 1] * b[2] + k * x[2] + 3 * x[1] - a[3]
constraint c: a[0] + b[0] + x[1] <= 2 via penalty
"""
mix_back = kernel(kernels.mix_back)


def test_unit_phases():
    angles = np.concatenate([np.linspace(-10, 10, 1001), np.random.default_rng(0).normal(0, 1e4, 1000)])
    factors = np.empty(len(angles), dtype=complex)
    kernels.unit_phases(angles, factors)
    np.testing.assert_allclose(factors, np.exp(-1j * angles), atol=1e-11, rtol=0)


@pytest.mark.parametrize(("tile", "threads"), [(2**15, 1), (64, 1), (64, 3), (4, 2)])
@pytest.mark.parametrize(
    ("mixer", "ansatz"), [("xy", "qaoa"), ("grover", "qaoa"), ("global", "qaoa"), ("auto", "multi-angle")]
)
def test_sweeps_match_numpy_however_the_state_is_tiled(monkeypatch, tile, threads, mixer, ansatz):
    monkeypatch.setattr(steps, "TILE", tile)
    monkeypatch.setattr(steps, "FEWEST_LANES", 4)
    program = compiled(qdsl.parse(MIXED), mixer=mixer, ansatz=ansatz, depth=2)
    spectrum, rng = program.simulator.spectrum, np.random.default_rng(1)
    angles, weights = rng.normal(size=(2, program.ansatz.slots)), rng.normal(size=len(spectrum.sizes))
    # Under a global mixer the plain twin is the histogram, since NumPy's engine would hold the square of the states.
    twin = HistogramEngine(spectrum) if mixer == "global" else NumpyEngine(program.ansatz, spectrum)
    tiled = tensor.TensorEngine(program.ansatz, spectrum)
    tiled.threads = threads
    np.testing.assert_allclose(tiled.level_probabilities(angles), twin.level_probabilities(angles), atol=1e-13)
    ours, theirs = (each.gradient(angles, lambda chances: (chances @ weights, weights))[1] for each in (tiled, twin))
    np.testing.assert_allclose(ours, theirs, atol=1e-11)


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("bits", [12, 14])
def test_bits_turned_three_at_a_time_match_numpy_even_at_right_angles(bits, width):
    rng, pairs = np.random.default_rng(bits), np.array([[0, 1]], dtype=np.int32)
    turns = np.array([(2, 2 ** (bits - 1 - bit), 0, 1, bit) for bit in range(bits)])
    start = rng.normal(size=2 * width * 2**bits).view(complex)
    for angles in (rng.normal(size=bits), np.full(bits, np.pi / 2), np.arange(bits) * np.pi / 2):
        state, adjoint, slopes = start.copy(), np.roll(start, 1) ** 2, np.zeros(bits)
        kernels.mix(state, turns, pairs, angles, width)
        turned = start
        for bit, angle in enumerate(angles):
            halves = turned.reshape(2**bit, 2, -1)
            turned = (np.cos(angle) * halves - 1j * np.sin(angle) * halves[:, ::-1]).ravel()
        np.testing.assert_allclose(state, turned, atol=1e-13)
        flipped = (state.reshape(2**bit, 2, -1)[:, ::-1].ravel() for bit in range(bits))
        expected = [2 * np.vdot(adjoint, each).imag for each in flipped]
        mix_back(state, adjoint, turns, pairs, angles, width, slopes)
        np.testing.assert_allclose(state, start, atol=1e-13)
        np.testing.assert_allclose(slopes, expected, atol=1e-9)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
def test_the_kernels_use_vector_instructions(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))  # a cached kernel hides its code
    fresh, mix = (kernel(each.plain).dispatcher for each in (kernels.unit_phases, kernels.mix))
    fresh(np.zeros(4), np.zeros(4, dtype=complex))
    mix(np.zeros(8, dtype=complex), np.array([[2, 4, 0, 0, 0]]), np.zeros((0, 2), dtype=np.int32), np.zeros(1), 1)
    for function in (fresh, mix):
        assert "mulpd" in function.inspect_asm(function.signatures[0])
