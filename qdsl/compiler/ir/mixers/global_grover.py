"""One Grover mixer about the initial state of all registers together."""

from dataclasses import dataclass

from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.registers.register import Register


@dataclass(frozen=True)
class GlobalMixer(GroverMixer):
    name = "global"
    is_global = True

    def suits(self, register: Register) -> bool:
        return True
