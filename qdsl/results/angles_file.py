"""Angles from an earlier run: the JSON of `solve` or `compile`, or a decoder file."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qdsl._support import stored
from qdsl._support.errors import QdslError
from qdsl._support.files import read_source
from qdsl.compiler.ir.angles import Angles
from qdsl.options.checks import angle_options, checked
from qdsl.options.stages import LayerOptions, PlanOptions
from qdsl.results.angles_for import AnglesFor

_REPAIR = "give the output of `solve --json` or `compile --train --json`, or a decoder file"


class SavedAngles(NamedTuple):
    angles: Angles
    made_for: AnglesFor | None  # None in a file without `angles_for`


def _content(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_source(path).text)
    except (ValueError, RecursionError):
        raise QdslError(f"the angles file {path} is not valid JSON", _REPAIR) from None
    if isinstance(content, dict) and content.get("format") == "qdsl decoder":
        with stored.opened("decoder", path) as decoder:
            content = dict(decoder["facts"])
    if isinstance(content, dict) and "gamma" in content:
        content = {"angles": content}
    if not isinstance(content, dict) or not isinstance(content.get("angles"), dict):
        raise QdslError(f"{path} holds no angles", _REPAIR)
    return content


def saved_width(path: Path) -> int | None:
    """The qubits of the circuit that the angles were trained on, where the file says."""
    return qubits if type(qubits := _content(path).get("qubits")) is int else None


def given_angles(layers: LayerOptions) -> tuple[Angles | None, AnglesFor | None]:
    """The angles that the options fix, and the circuit that they name."""
    if isinstance(layers.angles, Path):
        return read_angles(layers.angles)
    circuit = layers.angles and layers.angles.get("circuit")
    angles = Angles(layers.gamma, layers.beta, layers.mu) if layers.gamma and layers.beta else None
    return angles, described(circuit) if circuit else None


def read_angles(path: Path) -> SavedAngles:
    content = _content(path)
    try:
        angles = Angles(**angle_options(content["angles"]))
    except QdslError as error:
        raise QdslError(f"the angles in {path} cannot be read: {error.cause}", _REPAIR) from None
    try:
        return SavedAngles(angles, described(content["angles_for"]) if content.get("angles_for") else None)
    except (QdslError, LookupError, TypeError, ValueError, AttributeError, OverflowError):
        repair = "restore it from a copy, or delete that key to use the angles as they are"
        raise QdslError(f"`angles_for` in {path} is damaged", repair) from None


def described(fields: Mapping[str, Any]) -> AnglesFor:
    options = {name: checked(name, value) for name, value in fields["options"].items() if value is not None}
    made_for = AnglesFor(
        ansatz=checked("ansatz", fields["ansatz"]),
        depth=checked("depth", fields["depth"]),
        options=PlanOptions(**options),
        adapted=bool(fields["adapted"]),
        strategy=str(fields["strategy"]),
        mixers=list(map(str, fields["mixers"])),
        cost_scales=list(map(float, fields["cost_scales"])),
        mixer_scale=float(fields["mixer_scale"]),
        fingerprint=str(fields["fingerprint"]),
        warm=bool(fields.get("warm")),
        capped=bool(fields.get("capped")),
        truncated=bool(fields.get("truncated")),
    )
    if not all(
        0 < scale < math.inf for scale in (made_for.cost_scales[0], *made_for.cost_scales, made_for.mixer_scale)
    ):
        raise ValueError("a scale is positive")
    return made_for
