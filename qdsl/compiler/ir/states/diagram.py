"""The uniform state over a diagram's paths: each variable is turned by its node's share of the paths below.

The node is read from as few qubits as tell it: earlier variables, and the running sums of long rules. Only where those
take too many rows is its number written to scratch.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import inf, pi

import numpy as np

from qdsl._support import deadline
from qdsl.compiler.ir.diagrams.diagram import DEAD, Diagram
from qdsl.compiler.ir.flags import FIRST_FLAG
from qdsl.compiler.ir.gates import CX_PER_QUBIT, Gate, Gates, cx_count
from qdsl.compiler.ir.logic.lookup import look_up, needed_columns
from qdsl.compiler.ir.logic.running_sum import RunningSum
from qdsl.compiler.ir.normal import Bound
from qdsl.compiler.ir.registers.feasible import Feasible, ValidSet
from qdsl.compiler.ir.states.initial_state import InitialState
from qdsl.model.polynomial import Poly

FEWEST_SUMMED_TERMS = 5  # a shorter rule is read from its own variables
MOST_WIRES = 48  # of a table, whose rows must fit a machine word
# Writing a node's number costs about as much as this many lookups of it, so the table may first grow so much.
ROWS_FOR_A_NODE, FEW_ROWS = 8, 32


@dataclass(frozen=True)
class DiagramState(InitialState):
    register: Feasible = field()

    def prepare(self, gates: Gates) -> None:
        gates.place(_cheapest(self.register.valid), self.register.qubits)

    @property
    def grover_controls(self) -> Sequence[int]:
        """With the preparation undone, a variable that its node always decides is 0 on every valid state."""
        diagram = self.register.valid.assignments
        assert isinstance(diagram, Diagram)
        is_free = [(layer != DEAD).all(axis=1).any() for layer in diagram.layers]
        return [
            qubit for qubit, free in zip(self.register.qubits, is_free, strict=True) if free
        ] or self.register.qubits

    @property
    def amplitudes(self) -> None:
        return None


@lru_cache(maxsize=64)
def _cheapest(valid: ValidSet) -> Gates:
    diagram = valid.assignments
    assert isinstance(diagram, Diagram)
    linear = [rule for rule in valid.rules if isinstance(rule, Bound) and rule.is_linear]
    # A group that lies in one block is over before its sum would save a wire.
    spread = [rule for rule in linear if max(rule.poly.atoms) < FIRST_FLAG and len(rule.terms) >= FEWEST_SUMMED_TERMS]
    summed = [rule for rule in spread if len({valid.block_of[atom] for atom in rule.poly.atoms}) > 1]
    with_sums = _Preparation(diagram, summed).gates(inf) if summed else None
    without = _Preparation(diagram, []).gates(_price(with_sums) if with_sums else inf)
    return min(filter(None, (without, with_sums)), key=_price)


def _price(gates: Gates) -> float:
    return cx_count(gates.ops) + CX_PER_QUBIT * gates.width


class _Sum:
    """A long rule's sum over the variables so far, with its value on each row of the table."""

    def __init__(self, rule: Bound, rows: int) -> None:
        self.weights = {variable: weight for (variable,), weight in rule.terms}
        least, most = rule.reach
        self.width = max(1, min(most - least, rule.high - least, most - rule.low).bit_length())
        self.values = np.zeros(rows, dtype=np.int64 if self.width < 62 else object)
        self.register: RunningSum | None = None  # made when it is first read

    def bits(self) -> np.ndarray:
        return (self.values[:, None] >> np.arange(self.width) & 1).astype(bool)


class _Preparation:
    """It keeps a table with a row for each value that the live wires and sums can have, and that row's node."""

    def __init__(self, diagram: Diagram, summed: Sequence[Bound]) -> None:
        self._diagram, self._summed, self._gates = diagram, summed, Gates(len(diagram.layers))
        self._wires: list[int] = []
        self._sums: list[_Sum] = []
        self._rows, self._nodes = np.zeros((1, 0), dtype=bool), np.zeros(1, dtype=np.intp)
        self._labelling: list[Gate] = []

    def gates(self, most: float) -> Gates | None:
        """None once it costs more than `most`, or where the sums take too many rows."""
        gates, layers, spent, counted = self._gates, self._diagram.layers, 0, 0
        for variable, layer in enumerate(layers):
            deadline.check()
            wires = len(self._wires) + sum(each.width for each in self._sums)
            if len(self._nodes) > ROWS_FOR_A_NODE * len(layer) + FEW_ROWS or len(self._wires) > MOST_WIRES // 2:
                if not self._summed:
                    if most < inf:  # sums serve, and take far fewer gates than numbers would
                        return None
                    self._label(len(layer))
                elif len(self._nodes) > ROWS_FOR_A_NODE * self._diagram.width + FEW_ROWS:
                    return None
            if self._summed and wires > MOST_WIRES:
                return None
            chances = self._diagram.chances[variable][self._nodes]
            self._turn(variable, variable, 2 * np.arctan2(np.sqrt(chances), np.sqrt(1 - chances)))
            self._advance(variable, layer)
            spent, counted = spent + cx_count(gates.ops[counted:]), len(gates.ops)
            if spent + cx_count(self._labelling) > most:
                return None
        gates.undo(self._labelling)
        return gates

    def _turn(self, target: int, done: int, angles: np.ndarray) -> None:
        """`done` variables have their values. A sum is read only where the wires do not tell the angle."""
        table = np.hstack([self._rows, *(each.bits() for each in self._sums)])
        own = len(self._wires)
        columns = needed_columns(table, angles, [*range(own, table.shape[1]), *range(own)])
        wires: list[int | None] = [*self._wires]
        for each in self._sums:
            if any(len(wires) <= column < len(wires) + each.width for column in columns):
                each.register = each.register or RunningSum(self._gates, each.width)
                each.register.hold(Poly({(at,): weight for at, weight in each.weights.items() if at < done}))
                wires += each.register.digits()
            else:
                wires += [None] * each.width
        look_up(
            self._gates, target, [wire for at in columns if (wire := wires[at]) is not None], table[:, columns], angles
        )

    def _label(self, nodes: int) -> None:
        labels = [self._gates.borrow() for _ in range((nodes - 1).bit_length())]
        with self._gates.recording() as writing:
            for place, label in enumerate(labels):
                self._turn(label, 0, pi * (self._nodes >> place & 1))
        self._labelling += writing
        self._wires, self._nodes = labels, np.arange(nodes)
        self._rows = (self._nodes[:, None] >> np.arange(len(labels)) & 1).astype(bool)

    def _advance(self, variable: int, layer: np.ndarray) -> None:
        """Extend each row by the variable's values, and drop the wires that the next node does not need."""
        self._sums += [_Sum(rule, len(self._nodes)) for rule in self._summed if rule.terms[0][0] == (variable,)]
        parents, values = np.nonzero(layer[self._nodes] != DEAD)
        nodes = layer[self._nodes[parents], values]
        for each in self._sums:
            weight = each.weights.get(variable, 0) % 2**each.width
            each.values = (each.values[parents] + values.astype(each.values.dtype) * weight) % 2**each.width
        for each in [each for each in self._sums if variable == max(each.weights)]:  # its rule is settled
            self._sums.remove(each)
            if each.register:
                each.register.release()
        rows, wires = np.column_stack([self._rows[parents], values > 0]), [*self._wires, variable]
        table = np.hstack([rows, *(each.bits() for each in self._sums)])
        kept = needed_columns(table, nodes, range(len(wires)))
        _, first = np.unique(
            np.packbits(np.column_stack([table[:, kept], nodes < 0]), axis=1), axis=0, return_index=True
        )
        live = [column for column in kept if column < len(wires)]
        self._wires, self._rows, self._nodes = [wires[column] for column in live], rows[first][:, live], nodes[first]
        for each in self._sums:
            each.values = each.values[first]
