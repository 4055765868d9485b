import json
import pickle
from itertools import combinations, islice
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import CircuitInstruction, Parameter
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties, Layout, Target, TranspileLayout
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeFractionalBackend, FakeKingston, FakeMarrakesh, FakeTorino
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

import qdsl
from qdsl.compiler.circuits.calibration import log_fidelity
from qdsl.compiler.circuits.qiskit_internals import fast_append, set_layout, standard_gates
from qdsl.compiler.circuits.targets import working_part
from tests.support.compiling import compiled
from tests.support.random_models import bit_array, integer, onehot, permutation, random_model
from tests.support.states import random_angles

MODELS = Path(__file__).parents[3] / "models"
ANGLES = {"gamma": [0.1], "beta": [0.7]}
CHAIN = "var x[0..3]: binary\nmaximize x[0] + sum((i + 1) * (x[i] - x[i+1]) ** 2 for i in 0..2)"


def dense_model(size, seed=0):
    random = np.random.default_rng(seed)
    terms = (f"{random.integers(1, 9)}*(x[{a}] + x[{b}] - 2*x[{a}]*x[{b}])" for a, b in combinations(range(size), 2))
    return qdsl.parse(f"var x[0..{size - 1}]: binary\nmaximize x[0] + {' + '.join(terms)}")


def with_fractional_gates(device):
    listed = json.loads((Path(device.dirname) / device.props_filename).read_text())["gates"]
    for gate, bounds in ((RZZGate(Parameter("t")), [(0, np.pi / 2)]), (RXGate(Parameter("t")), None)):
        errors = {
            tuple(entry["qubits"]): {value["name"]: value["value"] for value in entry["parameters"]}.get("gate_error")
            for entry in listed
            if entry["gate"] == gate.name
        }
        if errors:
            placements = {qubits: InstructionProperties(6.8e-8, error) for qubits, error in errors.items()}
            device.target.add_instruction(gate, placements, angle_bounds=bounds)
    return device


def dead_gates(circuit, target):
    placed = [(gate.name, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)) for gate in circuit.data]
    return [(name, qubits) for name, qubits in placed if getattr(target[name][qubits], "error", 0) == 1]


def estimated(program, circuit):
    operator = program.hamiltonian.apply_layout(circuit.layout, circuit.num_qubits)
    job = StatevectorEstimator().run([(circuit.remove_final_measurements(inplace=False), operator)])
    return float(job.result()[0].data.evs)


def test_the_private_parts_of_qiskit_still_work():
    assert standard_gates()["cx"] is not None, "Qiskit changed: update qiskit_internals.standard_gates"
    circuit, layout = QuantumCircuit(1), TranspileLayout(Layout(), {})
    set_layout(circuit, layout)
    assert circuit.layout is layout, "Qiskit changed: update qiskit_internals.set_layout"


def test_the_fast_path_appends_what_qiskits_public_one_does():
    fast, public = QuantumCircuit(2), QuantumCircuit(2)
    public.rzz(angle := Parameter("t"), 1, 0)
    try:
        fast_append(fast)(CircuitInstruction.from_standard(standard_gates()["rzz"], fast.qubits[::-1], [angle]))
    except (AttributeError, TypeError) as error:
        pytest.fail(f"Qiskit changed: update qiskit_internals.fast_append ({error})")
    assert (fast, list(fast.parameters)) == (public, [angle]), "Qiskit changed: update qiskit_internals.fast_append"


@pytest.mark.parametrize(("seed", "size", "depth"), [(0, 5, 1), (1, 6, 2), (2, 7, 1)])
def test_an_estimator_gives_the_exact_energy_through_the_layout(seed, size, depth, tmp_path):
    device = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=seed)
    gamma, beta = np.random.default_rng(seed).random((2, depth)).tolist()
    program = qdsl.compile(dense_model(size, seed), backend=device, gamma=gamma, beta=beta)
    program.save(tmp_path / "c.qpy")
    with open(tmp_path / "c.qpy", "rb") as file:
        (loaded,) = qpy.load(file)
    for circuit in (program.circuit, loaded):
        assert estimated(program, circuit) == pytest.approx(program.evaluate(program.train()).energy)


def test_openqasm_keeps_the_order_of_many_parameters(tmp_path):
    program = qdsl.compile(dense_model(2), depth=12)
    program.save(tmp_path / "c.qasm")
    names = [angle.name.strip("_").split("_") for angle in qasm3.load(tmp_path / "c.qasm").parameters]
    assert [f"{name}[{int(index)}]" for name, index in names] == [angle.name for angle in program.circuit.parameters]


def generic(*gates, size=7, **more):
    return GenericBackendV2(size, basis_gates=list(gates), seed=1, **more)


def with_only_rzz():
    device = generic("rz", "sx", "x", "cz", size=5)
    target = Target.from_configuration(["rz", "sx", "x", "rx", "measure"], num_qubits=5)
    couplers = dict.fromkeys(CouplingMap.from_line(5).get_edges())
    target.add_instruction(RZZGate(Parameter("t")), couplers, angle_bounds=[(0, np.pi / 2)])
    device._target = target
    return device


@pytest.mark.parametrize("make", [FakeFractionalBackend, with_only_rzz])
def test_an_unbound_circuit_is_valid_at_any_angles(make):
    device = make()
    program = compiled(qdsl.parse(CHAIN), backend=device, depth=2)
    for angle in (-2.0, 5.0):
        angles = qdsl.Angles([angle] * 2, [angle] * 2)
        by_qiskit, by_qdsl = program.circuit.assign_parameters([angle] * 4), program.bind(angles)
        validate_isa_circuits([by_qiskit, by_qdsl], device.target)
        assert "rzz" in by_qdsl.count_ops() and by_qdsl.layout == by_qiskit.layout
        for circuit in (by_qiskit, by_qdsl):
            assert estimated(program, circuit) == pytest.approx(program.evaluate(angles).energy)


@pytest.mark.parametrize(("make", "name"), [(FakeFez, "depots"), (FakeMarrakesh, "tsp"), (FakeTorino, "tsp")])
def test_no_dead_gate_is_used(make, name):
    device = with_fractional_gates(make())
    circuit = compiled(qdsl.load(MODELS / f"{name}.qmod"), backend=device, strategy="mixer", **ANGLES).circuit
    assert dead_gates(circuit, device.target) == []
    validate_isa_circuits([circuit], device.target)


def test_a_bound_coupling_costs_one_rzz():
    device = with_fractional_gates(FakeKingston())
    circuit = compiled(qdsl.parse(CHAIN), backend=device, gamma=[0.1, 0.2], beta=[0.7, 0.3]).circuit
    assert circuit.num_nonlocal_gates() == circuit.count_ops()["rzz"] == 2 * 3


def test_a_coupler_that_dies_between_two_compilations_is_left_out_whole():
    device = generic("rzz", "rx", "rz", "cz", "sx", "x", size=4, coupling_map=CouplingMap.from_ring(4))

    def couplers():
        circuit = compiled(dense_model(4), backend=device, **ANGLES).circuit
        return {tuple(sorted(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data if len(g.qubits) == 2}

    dying = min(couplers())
    for qubits in (dying, dying[::-1]):
        device.target.update_instruction_properties("cz", qubits, InstructionProperties(error=1.0))
        device.target.update_instruction_properties("rzz", qubits, InstructionProperties(error=1e-9))
    assert dying not in couplers()


@pytest.mark.parametrize("name", ["cz", "sx", "measure"])
def test_a_gate_with_no_calibration_is_not_perfect(name):
    target = generic("rz", "cz", "sx", "x", size=4).target
    first, *others = target[name]
    target.update_instruction_properties(name, first, None)
    usual = np.median([target[name][qubits].error for qubits in others])
    circuit = QuantumCircuit(4, 1)
    circuit.append(target.operation_from_name(name), first, [0] * (name == "measure"))
    assert np.exp(log_fidelity(circuit, target)) == pytest.approx(1 - usual, abs=1e-12)
    assert working_part(target)[name][first].error == pytest.approx(usual)


@pytest.mark.parametrize(
    "make",
    [
        lambda: generic("rzz", "rx", "rz", "cz", "sx", "x"),
        lambda: generic("rzz", "rx", "rz"),
        lambda: generic("rxx", "rx", "ry", noise_info=False),
        lambda: generic("ecr", "rz", "sx", "x", coupling_map=CouplingMap.from_line(7, bidirectional=False)),
        lambda: generic("cx", "u", control_flow=True),
        AerSimulator,
    ],
    ids=["rzz and cz", "rzz alone", "ions", "one-way ecr", "control flow", "aer"],
)
def test_whatever_qiskit_can_transpile_for_compiles(make):
    model = qdsl.parse(
        "var x[0..3]: binary\nmaximize x[0]*x[1] + 2*x[2] + x[3]\nconstraint c: sum(x[i] for i in 0..3) == 2"
    )
    program = compiled(model, backend=make(), **ANGLES)
    assert estimated(program, program.circuit) == pytest.approx(program.evaluate(program.train()).energy)


def small_random_models(count):
    """Those that are feasible, have an operator other than 0, and fit eight qubits."""
    kinds, ways = [bit_array, integer, onehot, permutation], ("", " via penalty")
    drawn = (random_model(seed, kinds, ways) for seed in range(10 * count))
    programs = (compiled(qdsl.parse(each.text), depth=2) for each in drawn if each.feasible)
    small = (each for each in programs if each.hamiltonian is not None and each.logical_circuit.num_qubits <= 8)
    return list(islice((each for each in small if each.hamiltonian.coeffs.any()), count))


@pytest.mark.filterwarnings("ignore::qdsl.QdslWarning")
def test_an_estimator_gives_the_exact_energy_of_random_models():
    device = generic("cz", "rz", "sx", "x", size=8, coupling_map=CouplingMap.from_line(8), noise_info=False)
    programs = small_random_models(15)
    assert len(programs) == 15
    for seed, ideal in enumerate(programs):
        angles, program = random_angles(ideal, seed), compiled(ideal.model, backend=device, depth=2)
        assert estimated(program, program.bind(angles)) == pytest.approx(ideal.evaluate(angles).energy, abs=1e-5), seed


def test_a_pickled_device_keeps_its_angle_bounds():
    program = compiled(qdsl.parse(CHAIN), backend=FakeFractionalBackend(), depth=2)
    bound = pickle.loads(pickle.dumps(program)).bind(qdsl.Angles([-2.0] * 2, [5.0] * 2))  # noqa: S301
    assert "rzz" in bound.count_ops()
    validate_isa_circuits([bound], FakeFractionalBackend().target)
