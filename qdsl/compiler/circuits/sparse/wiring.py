"""Following the qubits over a chip's sites, and writing their gates there."""

from collections.abc import Collection, Mapping, Sequence

from qdsl.compiler.circuits.sparse.chip import Chip
from qdsl.compiler.circuits.sparse.timetable import Step
from qdsl.compiler.ir.gates import Angle, Gate, scaled
from qdsl.model.polynomial import Monomial


class Wiring:
    def __init__(self, chip: Chip, start: Sequence[int]) -> None:
        self.chip = chip
        self.site = list(start)
        self.held = {site: qubit for qubit, site in enumerate(start)}

    def phase(self, steps: Sequence[Step], terms: Mapping[Monomial, Angle], in_plus: Collection[int]) -> list[Gate]:
        """The first CX onto a qubit that is `in_plus` does nothing, and is left out."""
        gates: list[Gate] = []
        fresh = set(in_plus)
        for a, b, couples, swaps in steps:
            if self.held.get(a) in fresh:
                a, b = b, a
            is_spared = a in self.held and self.held.get(b) in fresh
            angle = None
            if couples:
                pair = tuple(sorted((self.held[a], self.held[b])))
                angle = scaled(terms[pair], 2)
                fresh.difference_update(pair)
            if swaps:
                gates += self._swap(a, b, angle)[is_spared:]
            elif is_spared and self.chip.coupling > 1:
                gates += [("rz", (b,), angle), ("cx", (a, b), None)]
            else:
                gates.append(("rzz", (a, b), angle))
        return gates + [("rz", (self.site[term[0]],), scaled(terms[term], 2)) for term in terms if len(term) == 1]

    def in_order(self, gates: Sequence[Gate], returns: bool) -> list[Gate]:
        """Gates that do not commute, each after the swaps that it needs. If it `returns`, no qubit ends elsewhere."""
        placed: list[Gate] = []
        trail: list[tuple[int, int]] = []
        for name, qubits, angle in gates:
            while len(qubits) == 2 and not self.chip.cx[self.site[qubits[0]], self.site[qubits[1]]]:
                here = self.site[qubits[0]]
                onward = int(self.chip.towards[self.site[qubits[1]], here])
                placed += self._swap(here, onward)
                if trail and set(trail[-1]) == {here, onward}:
                    trail.pop()
                else:
                    trail.append((here, onward))
            placed.append((name, tuple(self.site[qubit] for qubit in qubits), angle))
        for a, b in reversed(trail if returns else []):
            placed += self._swap(a, b)
        return placed

    def arriving(self, gates: Sequence[Gate]) -> tuple[list[Gate], list[int]]:
        """The gates, routed so that the qubits end where they are, and the sites on which they must then start."""
        earlier = Wiring(self.chip, self.site)
        return earlier.in_order(gates[::-1], returns=False)[::-1], earlier.site

    def _swap(self, a: int, b: int, angle: Angle | None = None) -> list[Gate]:
        """With a ZZ rotation by the angle. An empty site is at 0, which saves a CX."""
        if a not in self.held:
            a, b = b, a
        gates: list[Gate] = [("cx", (a, b), None), ("cx", (b, a), None)]
        if b in self.held:
            gates.append(gates[0])
        if angle is not None:
            gates.insert(1, ("rz", (b,), angle))
        for site, qubit in ((b, self.held.pop(a)), (a, self.held.pop(b, None))):
            if qubit is not None:
                self.held[site], self.site[qubit] = qubit, site
        return gates
