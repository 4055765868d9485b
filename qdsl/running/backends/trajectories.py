"""Many bindings of a circuit whose parts do not touch, each part simulated alone with its own qubits' noise.

The channels are those of Aer's device model. Aer itself takes tens of milliseconds for each binding of each part,
and a run has tens of thousands. Here a shot is one trajectory of the state vector.
"""

import math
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
from qdsl._support.compiled import kernel
from qdsl._support.errors import BackendError
from qdsl.running.backends.backend import Counts, Submission

_PHASE_GATES = ("rz", "p", "u1")
_NONE, _MEASURE = -1, -2
FEWEST_QUBITS_SAVED = 2  # by measuring early

_Gate = tuple[Any, tuple[int, ...]]  # an instruction, and the numbers of its qubits


class _Part(NamedTuple):
    width: int  # of the state vector
    unmeasured: int  # the steps before the first measurement
    steps: np.ndarray  # a row of two qubits, the first and the end of its operators, and the number of its angle
    operators: np.ndarray  # the Kraus operators of each gate with its noise, the likeliest first
    floors: np.ndarray  # the chance that a step's first operator has at least, in any state
    flips: np.ndarray  # the error of each measurement
    columns: np.ndarray  # of the bindings, for each of its angles


class _Split(NamedTuple):
    parts: list[tuple[_Part, list[int]]]  # each with its classical bits
    expressions: list[Any]  # the angles that are no plain parameter, whose columns follow those of the parameters


class _Same:
    """A key for a cache that goes by identity."""

    def __init__(self, *held: Any) -> None:
        self.held = held

    def __hash__(self) -> int:
        return hash(tuple(map(id, self.held)))

    def __eq__(self, other: Any) -> bool:
        return all(mine is theirs for mine, theirs in zip(self.held, other.held, strict=True))


def run(submission: Submission, target: Target) -> list[Counts]:
    random, shots, counts = np.random.default_rng(submission.seed), submission.shots, list[Counts]()
    for circuit, rows in submission.pubs:
        split, parameters = _split(_Same(circuit, target)), list(circuit.parameters)
        work = len(rows) * shots * sum(len(part.steps) * 2**part.width for part, _ in split.parts)
        advice = "lower --shots, --max-size or --refine, or use --backend subspace"
        limits.check("noisy_work", work, "the noise of a round takes {} amplitude updates", advice)
        if split.expressions:
            values = (dict(zip(parameters, row, strict=True)) for row in rows.tolist())
            rows = np.hstack([rows, [[each.bind_all(bound) for each in split.expressions] for bound in values]])
        digits = np.full((len(rows), shots, circuit.num_clbits), ord("0"), np.uint8)
        for part, clbits in split.parts:
            angles = np.ascontiguousarray(rows[:, part.columns], float)
            digits[:, :, -1 - np.array(clbits)] += _sample(part, angles, shots, random)
        counts += [dict(Counter(shot.tobytes().decode() for shot in binding)) for binding in digits]
    return counts


@lru_cache(maxsize=64)
def _split(key: _Same) -> _Split:
    circuit, target = key.held
    gates = [(gate, tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)) for gate in circuit.data]
    gates = [(gate, qubits) for gate, qubits in gates if gate.name != "barrier"]
    ends = np.array([(qubits[0], qubits[-1]) for _, qubits in gates]).T
    _, labels = connected_components(coo_array((np.ones(len(gates)), ends), [circuit.num_qubits] * 2), directed=False)
    columns = {parameter: column for column, parameter in enumerate(circuit.parameters)}
    parts = [
        _part(circuit, [each for each in gates if labels[each[1][0]] == label], target, columns)
        for label in sorted({labels[qubits[0]] for gate, qubits in gates if gate.name == "measure"})
    ]
    return _Split(parts, [angle for angle in columns if not isinstance(angle, Parameter)])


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


def _part(
    circuit: QuantumCircuit, gates: list[_Gate], target: Target, columns: dict[Any, int]
) -> tuple[_Part, list[int]]:
    place = _places(gates := _early_measured(gates))
    if len(place) - max(place.values()) <= FEWEST_QUBITS_SAVED:  # then shots had better share a long beginning
        place = _places(gates := sorted(gates, key=lambda each: each[0].name == "measure"))
    steps, operators, floors, clbits, flips, own = [], list[np.ndarray](), [], [], [], list[int]()
    phases = defaultdict[int, np.ndarray](lambda: np.ones(2))  # fixed ones have no noise, and join the next gate
    for gate, qubits in gates:
        if gate.name == "measure":
            steps.append((place[qubits[0]], _MEASURE, 0, 0, _NONE))
            floors.append(0.0)
            clbits.append(circuit.find_bit(gate.clbits[0]).index)
            flips.append(getattr(target["measure"].get(qubits), "error", None) or 0.0)
            continue
        noise, floor = _noise(target, gate.name, qubits)
        column, unitary = _NONE, gate.matrix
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
        other = place[qubits[1]] if len(qubits) > 1 else _NONE
        steps.append((place[qubits[0]], other, len(operators), len(operators) + len(noise), column))
        operators.extend(padded)
        floors.append(floor)
    tables = np.array(steps, np.int64), np.array(operators, complex).reshape(-1, 4, 4), np.array(floors)
    unmeasured = [step[1] for step in steps].index(_MEASURE)
    return _Part(1 + max(place.values()), unmeasured, *tables, np.array(flips, float), np.array(own, int)), clbits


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


@kernel(fastmath=True)
def _apply(state: np.ndarray, matrix: np.ndarray, qubit: int, other: int) -> None:
    first = 1 << qubit
    if other == _NONE:
        a, b, c, d = matrix[0, 0], matrix[0, 1], matrix[1, 0], matrix[1, 1]
        for rest in range(len(state) // 2):
            at = rest + (rest & -first)
            x, y = state[at], state[at + first]
            state[at], state[at + first] = a * x + b * y, c * x + d * y
        return
    second = 1 << other
    for rest in range(len(state) // 4):
        at = rest + (rest & -min(first, second))
        at += at & -max(first, second)
        places = at, at + first, at + second, at + first + second
        w, x, y, z = state[places[0]], state[places[1]], state[places[2]], state[places[3]]
        for row in range(4):
            state[places[row]] = matrix[row, 0] * w + matrix[row, 1] * x + matrix[row, 2] * y + matrix[row, 3] * z


@kernel(fastmath=True)
def _weight(state: np.ndarray) -> float:
    total = 0.0
    for amplitude in state:
        total += amplitude.real**2 + amplitude.imag**2
    return total


@kernel(fastmath=True)
def _copy(source: np.ndarray, target: np.ndarray, scale: float) -> None:
    for at in range(len(source)):
        target[at] = scale * source[at]


@kernel(fastmath=True)
def _jump(state: np.ndarray, operators: np.ndarray, qubit: int, other: int, draw: float) -> None:
    """Apply the operator that the draw picks, each by its chance in this state."""
    before, trial = state.copy(), state.copy()
    scale = 1 / math.sqrt(_weight(state))
    for operator in operators:
        _copy(before, trial, scale)
        _apply(trial, operator, qubit, other)
        weight = _weight(trial)
        if weight > 0:
            _copy(trial, state, 1.0)
        draw -= weight
        if draw < 0:
            return


@kernel(fastmath=True)
def _measure(state: np.ndarray, qubit: int, draw: float) -> int:
    """The qubit is left at 0, for the next that needs its place."""
    mask, clear, total = 1 << qubit, 0.0, 0.0
    for at in range(len(state)):
        weight = state[at].real ** 2 + state[at].imag ** 2
        clear, total = clear + (0.0 if at & mask else weight), total + weight
    bit = int(draw * total >= clear)
    scale = 1 / math.sqrt(total - clear if bit else clear)
    for rest in range(len(state) // 2):
        at = rest + (rest & -mask)
        state[at], state[at + mask] = scale * state[at + bit * mask], 0
    return bit


@kernel(fastmath=True)
def _sample(part: _Part, rows: np.ndarray, shots: int, random: np.random.Generator) -> np.ndarray:
    """Most shots meet no error before the first measurement, and share their state up to there."""
    steps, floors, operators = part.steps, part.floors, part.operators
    bits, draws = np.zeros((len(rows), shots, len(part.flips)), np.uint8), np.zeros(len(steps))
    state, quiet = np.zeros(1 << part.width, np.complex128), np.zeros(1 << part.width, np.complex128)
    for row in range(len(rows)):
        phases, has_quiet = np.exp(1j * rows[row]), False
        for shot in range(shots):
            is_quiet, read = True, 0
            for step in range(len(draws)):
                draws[step] = random.random() if floors[step] < 1 else 0.0
                is_quiet &= step >= part.unmeasured or draws[step] < floors[step]
            start = part.unmeasured if is_quiet and has_quiet else 0
            for at in range(len(state)):
                state[at] = quiet[at] if start else at == 0
            for step in range(start, len(steps)):
                qubit, other, first, end, column = steps[step]
                if step == part.unmeasured and is_quiet and not has_quiet:
                    _copy(state, quiet, 1.0)
                    has_quiet = True
                if other == _MEASURE:
                    bits[row, shot, read] = _measure(state, qubit, draws[step]) ^ (random.random() < part.flips[read])
                    read += 1
                    continue
                if column != _NONE:
                    for rest in range(len(state) // 2):
                        state[rest + (rest & -(1 << qubit)) + (1 << qubit)] *= phases[column]
                if draws[step] >= floors[step]:
                    _jump(state, operators[first:end], qubit, other, draws[step])
                elif column == _NONE or end > first + 1:
                    _apply(state, operators[first], qubit, other)
    return bits
