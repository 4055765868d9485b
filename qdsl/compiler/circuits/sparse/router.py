"""A schedule of swaps to gates. Every second layer runs it backwards, so no swap is ever undone."""

from collections.abc import Iterator
from math import inf

from qiskit.transpiler import Target

from qdsl.compiler.circuits.circuit_ir import CircuitIR
from qdsl.compiler.circuits.quadratic import Quadratic, as_quadratic
from qdsl.compiler.circuits.routed import Routed, on_wires
from qdsl.compiler.circuits.sparse.chip import Chip, read_chip
from qdsl.compiler.circuits.sparse.graph import graph_of
from qdsl.compiler.circuits.sparse.schedule import find_schedule
from qdsl.compiler.circuits.sparse.timetable import timetable
from qdsl.compiler.circuits.sparse.wiring import Wiring
from qdsl.compiler.ir.ansatz import Ansatz

FEWEST_QUBITS = 13  # below, a line does as well, and needs no compiled code
FEWEST_QUBITS_WITH_RZZ = 6  # which halves a coupling here, and not on a line
MOST_DEGREE_OVER_CHIPS = 4  # beyond, a line does better where it fits


def route_by_swaps(ansatz: Ansatz, target: Target, seed: int) -> Iterator[Routed]:
    width, fewest = ansatz.plan.width, FEWEST_QUBITS_WITH_RZZ if "rzz" in target else FEWEST_QUBITS
    if width < fewest or (circuit := as_quadratic(ansatz)) is None or not circuit.couplings:
        return
    chip = read_chip(target)
    if chip is None or len(chip.qubits) < width:
        return
    is_dense = 2 * len(circuit.couplings) / width > MOST_DEGREE_OVER_CHIPS * chip.degree.mean()
    if is_dense and 2 * width <= len(chip.qubits):
        return
    if routed := swapped(circuit, width, ansatz.depth, chip, seed):
        yield routed


def swapped(circuit: Quadratic, width: int, depth: int, chip: Chip, seed: int) -> Routed | None:
    bonds = sorted({(min(qubits), max(qubits)) for _, qubits, _ in circuit.mixer if len(qubits) == 2})
    schedule = find_schedule(chip, graph_of(width, circuit.couplings, bonds), seed)
    if schedule.price == inf:
        return None
    steps = timetable(chip, schedule.start.tolist(), schedule.swaps.tolist(), circuit.couplings)
    wiring, layers = Wiring(chip, schedule.start.tolist()), []
    prepared, starts = wiring.arriving(circuit.preparation)
    for number in range(depth):
        phase = wiring.phase(steps[::-1] if number % 2 else steps, circuit.terms, () if number else circuit.in_plus)
        layers.append(phase + wiring.in_order(circuit.mixer, returns=number + 1 < depth))
    return on_wires(CircuitIR(len(chip.qubits), wiring.site, prepared, layers, []), starts, chip.qubits.tolist())
