"""Bits to qubits."""

from dataclasses import replace

from qdsl.compiler.ir.clock import Clock
from qdsl.compiler.ir.flags import FIRST_FLAG, Oracle, Returns
from qdsl.compiler.ir.normal import bit_of, substitute
from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.registers.register import Register
from qdsl.compiler.plan.structure import Structure
from qdsl.model.polynomial import Poly, constant, variable


class Layout:
    """Gives each group a run of qubits, and each other open bit one of its own."""

    def __init__(self, structure: Structure) -> None:
        self._encoding = structure.encoding
        self._images = {bit: constant(value) for bit, value in structure.fixed.items()}
        self._eliminated = structure.eliminated
        self._group_of = {bit: group for group in structure.groups for bit in group.bits}
        self._placed = 0
        self.registers: list[Register] = []
        self.literals: list[int] = []  # of each qubit
        self.width = 0
        self.place_new_bits()

    def place_new_bits(self) -> None:
        """Catch up with the encoding, which gains slack bits as penalties are made."""
        for bit in self._encoding.bits[self._placed :]:
            if bit not in self._images and bit not in self._eliminated:
                self._place(self._group_of[bit].register if bit in self._group_of else Bit((bit,)))
        self._placed = len(self._encoding.bits)

    def returns(self) -> tuple[Returns, ...]:
        def qubits(bits: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(min(self.image(bit).atoms) for bit in bits)

        return tuple(
            replace(returns, places=tuple(map(qubits, returns.places)), choices=qubits(returns.choices))
            for returns in self._encoding.returns.values()
            if returns.flags
        )

    def dividers(self) -> tuple[Oracle, ...]:
        oracles = (oracle for steps in self._encoding.steps.values() for oracle in steps.dividers)
        return tuple(Oracle(oracle.flag, substitute(oracle.formula, self.image)) for oracle in oracles)

    def clocks(self) -> tuple[Clock, ...]:
        return tuple(clock.with_polys(self.express_bits) for clock in self._encoding.clocks)

    def image(self, bit: int) -> Poly:
        if bit >= FIRST_FLAG:
            return self._images.get(bit, variable(bit))
        if bit not in self._images:
            spelled = self._eliminated[bit] if bit in self._eliminated else self._encoding.arc_image(bit)
            assert spelled is not None
            self._images[bit] = self.express_bits(spelled)
        return self._images[bit]

    def settle(self, flag: int, value: bool) -> None:
        """For a flag that is the same on all reachable states."""
        self._images[flag] = constant(int(value))

    def is_derived(self, bit: int) -> bool:
        """Whether the bit is sure to be 0 or 1 only on states that spell a route."""
        return bit in self._eliminated or self._encoding.may_stray(bit)

    def express_bits(self, poly: Poly) -> Poly:
        return poly.substitute(self.image)

    def express_atoms(self, poly: Poly) -> Poly:
        return self.express_bits(self._encoding.lower(poly))

    def _place(self, register: Register) -> None:
        qubits = tuple(range(self.width, self.width + len(register.qubits)))
        for literal, qubit in zip(register.qubits, qubits, strict=True):
            self._images[bit_of(literal)] = variable(qubit) if literal >= 0 else 1 - variable(qubit)
        self.registers.append(replace(register, qubits=qubits))
        self.literals += register.qubits
        self.width += len(qubits)
