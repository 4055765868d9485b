"""Refusing a state that will not fit, before any of it is allocated."""

from qdsl._support import limits
from qdsl._support.errors import LimitError
from qdsl._support.memory import available_bytes
from qdsl.compiler.ir.plan import Plan

BYTES_PER_STATE = 96  # at the peak: the tables while they are sorted into levels, or a gradient's two states
ADVICE = "make the model smaller (--first N), let the mixer keep more if you forced a --strategy, or only compile it"


def check_fits(plan: Plan) -> None:
    if not plan.is_counted:
        raise LimitError(
            f"simulating this model takes roughly {limits.describe(plan.states)} states, too many to list", ADVICE
        )
    limits.check("states", plan.states, "simulating this model takes {} states", ADVICE)
    tables = sum(register.table_bytes for register in plan.registers)
    check_bytes(plan.states * BYTES_PER_STATE + tables, f"{plan.states:,} states")


def check_bytes(needed: int, what: str) -> None:
    if needed > (available := available_bytes()):
        cause = f"simulating {what} needs {needed / 1e9:.1f} GB"
        raise LimitError(f"{cause}, and this machine has {available / 1e9:.1f} GB of free memory", ADVICE)


def fits(plan: Plan) -> bool:
    try:
        check_fits(plan)
    except LimitError:
        return False
    return True
