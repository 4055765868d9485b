"""Many bindings of a noisy circuit by quantum trajectories, each connected component of its qubits simulated alone.

The channels are those of Aer's device model. Aer itself takes tens of milliseconds for each binding of each component,
and a run has tens of thousands. Here a shot is one trajectory of the state vector.
"""

from collections import Counter, defaultdict
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import CZGate, XGate
from qiskit.providers import QubitProperties
from qiskit.quantum_info import Kraus
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise.device import basic_device_gate_errors
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from qdsl._support import limits
from qdsl._support.errors import BackendError
from qdsl.simulate.trajectory_kernels import MEASURE, NONE, Component, sample_shots

_PHASE_GATES = ("rz", "p", "u1")
FEWEST_QUBITS_SAVED = 2  # by measuring early

_Gate = tuple[Any, tuple[int, ...]]  # an instruction, and the numbers of its qubits


class _Split(NamedTuple):
    components: list[tuple[Component, list[int]]]  # each with its classical bits
    expressions: list[Any]  # the angles that are no plain parameter, whose columns follow those of the parameters


class _ByIdentity:
    """A key for a cache that goes by identity."""

    def __init__(self, *held: Any) -> None:
        self.held = held

    def __hash__(self) -> int:
        return hash(tuple(map(id, self.held)))

    def __eq__(self, other: Any) -> bool:
        return all(mine is theirs for mine, theirs in zip(self.held, other.held, strict=True))


def noisy_counts(
    circuit: QuantumCircuit, rows: np.ndarray, shots: int, target: Target, random: np.random.Generator
) -> list[dict[str, int]]:
    """Counts for each row of values for the circuit's parameters."""
    split, parameters = _split(_ByIdentity(circuit, target)), list(circuit.parameters)
    work = len(rows) * shots * sum(len(component.steps) * 2**component.width for component, _ in split.components)
    advice = "lower --shots, --max-size or --refine, or use --backend subspace"
    limits.check("noisy_work", work, "the noise of a round takes {} amplitude updates", advice)
    if split.expressions:
        values = (dict(zip(parameters, row, strict=True)) for row in rows.tolist())
        rows = np.hstack([rows, [[each.bind_all(bound) for each in split.expressions] for bound in values]])
    digits = np.full((len(rows), shots, circuit.num_clbits), ord("0"), np.uint8)
    for component, clbits in split.components:
        angles = np.ascontiguousarray(rows[:, component.columns], float)
        digits[:, :, -1 - np.array(clbits)] += sample_shots(component, angles, shots, random)
    return [dict(Counter(shot.tobytes().decode() for shot in binding)) for binding in digits]


@lru_cache(maxsize=64)
def _split(key: _ByIdentity) -> _Split:
    circuit, target = key.held
    gates = [(gate, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)) for gate in circuit.data]
    gates = [(gate, qubits) for gate, qubits in gates if gate.name != "barrier"]
    ends = np.array([(qubits[0], qubits[-1]) for _, qubits in gates]).T
    _, labels = connected_components(coo_array((np.ones(len(gates)), ends), [circuit.num_qubits] * 2), directed=False)
    columns = {parameter: column for column, parameter in enumerate(circuit.parameters)}
    components = [
        _component(circuit, [each for each in gates if labels[each[1][0]] == label], target, columns)
        for label in sorted({labels[qubits[0]] for gate, qubits in gates if gate.name == "measure"})
    ]
    return _Split(components, [angle for angle in columns if not isinstance(angle, Parameter)])


def _early_measured(gates: list[_Gate]) -> list[_Gate]:
    """Each measurement right after the gates that it depends on, so that a shallow circuit holds few qubits at once.

    No gate's noise depends on when it runs, so the order changes nothing else.
    """
    pasts, cones = defaultdict[int, int](int), defaultdict[int, set[int]](set)  # gates as bits, and their qubits
    for number, (_, qubits) in enumerate(gates):
        pasts.update(dict.fromkeys(qubits, 1 << number | pasts[qubits[0]] | pasts[qubits[-1]]))
        cones.update(dict.fromkeys(qubits, {*qubits} | cones[qubits[0]] | cones[qubits[-1]]))
    order, begun = dict[int, None](), set[int]()
    while pasts:
        nearest = min(pasts, key=lambda qubit: len(cones[qubit] - begun))
        past = pasts.pop(nearest)
        order |= dict.fromkeys(number for number in range(len(gates)) if past >> number & 1)
        begun |= cones[nearest]
    return [gates[number] for number in order]


def _places(gates: list[_Gate]) -> dict[int, int]:
    """In the state vector. A measured qubit leaves its place to a later one."""
    places, held = dict[int, int](), set[int]()
    for gate, qubits in gates:
        for qubit in qubits:
            held.add(places.setdefault(qubit, min(set(range(len(held) + 1)) - held)))
        if gate.name == "measure":
            held.remove(places[qubits[0]])
    return places


def _component(
    circuit: QuantumCircuit, gates: list[_Gate], target: Target, columns: dict[Any, int]
) -> tuple[Component, list[int]]:
    place = _places(gates := _early_measured(gates))
    if len(place) - max(place.values()) <= FEWEST_QUBITS_SAVED:  # then shots had better share a long beginning
        place = _places(gates := sorted(gates, key=lambda each: each[0].name == "measure"))
    steps, operators, floors, clbits, flips, own = [], list[np.ndarray](), [], [], [], list[int]()
    phases = defaultdict[int, np.ndarray](lambda: np.ones(2))  # fixed ones have no noise, and join the next gate
    for gate, qubits in gates:
        if gate.name == "measure":
            steps.append((place[qubits[0]], MEASURE, 0, 0, NONE))
            floors.append(0.0)
            clbits.append(circuit.find_bit(gate.clbits[0]).index)
            flips.append(getattr(target["measure"].get(qubits), "error", None) or 0.0)
            continue
        noise, floor = _noise(target, gate.name, qubits)
        column, unitary = NONE, gate.matrix
        if gate.name in _PHASE_GATES and unitary is not None and len(noise) == 1:
            phases[qubits[0]] = phases[qubits[0]] * unitary.diagonal()
            continue
        if gate.is_parameterized() and gate.name in _PHASE_GATES:
            column, unitary = len(own), np.eye(2)
            own.append(columns.setdefault(gate.params[0], len(columns)))
        elif unitary is not None:
            unitary = unitary * reduce(np.kron, [phases.pop(qubit, np.ones(2)) for qubit in reversed(qubits)])
        else:
            raise BackendError(f"a template with the gate `{gate.name}` cannot be simulated", "choose another fake")
        padded = np.zeros((len(noise), 4, 4), complex)
        padded[:, : len(unitary), : len(unitary)] = noise @ unitary
        other = place[qubits[1]] if len(qubits) > 1 else NONE
        steps.append((place[qubits[0]], other, len(operators), len(operators) + len(noise), column))
        operators.extend(padded)
        floors.append(floor)
    tables = np.array(steps, np.int64), np.array(operators, complex).reshape(-1, 4, 4), np.array(floors)
    unmeasured = [step[1] for step in steps].index(MEASURE)
    return Component(1 + max(place.values()), unmeasured, *tables, np.array(flips, float), np.array(own, int)), clbits


def _noise(target: Target, name: str, qubits: tuple[int, ...]) -> tuple[np.ndarray, float]:
    calibration = target[name].get(qubits)
    error, duration = getattr(calibration, "error", None), getattr(calibration, "duration", None)
    if not (error or duration):
        return np.eye(2 ** len(qubits))[None], 1.0
    known = [target.qubit_properties[qubit] if target.qubit_properties else None for qubit in qubits]
    decays = tuple((getattr(each, "t1", None), getattr(each, "t2", None)) for each in known)
    return _channel(error, duration, decays)


@lru_cache(maxsize=4096)
def _channel(error: float | None, duration: float | None, decays: tuple[Any, ...]) -> tuple[np.ndarray, float]:
    """Aer's noise after a gate depends on its calibration alone, so any gate of that width stands in."""
    width = len(decays)
    alone = Target(num_qubits=width, qubit_properties=[QubitProperties(*decay) for decay in decays])
    gate = XGate() if width == 1 else CZGate()
    alone.add_instruction(gate, {tuple(range(width)): InstructionProperties(duration, error)})
    errors = [noise for _, _, noise in basic_device_gate_errors(target=alone)]
    operators = Kraus(errors[0].to_quantumchannel()).data if errors else [np.eye(2**width)]
    ranked = np.array(sorted(operators, key=np.linalg.norm, reverse=True))
    return ranked, float(np.linalg.svd(ranked[0], compute_uv=False).min() ** 2)
