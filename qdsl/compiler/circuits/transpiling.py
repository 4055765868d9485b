"""Transpiling: for all-to-all gates, or several ways for a device, of which the least noisy is kept."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister, generate_preset_pass_manager, transpile
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import CXGate
from qiskit.transpiler import PassManager, Target, TranspileLayout, passes
from qiskit.transpiler.exceptions import TranspilerError

from qdsl._support import progress
from qdsl._support.errors import LimitError, QdslError
from qdsl.compiler.circuits.calibration import expected_error
from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.dense.router import route_by_parities
from qdsl.compiler.circuits.emit import emit
from qdsl.compiler.circuits.layers import build_circuit_ir
from qdsl.compiler.circuits.line import route_on_a_line
from qdsl.compiler.circuits.qiskit_internals import layout_of, set_layout
from qdsl.compiler.circuits.routed import Routed, Router
from qdsl.compiler.circuits.sparse.router import route_by_swaps
from qdsl.compiler.circuits.targets import without_rzz, working_part
from qdsl.compiler.ir.ansatz import Ansatz

ROUTERS: list[Router] = [
    route_on_a_line,
    route_by_parities,
    route_by_swaps,
]

ALL_TO_ALL_GATES = ["cx", "rz", "sx", "x"]
# How these values were found was not recorded.
MOST_GATES_TO_OPTIMISE = 30_000
MOST_CX_TO_PLACE_WITH_RZZ = 64  # beyond, Qiskit takes five times as long for next to no gain over `optimise_bound`
MOST_TRIES = 6
GATES_OVER_ALL_TRIES = 6_000
MOST_GATES_OVER_BEST = 2.0  # no saving in depth makes up for more
MOST_GAIN_BY_SEED = 1.15  # in expected error, from one of Qiskit's seeds to another
LEAST_COEFFICIENT = 2e-14  # of a parameter: Qiskit takes ones near it for 0
NEGLIGIBLE_SHARE = 1e-6  # of the largest coefficient


def transpile_ansatz(
    ansatz: Ansatz, angles: np.ndarray, device: Any, seed: int, tries: int = MOST_TRIES
) -> QuantumCircuit:
    """The circuit for a BackendV2, or for all-to-all connections without one."""
    if device is None:
        return _all_to_all(emit(build_circuit_ir(ansatz, parity_networks=True), angles))
    circuit_ir = build_circuit_ir(ansatz)
    check_width(circuit_ir.width, device)
    target = working_part(device.target)
    try:
        return _least_noisy(ansatz, circuit_ir, angles, target, seed, tries)
    except TranspilerError as error:
        check_couplers(device)
        raise QdslError(f"the circuit does not fit {device.name}: {error.message}", "choose another backend") from None


def has_tiny_costs(ansatz: Ansatz) -> bool:
    """Whether a circuit with parameters would lose terms that matter."""
    sizes = [max(value, -value) for term, value in ansatz.plan.cost.items() if term]
    return bool(sizes) and min(sizes) < LEAST_COEFFICIENT and max(sizes) * NEGLIGIBLE_SHARE < LEAST_COEFFICIENT


def optimise_bound(bound: QuantumCircuit, device: Any) -> QuantumCircuit:
    """Once angles are numbers, neighbouring gates merge, and become `rzz` in its valid range where that helps."""
    return _optimised_in_place(bound, working_part(device.target), bound.layout)


def lower_rzz(unbound: QuantumCircuit, device: Any) -> QuantumCircuit:
    """Hardware takes `rzz` only from 0 to π/2, so its parameters move into one-qubit rotations."""
    if device is None or "rzz" not in unbound.count_ops():
        return unbound
    return _optimised_in_place(unbound.decompose("rzz"), without_rzz(working_part(device.target)), unbound.layout)


def _optimised_in_place(circuit: QuantumCircuit, target: Target, layout: TranspileLayout | None) -> QuantumCircuit:
    manager = generate_preset_pass_manager(min(2, _optimization_level(circuit)), target=target, seed_transpiler=0)
    manager.init = manager.layout = manager.routing = None
    optimised = manager.run(circuit)
    set_layout(optimised, layout)
    return optimised


def _all_to_all(circuit: QuantumCircuit) -> QuantumCircuit:
    """Qiskit's presets would gain next to nothing here, and loading their plugins takes most of a second."""
    tidy = [passes.Optimize1qGatesDecomposition(ALL_TO_ALL_GATES), passes.InverseCancellation([CXGate()])]
    translate = passes.BasisTranslator(SessionEquivalenceLibrary, ALL_TO_ALL_GATES)
    return PassManager([translate, *tidy, *tidy, passes.RemoveDiagonalGatesBeforeMeasure()]).run(circuit)


class _Candidate(NamedTuple):
    error: float
    gates: int
    size: int  # with the one-qubit gates, which settles a tie between CX and `rzz`
    circuit: QuantumCircuit


def _least_noisy(
    ansatz: Ansatz, plain: CircuitIR, angles: np.ndarray, target: Target, seed: int, tries: int
) -> QuantumCircuit:
    """Of our routers' circuits and Qiskit's. One that is far behind is not finished, or not tried again."""
    candidates: list[_Candidate] = []
    routings = [routed for router in ROUTERS for routed in router(ansatz, target, seed)]
    fewest = min((routed.circuit_ir.cx_count for routed in routings), default=0)
    for routed in routings:
        if routed.circuit_ir.cx_count <= MOST_GATES_OVER_BEST * fewest:
            with suppress(TranspilerError):
                candidates.append(_weighed(_or_without_rzz(partial(native_circuit, routed, angles), target), target))
    to_beat = min((each.error for each in candidates), default=inf)
    placing = target if plain.cx_count <= MOST_CX_TO_PLACE_WITH_RZZ else without_rzz(target)
    networked = build_circuit_ir(ansatz, parity_networks=True)
    tries = min(tries, max(1, GATES_OVER_ALL_TRIES // plain.size))
    for circuit_ir in [plain, networked] if networked.cx_count < plain.cx_count else [plain]:
        circuit = emit(circuit_ir, angles)
        for attempt in range(tries):
            progress.report("Transpiling", attempt / tries)
            routing = partial(_by_qiskit, circuit, seed * MOST_TRIES + attempt)
            candidates.append(_weighed(_or_without_rzz(routing, placing), target))
            if candidates[-1].error > MOST_GAIN_BY_SEED * to_beat or _needs_no_swap(candidates[-1].circuit):
                break
    return min(candidates, key=lambda each: (round(each.error, 9), each.gates, each.size)).circuit


def _by_qiskit(circuit: QuantumCircuit, seed: int, target: Target) -> QuantumCircuit:
    return transpile(circuit, target=target, optimization_level=_optimization_level(circuit), seed_transpiler=seed)


def _needs_no_swap(circuit: QuantumCircuit) -> bool:
    """Qiskit then has placed it by a search that no seed changes."""
    return circuit.layout is None or circuit.layout.final_layout is None


def _or_without_rzz(fit: Callable[[Target], QuantumCircuit], target: Target) -> QuantumCircuit:
    try:
        return fit(target)
    except TranspilerError:  # Qiskit cannot reverse an unbound `rzz`, on a coupler that lists it one way
        if (plainer := without_rzz(target)) is target:
            raise
        return fit(plainer)


def _weighed(circuit: QuantumCircuit, target: Target) -> _Candidate:
    """As it would run. Two CX around a rotation become one `rzz` only when the angle is a number."""
    as_run = circuit
    if "rzz" in target:
        any_angles = np.random.default_rng(0).uniform(0.2, 0.7, circuit.num_parameters)
        as_run = _optimised_in_place(circuit.assign_parameters(any_angles), target, None)
    return _Candidate(expected_error(as_run, target), as_run.num_nonlocal_gates(), len(as_run), circuit)


def native_circuit(routed: Routed, angles: np.ndarray, target: Target) -> QuantumCircuit:
    """In the device's gates and on its qubits, with the layout that Qiskit's own routing would record."""
    wired = emit(routed.circuit_ir, angles)
    circuit = QuantumCircuit(QuantumRegister(target.num_qubits, "q"), *wired.cregs, name=wired.name)
    circuit.compose(wired, list(routed.qubits), inplace=True, copy=False)
    ends = [routed.qubits[wire] for wire in routed.circuit_ir.measured]
    return _optimised_in_place(circuit, target, layout_of(circuit, routed.qubits[: len(ends)], ends))


def _optimization_level(circuit: QuantumCircuit) -> int:
    return 3 if len(circuit) <= MOST_GATES_TO_OPTIMISE else 1


def check_width(qubits: int, device: Any) -> None:
    if device.num_qubits is not None and qubits > device.num_qubits:
        raise LimitError(
            f"the circuit needs {qubits} qubits and {device.name} has {device.num_qubits}",
            "choose a larger device, or make the model smaller",
        )


def check_couplers(device: Any) -> None:
    placements = (qubits for each in working_part(device.target).values() for qubits in each)
    if not any(len(qubits or ()) == 2 for qubits in placements) and device.target.build_coupling_map() is not None:
        raise QdslError(f"by its calibration, no coupler of {device.name} works", "choose another backend")


def two_qubit_size(circuit: QuantumCircuit) -> tuple[int, int]:
    """The count of two-qubit gates, and the two-qubit depth."""
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2 and not gate.is_directive())
