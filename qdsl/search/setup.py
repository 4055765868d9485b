"""From a user's options, and any checkpoint, to what a decomposition runs with."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from qdsl._support import stored
from qdsl._support.checkpoint import Checkpoint, peek
from qdsl._support.errors import QdslError
from qdsl.formats.starts.reading import read_start
from qdsl.model.model import Model
from qdsl.options.bundle import Options, names
from qdsl.options.stages import SuppressionOptions
from qdsl.running.backends.backend import Backend
from qdsl.running.backends.choice import device_of, is_ibm, names_ibm, resolve
from qdsl.running.backends.local import Ideal
from qdsl.running.budget import Metered, check_budget, refuse_budget
from qdsl.search.choice import Method, neighbourhood_for
from qdsl.search.neighbourhood import Neighbourhood, Values
from qdsl.search.settings import CONTROLS, Settings, Sizes, check_baseline, settle, with_saved_defaults

_CHECKPOINT = "checkpoint"


@dataclass(frozen=True)
class Setup:
    neighbourhood: Neighbourhood
    sizes: Sizes
    settings: Settings
    backend: Metered
    start: Values | None
    path: Path | None  # of the checkpoint

    def control(self, name: str, most_rounds: int | None, start: Values | None) -> "Setup":
        """The same run with a control for its circuits. It is classical, so it has no device, budget or file."""
        settings = replace(self.settings, baseline=name, most_rounds=most_rounds)
        return replace(self, settings=settings, backend=Metered(Ideal("subspace"), None), start=start, path=None)

    def checkpoint(self) -> Checkpoint:
        """A run from one start is not the run from another, or from none."""
        path, digest = self.path, _digest(self.start)
        settings = asdict(self.settings) | {"start": digest}
        del settings["most_rounds"]  # it follows the budget, which a resume may change

        def check(content: dict[str, Any]) -> None:
            if (saved := content["settings"].get("start")) != digest:
                which = "no --start" if saved is None else "a --start" if digest is None else "another --start"
                raise QdslError(f"{path} was made with {which}", "start as it did, or name another checkpoint file")

        peek(_CHECKPOINT, path, check)
        return Checkpoint(_CHECKPOINT, path, self.neighbourhood.fingerprint, settings)


def set_up(
    model: Model, options: Options, start: Values | None, methods: Sequence[Method] | None, sends: bool = True
) -> Setup:
    """`sends` is False for a forecast, which is of a run from its beginning."""
    check_baseline(options)  # before a checkpoint fills in what was left open
    path = options.work.checkpoint
    neighbourhood = neighbourhood_for(model, path, methods)
    if options.warm.start is not None:
        start = read_start(model, options.warm.start)
    if path is None and sends and _is_for_hardware(options):
        path = _own_checkpoint(neighbourhood, options, start)
    options = peek(_CHECKPOINT, path, lambda content: _as_saved(options, content["settings"])) or options
    is_plain = peek(_CHECKPOINT, path, lambda content: not content["settings"].get("is_packed"))
    sizes = neighbourhood.sizes if is_plain else neighbourhood.sizes.chosen(options)
    backend = _backend(options, sizes)
    if backend.device is not None:
        options = options.replaced(receipt=None)  # which names the rounds' receipts, and is not for one circuit alone
    settings = settle(options, backend.name, sizes.within(_room(options, backend)))
    if settings.baseline:
        refuse_budget(options, "a baseline runs no circuit", "leave out --baseline")
    check_budget(options, backend)
    if not backend.is_hardware:
        options.warn_unused(names(SuppressionOptions), f"it is for IBM's devices, and this run is on {backend.name}")
    if backend.device is not None or settings.is_packed:
        idle = ["scheduler"] + ["workers"] * (options.work.workers != 1)
        options.warn_unused(idle, "on a device, each round is one job")
    return Setup(neighbourhood, sizes, settings, Metered(backend, options.sampling.qpu_budget), start, path)


def _is_for_hardware(options: Options) -> bool:
    asked = options.sampling.backend
    return (names_ibm(asked) or is_ibm(asked)) and not options.decomposition.baseline


def _room(options: Options, backend: Backend) -> int | None:
    """The qubits of the device, or of the one that a control stands in for. That needs no account at IBM."""
    device, asked = backend.device, options.sampling.backend
    if device is None and options.decomposition.baseline in CONTROLS and not names_ibm(asked):
        device = resolve(asked).device if isinstance(asked, str) else device_of(asked)
    return getattr(device, "num_qubits", None)


def _own_checkpoint(neighbourhood: Neighbourhood, options: Options, start: Values | None) -> Path:
    """Paid rounds are never left in memory alone. The name follows from the command, so repeating that finds it."""
    backend = device_of(options.sampling.backend)
    asked = [options[name] for name in ("max_size", "refine", "shots", "depth", "mixer", "seed")]
    asked += [getattr(backend, "name", backend).lower(), neighbourhood.fingerprint(), _digest(start)]
    path = Path(f"qdsl-{stored.fingerprint(asked)[:8]}.checkpoint.json")
    if path.is_file():
        logging.getLogger("qdsl").info("Resuming the unfinished run in %s. Delete that file to start afresh", path)
    return path


def _as_saved(options: Options, saved: dict[str, Any]) -> Options:
    """`ibm` stays with the device that it picked, though another may be less busy by now."""
    asked = options.sampling.backend
    if isinstance(asked, str) and asked.lower() == "ibm" and saved["backend"].startswith("ibm_"):
        options = options.replaced(backend=saved["backend"])
    if saved.get("baseline") and saved["backend"] == "subspace":  # guesses once ran so under any backend's name
        options = options.replaced(backend="subspace")
    return with_saved_defaults(options, saved)


def _backend(options: Options, sizes: Sizes) -> Backend:
    """`ibm` picks a device that holds the largest small model."""
    asked = options.decomposition
    qubits = sizes.qubits(asked.max_size or sizes.on_circuits.max_size)
    backend = resolve(
        None if asked.baseline else options.sampling.backend, qubits, options.suppression, options.sampling.bond_limit
    )
    return Ideal("subspace") if backend.name == "auto" else backend


def _digest(start: Values | None) -> str | None:
    return None if start is None else hashlib.sha256(repr(start).encode()).hexdigest()
