"""Circuits that serve every subproblem of one shape. A model's coefficients become the angles of `rz` gates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Protocol

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit

CHOICES = 4  # of a register, on two qubits
_SIGNS = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])  # of each parity, for each choice
# The fewest CX on a line of four qubits that make all nine parities across two registers, and restore the qubits.
_ALL_PARITIES = ((3, 2), (1, 2), (2, 3), *((0, 1), (1, 2), (3, 2), (0, 1), (1, 2), (2, 3)) * 2, (0, 1), (1, 2), (0, 1))


class Template(Protocol):
    """Equal ones have the same circuit. Its gates join neighbours on a line."""

    @property
    def width(self) -> int: ...

    def circuit(self) -> QuantumCircuit:
        """Measured. Its `parameters` are in the order of a model's angles."""

    def __hash__(self) -> int: ...


def _parameters() -> Iterator[Parameter]:
    return (Parameter(f"a{number:07}") for number in count())


@dataclass(frozen=True)
class Bits:
    """QAOA for a QUBO, from bits that are each 1 with the chance `warm_start`.

    A QUBO is a matrix with the linear terms on its diagonal and the others below. A chain couples neighbours alone.
    """

    width: int
    is_chain: bool
    warm_start: float
    beta: tuple[float, ...]

    @cached_property
    def _meetings(self) -> list[tuple[int, int, int, bool]]:
        """A wire, the bits on it and on the next, and whether they change places."""
        bits, meetings = list(range(self.width)), []
        sweeps = 2 if self.is_chain else self.width
        for sweep in range(sweeps):
            # Swaps in the first sweep would only rename the bits, and those in the last serve no coupling.
            swaps = 0 < sweep < sweeps - 1
            for wire in range(sweep % 2, self.width - 1, 2):
                meetings.append((wire, bits[wire], bits[wire + 1], swaps))
                if swaps:
                    bits[wire], bits[wire + 1] = bits[wire + 1], bits[wire]
        return meetings

    def _layer(self, layer: int) -> list[tuple[int, int, int, bool]]:
        """Every second one runs backwards, and so brings the bits home."""
        if layer % 2 == 0:
            return self._meetings
        return [(wire, *((b, a) if swaps else (a, b)), swaps) for wire, a, b, swaps in reversed(self._meetings)]

    def circuit(self) -> QuantumCircuit:
        circuit, angles, wires = QuantumCircuit(self.width, self.width), _parameters(), range(self.width)
        turn, wire_of = 2 * math.asin(math.sqrt(self.warm_start)), list(wires)
        circuit.ry(turn, wires)
        for layer, beta in enumerate(self.beta):
            for wire in wire_of:
                circuit.rz(next(angles), wire)
            for wire, left, right, swaps in self._layer(layer):
                circuit.cx(wire, wire + 1)
                circuit.rz(next(angles), wire + 1)
                if swaps:
                    circuit.cx(wire + 1, wire)
                    wire_of[left], wire_of[right] = wire + 1, wire
                circuit.cx(wire, wire + 1)
            circuit.ry(-turn, wires)
            circuit.rz(2 * beta, wires)
            circuit.ry(turn, wires)
        circuit.measure(wire_of, wires)
        return circuit

    def angles(self, qubos: np.ndarray, gamma: Sequence[float]) -> np.ndarray:
        """For a QUBO, or for each of a stack."""
        couplings = np.tril(qubos, -1)
        couplings = couplings + np.swapaxes(couplings, -1, -2)
        fields = -np.diagonal(qubos, axis1=-2, axis2=-1) - couplings.sum(axis=-1) / 2
        columns = [fields[..., :0]]
        for layer, rate in enumerate(gamma):
            left, right = np.array([meeting[1:3] for meeting in self._layer(layer)], int).reshape(-1, 2).T
            columns += [rate * fields, rate * couplings[..., left, right] / 2]
        return np.concatenate(columns, axis=-1)


@dataclass(frozen=True)
class Registers:
    """QAOA with a Grover mixer on a chain of registers of up to four choices, each held as a binary number.

    That gives the distribution of one-hot registers on half of the qubits. In a QUBO, `CHOICES * register + choice`
    numbers the rows. Only neighbours in the chain are coupled.
    """

    registers: int
    beta: tuple[float, ...]

    @property
    def width(self) -> int:
        return 2 * self.registers

    @property
    def _couples(self) -> list[int]:
        """The first register of each, in an order that lets half of them run at once."""
        return [*range(0, self.registers - 1, 2), *range(1, self.registers - 1, 2)]

    def circuit(self) -> QuantumCircuit:
        circuit, angles = QuantumCircuit(self.width, self.width), _parameters()
        pairs = [(2 * register, 2 * register + 1) for register in range(self.registers)]

        def turn(qubit: int) -> None:
            circuit.sx(qubit)
            circuit.rz(next(angles), qubit)
            circuit.sxdg(qubit)

        def superpose() -> None:
            for low, high in pairs:
                turn(high)
                turn(low)
                circuit.cx(high, low)
                turn(low)

        superpose()
        for beta in self.beta:
            for low, high in pairs:
                circuit.rz(next(angles), low)
                circuit.rz(next(angles), high)
                circuit.cx(high, low)
                circuit.rz(next(angles), low)
                circuit.cx(high, low)
            for first in self._couples:
                for control, target, parity in _coupling():
                    circuit.cx(2 * first + control, 2 * first + target)
                    if parity:
                        circuit.rz(next(angles), 2 * first + target)
            for low, high in pairs:
                turn(low)
                circuit.cx(high, low)
                turn(low)
                turn(high)
                circuit.x([low, high])
                circuit.cp(-beta, low, high)
                circuit.x([low, high])
            superpose()
        circuit.measure(range(self.width), range(self.width))
        return circuit

    def angles(self, qubos: np.ndarray, sizes: np.ndarray, gamma: Sequence[float]) -> np.ndarray:
        """For a stack of QUBOs, and a row of the registers' sizes for each."""
        count, turns = len(qubos), np.array([_turns(size) for size in range(1, CHOICES + 1)])[sizes - 1]
        blocks = qubos.reshape(count, self.registers, CHOICES, self.registers, CHOICES)
        own = np.diagonal(qubos, axis1=1, axis2=2).reshape(count, -1, CHOICES) @ _SIGNS / CHOICES
        masks, joint = [parity for _, _, parity in _coupling() if parity], []
        for first in self._couples:
            parities = _SIGNS @ blocks[:, first + 1, :, first] @ _SIGNS / CHOICES**2
            own[:, first] += parities[:, 0]
            own[:, first + 1] += parities[:, :, 0]
            joint.append(parities.reshape(count, -1)[:, masks])
        phases = 2 * np.hstack([own[:, :, 1:].reshape(count, -1), *joint])
        forth, back = turns.reshape(count, -1), -turns[:, :, ::-1].reshape(count, -1)
        return np.hstack([forth, *(part for rate in gamma for part in (rate * phases, back, forth))])


def _coupling() -> Iterator[tuple[int, int, int]]:
    """Each CX between two registers, and the parity across both that it is the first to make, or else 0."""
    wires, made = [1, 2, 4, 8], set[int]()
    for control, target in _ALL_PARITIES:
        wires[target] ^= wires[control]
        parity = wires[target]
        yield control, target, parity if all(divmod(parity, CHOICES)) and parity not in made else 0
        made.add(parity)


def _turns(size: int) -> tuple[float, float, float]:
    """For the even superposition of the numbers below `size`: the high qubit's turn, and the low one's two."""
    if_clear, if_set = math.pi / 2 * (size > 1), math.pi / 2 * (size > 3)
    high = 2 * math.asin(math.sqrt(max(0, size - 2) / size))
    return high, (if_clear - if_set + math.pi) / 2, (if_clear + if_set - math.pi) / 2
