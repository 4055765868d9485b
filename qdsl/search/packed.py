"""A round's subproblems as one job: a packed template, and a binding for each set of partitions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qdsl.running.backends.backend import Counts, Submission

if TYPE_CHECKING:
    from qdsl.compiler.circuits.packing import Packer
    from qdsl.compiler.circuits.templates import Template

_packer: "Packer | None" = None  # the last one, so that a forecast and its run share their templates


@dataclass(frozen=True)
class Parts:
    """Small models of one shape."""

    template: "Template"
    angles: np.ndarray  # a row for each


def submission(parts: Parts, device: Any, side_by_side: bool, shots: int, seed: int) -> Submission:
    from qdsl.compiler.circuits.packing import Packer

    global _packer
    if (packer := _packer) is None or not packer.serves(device, side_by_side):
        packer = _packer = Packer(device, side_by_side)
    pack = packer.pack(parts.template, len(parts.angles))
    return Submission([pack.circuit], shots, seed, bindings=[pack.bindings(parts.angles)])


def outcomes(parts: Parts, counts: Sequence[Counts], shots: int, random: np.random.Generator) -> np.ndarray:
    """A row of shots for each model, in random order and no more than were asked for: twirling rounds them up.

    The count of partitions is read from the keys, since a resumed run may collect a job of an earlier calibration.
    """
    partitions = [_by_partition(each, parts.template.width) for each in counts]
    return np.vstack([random.permuted(each, axis=1)[:, :shots] for each in partitions])[: len(parts.angles)]


def _by_partition(counts: Counts, width: int) -> np.ndarray:
    bits = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)[:, ::-1] - ord("0")
    values = bits.reshape(len(counts), -1, width) @ (1 << np.arange(width))
    return np.sort(np.repeat(values, list(counts.values()), axis=0).T)  # the order of the keys must not matter
