"""The mixers, by name."""

from collections.abc import Iterable

from qdsl.compiler.ir.mixers.global_grover import GlobalMixer
from qdsl.compiler.ir.mixers.grover import GroverMixer
from qdsl.compiler.ir.mixers.guarded import GuardedMixer
from qdsl.compiler.ir.mixers.mixer import Mixer
from qdsl.compiler.ir.mixers.x import XMixer
from qdsl.compiler.ir.mixers.xy import XYMixer
from qdsl.compiler.ir.registers.register import Register

MIXERS: dict[str, Mixer] = {
    mixer.name: mixer for mixer in (XMixer(), XYMixer(), GroverMixer(), GlobalMixer(), GuardedMixer())
}


def mixers_for(registers: Iterable[Register], name: str) -> tuple[Mixer, ...]:
    """What the option `mixer` means. Under `auto` each register has its default."""
    return tuple(mixer_for(register, MIXERS.get(name)) for register in registers)


def mixer_for(register: Register, wanted: Mixer | None) -> Mixer:
    """The wanted mixer where it suits the register, and else the register's default."""
    return wanted if wanted and wanted.suits(register) else MIXERS[register.default_mixer]
