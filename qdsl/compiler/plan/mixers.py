"""TRANSITION"""

from qdsl.compiler.ir.mixers.table import mixers_for


def choose_mixers(registers, asked, *_):  # type: ignore[no-untyped-def]
    return mixers_for(registers, asked)
