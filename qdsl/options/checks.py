"""The values that each option may take, checked in one place for the command line and for Python."""

import math
import os
from collections.abc import Mapping, Set
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from qdsl._support.errors import QdslError, suggest
from qdsl.options.choices import CHOICES

_LEAST_WHOLE = {
    "depth": 1,
    "shots": 1,
    "train_shots": 1,
    "seed": 0,
    "max_size": 1,
    "refine": 0,
    "workers": 1,
    "rounds": 1,
    "bond_limit": 1,
}
_ANGLES = ("gamma", "beta", "mu")


def checked(name: str, value: Any) -> Any:
    """The value in the type that its stage expects."""
    shown = name.replace("_", "-")
    if name in CHOICES and not (isinstance(value, str) and value in CHOICES[name]):
        raise QdslError(f"there is no {shown} `{value}`", suggest(str(value), CHOICES[name]))
    if name in _LEAST_WHOLE:
        if isinstance(value, bool) or not isinstance(value, Integral) or value < _LEAST_WHOLE[name]:
            raise QdslError(f"{shown} must be a whole number from {_LEAST_WHOLE[name]} up, not {value!r}")
        return int(value)
    if name in _ANGLES:
        return angle_list(name, value)
    if name in ("penalty_weight", "time_limit", "qpu_budget"):
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise QdslError(f"{shown} must be a positive number, not {value!r}")
        return float(value)
    if name in ("reduce", "wait", "repair", "controls"):
        return truth_value(name, value)
    if name in ("receipt", "checkpoint"):
        if not isinstance(value, str | os.PathLike) or not Path(value).name or "\0" in str(value):
            raise QdslError(f"{name} must be a file name, not {value!r}")
        return Path(value)
    if name == "angles" and not isinstance(value, Mapping):
        return Path(value)
    if name == "start" and hasattr(value, "solution"):  # a result, of which the options need no more
        return {"solution": value.solution, "status": None}
    if name == "start" and hasattr(value, "tolist"):
        return value.tolist()
    if name == "scheduler" and not (isinstance(value, str) and value.strip()):
        raise QdslError(f"scheduler must be an address, not {value!r}", "write, say, tcp://127.0.0.1:8786")
    if name == "limits" and not isinstance(value, Mapping):
        raise QdslError("limits maps names to numbers", 'write limits={"states": 10**8}')
    if name == "callback" and not callable(value):
        raise QdslError(f"callback must be a function, not a {type(value).__name__}", "write, say, callback=print")
    return value


def angle_options(angles: Any) -> dict[str, Any]:
    """The options that an `Angles`, or its dict, stands for."""
    lists = angles.to_dict() if hasattr(angles, "gamma") and hasattr(angles, "to_dict") else angles
    repair = 'give program.train(), result.angles, or {"gamma": [...], "beta": [...]}'
    if not isinstance(lists, Mapping):
        raise QdslError(f"angles must be an Angles, its dict or a file name, not a {type(angles).__name__}", repair)
    for name in lists:
        if name not in _ANGLES:
            raise QdslError(f"angles have no `{name}`", suggest(str(name), _ANGLES, repair))
    if lists.get("gamma") is None or lists.get("beta") is None:
        raise QdslError("angles need both gamma and beta", repair)
    return dict(lists)


def truth_value(name: str, value: Any) -> bool:
    """A text such as "no" would count as true."""
    if getattr(value, "shape", ()) != () or value not in (True, False):
        raise QdslError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def angle_list(name: str, value: Any) -> list[float]:
    try:
        entries = value.split(",") if isinstance(value, str) else [value] if isinstance(value, Real) else value
        is_misread = isinstance(value, Mapping | Set | bytes | bool)  # keys, no order, character codes, a switch
        angles = [] if is_misread else [float(entry) for entry in entries]
    except (TypeError, ValueError, OverflowError):
        angles = []
    if not angles or not all(map(math.isfinite, angles)):
        raise QdslError(
            f"{name} must be a list of finite numbers, not {value!r}", f"give one a layer, as in --{name} 0.1,0.2"
        )
    return angles
