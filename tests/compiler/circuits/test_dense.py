"""The parity network on a line: the same circuit as the logical one, in about n² gates."""

import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import CZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit.transpiler import InstructionProperties, Target
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke

import qdsl
from qdsl.compiler.circuits.dense.router import parity_network, route_by_parities
from qdsl.compiler.circuits.emit import emit, parameter_matrix
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.circuits.paths import best_line
from qdsl.compiler.circuits.targets import working_part
from qdsl.compiler.circuits.transpiling import native_circuit
from qdsl.compiler.ir.warm_start import with_open_turns
from tests.support.compiling import compiled, explained
from tests.support.graphs import CUT, cubic, on_graph, scattered
from tests.support.quadratic_models import DECLARATIONS, complete, cut_ansatz, quadratic_model
from tests.support.states import largest_difference, on_aer


def assert_is_the_circuit_on_a_line(ansatz, angles, seed=0):
    line, _ = parity_network(ansatz, seed)
    assert all(max(places) - min(places) <= 1 for gates in (line.initial_state, *line.layers) for _, places, _ in gates)
    assert largest_difference(on_aer(emit(build_circuit_ir(ansatz), angles)), on_aer(emit(line, angles))) < 1e-9


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    kinds=st.lists(st.sampled_from(["free", *DECLARATIONS]), min_size=1, max_size=3),
    depth=st.integers(1, 3),
    multi_angle=st.booleans(),
)
def test_the_network_is_the_circuit_and_stays_on_a_line(seed, kinds, depth, multi_angle):
    model = quadratic_model(random.Random(seed), kinds)
    ansatz = replace(compiled(model, depth=depth).ansatz, multi_angle=multi_angle)
    assume(ansatz.plan.width <= 13)
    assert_is_the_circuit_on_a_line(ansatz, np.random.default_rng(seed).uniform(-1, 1, (depth, ansatz.slots)), seed)


def test_tilts_are_served_fixed_or_open():
    model = quadratic_model(random.Random(5), ["free", "one"])
    ansatz = compiled(model, start={"u": [1, 0, 1], "v": [0, 1, 0]}, depth=2).ansatz
    angles = np.random.default_rng(0).uniform(-1, 1, (2, ansatz.slots + 6))
    assert_is_the_circuit_on_a_line(ansatz, angles)
    assert_is_the_circuit_on_a_line(with_open_turns(ansatz), angles)


@pytest.mark.parametrize("gate", ["cz", "ecr", "cx"])
@pytest.mark.parametrize("seed", range(3))
def test_the_state_is_where_the_layout_says_on_one_way_couplers(gate, seed):
    rng = random.Random(seed)
    couplers = [rng.sample(pair, 2) for pair in pairwise(rng.sample(range(9), 9))]
    target = GenericBackendV2(9, [gate, "rz", "sx", "x"], coupling_map=couplers, seed=seed).target
    ansatz = compiled(quadratic_model(rng, ["free", "two"]), depth=seed + 1).ansatz
    (routed,) = route_by_parities(ansatz, target, seed)
    parameters = parameter_matrix(ansatz)
    angles = np.random.default_rng(seed).uniform(-1, 1, parameters.shape)
    circuit = native_circuit(routed, parameters, target).assign_parameters(
        dict(zip(parameters.flat, angles.flat, strict=True))
    )
    for each in circuit.data:
        assert target.instruction_supported(each.name, tuple(circuit.find_bit(qubit).index for qubit in each.qubits))
    logical = emit(build_circuit_ir(ansatz), angles)
    assert largest_difference(on_aer(logical), on_aer(circuit)) < 1e-9
    on_device, expected = (Statevector(each.remove_final_measurements(inplace=False)) for each in (circuit, logical))
    assert np.allclose(on_device.probabilities(circuit.layout.final_index_layout()), expected.probabilities())


@pytest.mark.parametrize("n", [2, 3, 6, 11, 20, 40])
@pytest.mark.parametrize("depth", [1, 3])
def test_a_complete_graph_takes_under_n_squared_a_layer(n, depth):
    assert parity_network(cut_ansatz(complete(n), depth))[0].cx_count <= depth * n * (n - 1)


def test_missing_couplings_save_gates():
    def gates(edges):
        names = random.Random(0).sample(range(24), 24)
        return parity_network(cut_ansatz([(names[u], names[v]) for u, v in edges]))[0].cx_count

    whole = gates(complete(24))
    assert gates(scattered(24, 138)) < 0.85 * whole
    assert gates([(u, v) for u, v in complete(24) if u < 12 <= v]) < 0.65 * whole
    assert gates([(u, v) for u, v in complete(24) if u // 12 == v // 12]) == 2 * gates(complete(12))


def test_a_dense_model_gets_the_network_on_a_device():
    plan = explained(on_graph(CUT, complete(20)), depth=1, backend="fake_fez")
    assert plan.two_qubit_gates <= 20**2 and plan.two_qubit_depth <= 3 * 20


def test_other_plans_are_declined(models):
    cubed = qdsl.parse("var x[0..2]: binary\nminimize x[0] * x[1] * x[2] - x[0] * x[1]")
    for model in (cubed, qdsl.load(models / "van_loading.qmod")):
        assert parity_network(compiled(model, depth=1, strategy="oracle").ansatz) is None
    short = GenericBackendV2(4, coupling_map=[[0, 1], [0, 2], [0, 3]]).target
    assert not list(route_by_parities(cut_ansatz(complete(4)), short, 0))
    assert not list(route_by_parities(cut_ansatz(cubic(20)), GenericBackendV2(20).target, 0))


@pytest.mark.parametrize(("device", "gate", "length"), [(FakeFez, "cz", 110), (FakeSherbrooke, "ecr", 90)])
def test_a_long_line_avoids_dead_couplers_and_repeats(device, gate, length):
    target = device().target
    errors = {frozenset(pair): properties.error for pair, properties in target[gate].items()}
    line = best_line(working_part(target), length, length, seed=1)
    assert len(set(line)) == length and all(errors[frozenset(pair)] < 0.5 for pair in pairwise(line))
    assert line == best_line(working_part(target), length, length, seed=1)


@pytest.mark.parametrize("length", [5, 45])
def test_on_a_ring_the_line_is_the_best_arc(length):
    errors, target = np.random.default_rng(length).uniform(0.001, 0.02, 60), Target(num_qubits=60)
    target.add_instruction(CZGate(), {(k, (k + 1) % 60): InstructionProperties(error=errors[k]) for k in range(60)})
    first = min(range(60), key=lambda k: -np.log1p(-np.roll(errors, -k)[: length - 1]).sum())
    assert set(best_line(target, length, 10)) == {(first + k) % 60 for k in range(length)}
