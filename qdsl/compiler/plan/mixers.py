"""Which mixer each register gets. The rules for `auto` are measured: see the manual's tables."""

from collections.abc import Sequence
from math import prod

from qdsl.compiler.ir.registers.register import Register

# Few trips have few distinct costs, which one Grover mixer separates almost perfectly. With more,
# exchanges win, because they can follow the cost's structure.
MOST_TRIP_STATES_FOR_GLOBAL = 200
# With optional stops most exchanges move stops that are not served, and the global mixer does as well for longer.
MOST_OPTIONAL_STATES_FOR_GLOBAL = 2**13


def choose_mixers(registers: Sequence[Register], asked: str, has_trips: bool, may_skip: bool) -> tuple[str, ...]:
    most = MOST_OPTIONAL_STATES_FOR_GLOBAL if may_skip else MOST_TRIP_STATES_FOR_GLOBAL if has_trips else 0
    if asked == "auto" and prod(register.size for register in registers) <= most:
        asked = "global"
    return tuple(asked if asked in ("global", *register.mixers) else register.mixers[0] for register in registers)
