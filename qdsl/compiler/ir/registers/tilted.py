"""TRANSITION"""

from qdsl.compiler.ir.registers.bit import Bit
from qdsl.compiler.ir.states.warm import WarmState


def TiltedBit(qubits, favoured, tilt):  # type: ignore[no-untyped-def]  # noqa: N802
    return WarmState(Bit(qubits), favoured, tilt)
