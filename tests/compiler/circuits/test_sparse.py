"""Swaps over a whole device: the same circuit as the logical one, in fewer gates than Qiskit's routing."""

import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeSherbrooke
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

import qdsl
from qdsl._support.compiled import Kernel
from qdsl.compiler.circuits import transpiling
from qdsl.compiler.circuits.calibration import expected_error
from qdsl.compiler.circuits.emit import emit, parameter_matrix
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.circuits.quadratic import as_quadratic
from qdsl.compiler.circuits.sparse import schedule
from qdsl.compiler.circuits.sparse.chip import read_chip
from qdsl.compiler.circuits.sparse.router import route_by_swaps, swapped
from qdsl.compiler.circuits.targets import working_part
from qdsl.compiler.circuits.transpiling import ROUTERS, native_circuit
from qdsl.compiler.ir.warm_start import with_open_turns
from tests.support.compiling import compiled, explained
from tests.support.graphs import CUT, INDEPENDENT_SET, cubic, on_graph, scattered
from tests.support.quadratic_models import DECLARATIONS, complete, cut_ansatz, quadratic_model
from tests.support.states import largest_difference, on_aer


def tree_device(rng, size, gate="cz"):
    """Couplers that work one way, with two more than a tree has."""
    couplers = {(rng.randrange(max(0, site - 3), site), site) for site in range(1, size)} | {(0, 4), (3, size - 1)}
    couplers = [rng.sample(pair, 2) for pair in sorted(couplers)]
    return GenericBackendV2(size, [gate, "rz", "sx", "x"], coupling_map=couplers, seed=size)


def grid_device(with_rzz=False):
    device = GenericBackendV2(16, ["cz", "rz", "sx", "x"], coupling_map=CouplingMap.from_grid(4, 4), seed=0)
    if with_rzz:
        device.target.add_instruction(RZZGate(Parameter("t")), dict(device.target["cz"]), angle_bounds=[(0, np.pi / 2)])
    return device


def placed_pairs(circuit):
    return [tuple(circuit.find_bit(q).index for q in gate.qubits) for gate in circuit.data if len(gate.qubits) == 2]


def assert_is_the_circuit(ansatz, angles, target, seed=0):
    routed = swapped(as_quadratic(ansatz), ansatz.plan.width, ansatz.depth, read_chip(target), seed)
    circuit = native_circuit(routed, angles, target)
    assert set(placed_pairs(circuit)) <= set(target.build_coupling_map().get_edges())
    assert largest_difference(on_aer(emit(build_circuit_ir(ansatz), angles)), on_aer(circuit)) < 1e-7
    reads = {circuit.find_bit(g.clbits[0]).index: circuit.find_bit(g.qubits[0]).index for g in circuit.data if g.clbits}
    assert circuit.layout.final_index_layout() == [reads[bit] for bit in sorted(reads)]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    kinds=st.lists(st.sampled_from(["free", "free", *DECLARATIONS]), min_size=2, max_size=3),
    depth=st.integers(1, 3),
    multi_angle=st.booleans(),
    gate=st.sampled_from(["cz", "ecr", "cx"]),
)
def test_the_routed_circuit_is_the_logical_one(seed, kinds, depth, multi_angle, gate):
    rng = random.Random(seed)
    ansatz = replace(compiled(quadratic_model(rng, kinds), depth=depth).ansatz, multi_angle=multi_angle)
    assume(5 <= ansatz.plan.width <= 11 and as_quadratic(ansatz).couplings)
    target = tree_device(rng, ansatz.plan.width + rng.randrange(3), gate).target
    assert_is_the_circuit(ansatz, np.random.default_rng(seed).uniform(-1, 1, (depth, ansatz.slots)), target, seed)


def test_tilts_are_served_fixed_or_open():
    rng = random.Random(5)
    ansatz = compiled(quadratic_model(rng, ["free", "one"]), start={"u": [1, 0, 1], "v": [0, 1, 0]}, depth=2).ansatz
    angles = np.random.default_rng(0).uniform(-1, 1, (2, ansatz.slots + 6))
    for each in (ansatz, with_open_turns(ansatz)):
        assert_is_the_circuit(each, angles, tree_device(rng, 8).target)


@pytest.mark.parametrize("with_rzz", [False, True])
def test_observables_and_files_follow_the_qubits(with_rzz, tmp_path):
    device, angles = grid_device(with_rzz), {"gamma": [-2.3, 0.4], "beta": [0.3, 0.9]}
    program = qdsl.compile(on_graph(CUT, cubic(14), weighted=True), backend=device, reduce=False, **angles)
    validate_isa_circuits([program.circuit], device.target)
    assert ("rzz" in program.circuit.count_ops()) == with_rzz
    assert program.plan.two_qubit_gates <= 2 * (40 if with_rzz else 55)
    for suffix in ("qpy", "qasm"):
        program.save(tmp_path / f"c.{suffix}")
    with open(tmp_path / "c.qpy", "rb") as file:
        (loaded,) = qpy.load(file)
    operator = program.hamiltonian.apply_layout(loaded.layout)
    job = StatevectorEstimator().run([(loaded.remove_final_measurements(inplace=False), operator)])
    assert float(job.result()[0].data.evs) == pytest.approx(program.evaluate(program.train()).energy)
    assert largest_difference(on_aer(qasm3.load(tmp_path / "c.qasm")), on_aer(loaded)) < 1e-9


@pytest.mark.parametrize(
    ("make", "text", "edges"), [(FakeFez, CUT, cubic(20)), (FakeSherbrooke, INDEPENDENT_SET, scattered(30, 50))]
)
def test_it_errs_less_than_level_3(make, text, edges):
    device = make()
    program = compiled(on_graph(text, edges, weighted=True), backend=device, depth=3, strategy="penalty")
    by_qiskit = transpile(program.logical_circuit, device, optimization_level=3, seed_transpiler=0)
    assert program.circuit.num_nonlocal_gates() < 0.7 * by_qiskit.num_nonlocal_gates()
    assert expected_error(program.circuit, device.target) < 0.7 * expected_error(by_qiskit, device.target)


def test_dead_qubits_and_couplers_are_left_out():
    target = grid_device().target
    target.update_instruction_properties("sx", (5,), InstructionProperties(error=1.0))
    for pair in ((10, 11), (11, 10)):
        target.update_instruction_properties("cz", pair, InstructionProperties(error=1.0))
    ansatz, working = cut_ansatz(cubic(14)), working_part(target)
    (routed,) = route_by_swaps(ansatz, working, 0)
    pairs = placed_pairs(native_circuit(routed, parameter_matrix(ansatz), working))
    assert 5 not in routed.qubits and {10, 11} not in map(set, pairs)
    assert not list(route_by_swaps(cut_ansatz(cubic(16)), working, 0))


def test_a_seed_gives_one_circuit_compiled_or_not(monkeypatch):
    monkeypatch.setattr(schedule, "PLACING_STEPS_A_QUBIT", 20)
    monkeypatch.setattr(schedule, "STEPS_A_LINK", 2_000)
    ansatz, target = cut_ansatz(cubic(14)), grid_device().target
    first, other = (list(route_by_swaps(ansatz, target, seed)) for seed in (1, 2))
    monkeypatch.setattr(Kernel, "dispatcher", property(lambda kernel: kernel.plain))
    assert list(route_by_swaps(ansatz, target, 1)) == first != other


def test_a_small_circuit_compiles_no_search(monkeypatch):
    monkeypatch.setattr(Kernel, "dispatcher", None)
    ansatz, target = cut_ansatz(cubic(12)), grid_device().target
    assert [routed for router in ROUTERS for routed in router(ansatz, target, 0)]


def test_other_plans_are_declined():
    bits = "var x[0..13]: binary\nminimize "
    wide = GenericBackendV2(30, coupling_map=list(map(list, pairwise(range(30))))).target
    for ansatz in (
        compiled(qdsl.parse(bits + "sum(x[i] * x[i+1] * x[i+2] for i in 0..11)"), depth=1, reduce=False).ansatz,
        compiled(qdsl.parse(bits + "sum(x[i] for i in 0..13)"), depth=1, reduce=False).ansatz,
        cut_ansatz(complete(14)),
    ):
        assert ansatz.plan.width == 14 and not list(route_by_swaps(ansatz, wide, 0))


@pytest.mark.parametrize(("error", "depth"), [(0.0005, 3), (0.012, 1)])
def test_one_trial_chooses_the_depth_of_a_wide_plan_with_no_rival(monkeypatch, error, depth):
    device, calls = grid_device(), []
    for properties in device.target["cz"].values():
        properties.error = error
    monkeypatch.setattr(transpiling, "ROUTERS", [lambda *given: calls.append(given) or ()])
    plan = explained(on_graph(CUT, cubic(16)), backend=device)
    assert (len(calls), plan.depth) == (2, depth)


def test_a_plan_with_no_rival_is_transpiled_once(monkeypatch):
    calls = []
    monkeypatch.setattr(transpiling, "ROUTERS", [lambda *given: calls.append(given) or ()])
    plan = explained(on_graph(CUT, cubic(6)), backend=grid_device(), depth=2)
    assert len(calls) == 1 and [(trial.depth, trial.fidelity) for trial in plan.trials] == [(2, plan.fidelity)]
    with pytest.raises(qdsl.QdslError, match="needs 18 qubits"):
        compiled(on_graph(CUT, cubic(18)), backend=grid_device(), depth=2)
