"""A sum of bits that is kept in scratch qubits while its terms change.

Adding in the Fourier basis costs two CX for each term and digit, and needs no carry qubits. See Draper, "Addition on a
Quantum Computer", arXiv:quant-ph/0008033.
"""

from math import pi

from qdsl.compiler.ir.gates import Gate, Gates
from qdsl.compiler.ir.parities import parity_phases, z_terms
from qdsl.model.polynomial import Poly, variable, without_zeros


class RunningSum:
    """It holds a polynomial modulo 2^width. No bit may change while it is among the terms."""

    def __init__(self, gates: Gates, width: int) -> None:
        self._gates, self.held = gates, Poly()
        self.qubits = [gates.borrow() for _ in range(width)]
        self._reading: list[Gate] | None = None  # the gates that left the Fourier basis
        for qubit in self.qubits:
            gates.add("h", qubit)

    def hold(self, poly: Poly) -> None:
        """It pays only for the terms that differ from those that it holds."""
        change, self.held, width = poly - self.held, poly, len(self.qubits)
        if not change:
            return
        self._to_fourier_basis()
        multiples = Poly()
        for place, qubit in enumerate(self.qubits):
            residues = without_zeros({term: value % (2 << place) for term, value in change.items()})
            multiples.accumulate(residues * variable(qubit), 2 ** (width - place - 1))
        self._turn(multiples)

    def digits(self) -> list[int]:
        """The qubits, now with the sum in two's complement, lowest digit first."""
        if self._reading is None:
            with self._gates.recording() as self._reading:
                for place, qubit in enumerate(self.qubits):
                    lowest = len(self.qubits) - 1 - place
                    lower = enumerate(self.qubits[:place])
                    self._turn(Poly({tuple(sorted((each, qubit))): -(2 ** (lowest + k)) for k, each in lower}))
                    self._gates.add("h", qubit)
        return self.qubits

    def release(self) -> None:
        self.hold(Poly())
        self._to_fourier_basis()
        for qubit in self.qubits:
            self._gates.add("h", qubit)
        self._gates.release(self.qubits)

    def _to_fourier_basis(self) -> None:
        self._gates.undo(self._reading or ())
        self._reading = None

    def _turn(self, multiples: Poly) -> None:
        """exp(2 pi i multiples / 2^width)."""
        full = 2 ** len(self.qubits)
        parity_phases(self._gates, {term: -2 * pi * (share / full) for term, share in z_terms(multiples).items()})
