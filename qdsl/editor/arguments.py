"""The named arguments of kinds and functions."""

from qdsl.editor.outline import Token, depth, expects_kind
from qdsl.model.functions import FUNCTIONS
from qdsl.model.kinds import KINDS

ARGUMENT_MEANINGS = {
    "start": "The first stop, which is always visited.",
    "end": "The path's last stop, which is always visited.",
    "depot": "Where trips begin and end. With named vehicles it may be a mapping by vehicle.",
    "demand": "What each stop needs of a vehicle's capacity.",
    "capacity": "The most demand that one trip may serve. With named vehicles it may be a mapping by vehicle.",
    "vehicles": "The most trips, or a set of named vehicles with at most one trip each.",
    "optional": "True, or the set of stops that may be left out.",
    "travel": "The matrix of travel times.",
    "window": "For each location, (open, close). Service starts inside it, and an early vehicle waits.",
    "service": "For each location, how long a vehicle stays.",
    "vehicle": "One of the route's named vehicles.",
}


def labels_after(before: list[Token]) -> list[str]:
    """The names that an argument may have here, less those that the call has already."""
    if not before or before[-1].text != ",":
        return []
    opener = next((at for at in reversed(range(len(before))) if depth(before[at:]) == 1), 0)
    if not opener or before[opener].text != "(":
        return []
    callee = before[opener - 1].text
    if expects_kind(before[: opener - 1]) and callee in KINDS:
        names = [*KINDS[callee].required[1:], *KINDS[callee].optional]
    else:
        names = ["vehicle"] if callee in FUNCTIONS and FUNCTIONS[callee].takes_vehicle else []
    given = {before[at - 1].text for at in range(opener + 1, len(before)) if before[at].text == "="}
    return [name for name in names if name not in given]
