"""The part of a device that circuits may use."""

from collections.abc import Callable
from math import pi
from typing import Any

from qiskit.transpiler import InstructionProperties, Target

from qdsl.compiler.circuits.calibration import DEAD_ERROR, assumed_errors, error_of

RZZ_BOUNDS = [(0, pi / 2)]


def working_part(target: Target) -> Target:
    """Without dead gates. A coupler goes whole if its native gate is dead, or a gate on one of its qubits."""
    alive, dead, dead_qubits = set[frozenset[int]](), set[frozenset[int]](), set[int]()
    for name, placements in target.items():
        for qubits, properties in placements.items():
            error = error_of(properties) or 0.0
            if len(qubits or ()) == 2 and name != "rzz":
                (dead if error >= DEAD_ERROR else alive).add(frozenset(qubits))
            elif len(qubits or ()) == 1 and error >= (1 if name == "measure" else DEAD_ERROR):
                dead_qubits.update(qubits)
    dead -= alive

    def works(name: str, qubits: Any) -> bool:
        if len(qubits or ()) != 2:
            return True
        is_broken = (error_of(target[name][qubits]) or 0.0) >= DEAD_ERROR
        return not is_broken and frozenset(qubits) not in dead and dead_qubits.isdisjoint(qubits)

    return _restricted(target, works)


def without_rzz(target: Target) -> Target:
    """The target as it is, if it has no `rzz`, or some coupler has no other gate."""
    others = {
        frozenset(qubits or ())
        for name, placements in target.items()
        if name != "rzz" and getattr(target.operation_from_name(name), "num_qubits", None) == 2
        for qubits in placements
    }
    if "rzz" not in target or any(frozenset(qubits or ()) not in others for qubits in target["rzz"]):
        return target
    return _restricted(target, lambda name, _: name != "rzz")


def _restricted(target: Target, keeps: Callable[[str, Any], bool]) -> Target:
    """Qiskit takes a missing error for none at all, so gates without one get the assumed error."""
    assumed = assumed_errors(target)
    kept = Target(num_qubits=target.num_qubits, dt=target.dt, qubit_properties=target.qubit_properties)
    is_changed = False
    for name, placements in target.items():
        chosen = {qubits: properties for qubits, properties in placements.items() if keeps(name, qubits)}
        is_changed |= len(chosen) < len(placements)
        for qubits, properties in chosen.items():
            if assumed[name] and error_of(properties) is None:
                chosen[qubits] = InstructionProperties(getattr(properties, "duration", None), assumed[name])
                is_changed = True
        operation = target.operation_from_name(name)
        if chosen and not isinstance(operation, type):  # a class is control flow, which these circuits never use
            bounds = RZZ_BOUNDS if name == "rzz" and target.gate_has_angle_bounds(name) else None
            kept.add_instruction(operation, chosen, name=name, angle_bounds=bounds)
    return kept if is_changed else target
