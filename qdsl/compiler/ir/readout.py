"""From measured bits to a value for each decision."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from qdsl.model.model import Decision, Model
from qdsl.model.numbers import Number
from qdsl.model.polynomial import Poly, linear, variable

Readout = Sequence[Sequence[Poly]]  # for each decision, its atoms in terms of the measured bits


def spelling(decision: Decision, one_hot_integers: Mapping[int, Mapping[int, int]]) -> list[Poly]:
    """What is read of a decision. A one-hot integer reads as out of its range unless exactly one bit is 1."""
    if (bits := one_hot_integers.get(decision.first_atom)) is None or not decision.kind.bounds:
        return list(map(variable, decision.read_atoms))
    low, high = decision.kind.bounds
    below = 2 * low - high - 1
    return [linear((bit, value - below) for value, bit in bits.items()) + below]


def read_atoms(readout: Readout, qubits_at_one: Iterable[int]) -> Iterator[list[int]]:
    bits = dict.fromkeys(sorted(qubits_at_one), 1)
    return ([int(_value(atom, bits)) for atom in atoms] for atoms in readout)


def _value(atom: Poly, bits: Mapping[int, int]) -> Number:
    """A dense polynomial has more terms than the bits at 1 have subsets."""
    if len(atom) >> len(bits) < 2:
        return atom.evaluate(bits)
    return sum(atom.get(subset, 0) for size in range(len(bits) + 1) for subset in combinations(bits, size))


def read_values(model: Model, readout: Readout, qubits_at_one: Iterable[int]) -> list[Any] | None:
    """None if the bits do not spell a value for each decision."""
    values = []
    for decision, atoms in zip(model.decisions, read_atoms(readout, qubits_at_one), strict=True):
        value = decision.kind.read(atoms)
        if value is None:
            return None
        values.append(value)
    return values
