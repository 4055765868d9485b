"""Which circuit do bare angles belong to? Nothing else looks at the values of angles.

Bare `gamma`, `beta` and `mu` name no circuit. Written by hand, they run the plain plan. Printed by a command and given
back to it, they run that command's circuit. So they run the plain plan unless they are what training gives on another.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from qdsl._support import limits, progress
from qdsl._support.warning import warn
from qdsl.compiler.ir.angles import Angles
from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.options.bundle import Options
from qdsl.options.stages import DEFAULT_DEPTH
from qdsl.policy import modes
from qdsl.policy.design import trained_design
from qdsl.policy.plans import plain_plan
from qdsl.results.angles_for import fingerprint
from qdsl.running.compilation import Compilation, Design
from qdsl.simulate.estimators import StateEstimator
from qdsl.train.gradient import polish
from qdsl.train.schedules import angle_units, ramps
from qdsl.train.trainer import Trainer

ROUNDING = 0.02  # of the largest angle of its name, by which printing with three digits may move one


def design_for_bare_angles(angles: Angles, plain: Ansatz, options: Options, device: Any) -> Design:
    own, rival = fingerprint(plain.plan), None
    for design, is_this_command in _trained_designs(plain, options, device):
        if fingerprint(design.ansatz.plan) == own:
            continue
        if _are_trained_on(design, angles, options):
            return replace(design, given_angles=angles)
        rival = rival or (design if is_this_command else None)
    if rival:
        _warn_of_plain_plan()
    return Design(plain, angles)


class BareAngleCircuits:
    """The same rule for the bare angles that a program is given, one set after another."""

    def __init__(self, own: Compilation) -> None:
        self._own, self._plain = own, dict[int, Compilation]()

    @cached_property
    def _trained(self) -> np.ndarray:
        with progress.following(None, "training"):
            return self._own.ansatz.to_matrix(
                self._own.train(self._own.options.replaced(callback=None, train_on="auto"))
            )

    def circuit(self, angles: Angles) -> Compilation:
        """A program for a device, or with more layers, keeps the angles that fit its own circuit."""
        own, ansatz = self._own, self._own.ansatz
        has_diagrams = ansatz.plan.strategy == "feasible" != own.options.plan.strategy and not own.given_angles
        if has_diagrams and not (_fit(angles, ansatz) and _agree(ansatz.to_matrix(angles), self._trained)):
            _warn_of_plain_plan()
        elif not (ansatz.is_deepened and len(angles.gamma) == DEFAULT_DEPTH):
            return own
        depth = own.options.layers.depth or len(angles.gamma)
        if depth not in self._plain:
            with limits.raised(own.options.limits):
                design = Design(Ansatz(plain_plan(own.model, own.options.plan), depth))
            self._plain[depth] = Compilation(own.model, own.options, design, own.backend, own.modes)
        return self._plain[depth]


def _warn_of_plain_plan() -> None:
    cause = "these angles name no circuit, so they run the plain plan, and training would choose another"
    warn(cause, "pin either with --angles and the JSON of its run, or name one with --strategy and --mixer")


def _fit(angles: Angles, ansatz: Ansatz) -> bool:
    needed = {name: ansatz.depth * (slots.stop - slots.start) for name, slots in ansatz.columns.items()}
    return {name: len(each) for name, each in angles.to_dict().items()} == needed


def _trained_designs(plain: Ansatz, options: Options, device: Any) -> Iterator[tuple[Design, bool]]:
    """Those of the angles' depth, each with whether this very command would train it.

    Angles may come back with or without --depth, from a simulator to a device, and from a release with no diagrams.
    """
    unplanned = options.without_angles()
    for target in (None,) if device is None else (device, None):
        if target is not None:
            from qdsl.policy.device import has_rivals

            if not has_rivals(plain, options):  # weighing plans is slow
                continue
        for depth in (None, plain.depth):
            start, asked = replace(plain, depth=depth or DEFAULT_DEPTH), unplanned.replaced(depth=depth)
            designs = [trained_design(start, asked, target)]
            if designs[0].ansatz.plan.strategy == "feasible" != plain.plan.strategy:
                designs.append(trained_design(start, asked, target, tries_diagrams=False))
            for design in designs:
                if design.ansatz.depth == plain.depth:
                    yield design, target is device and design is designs[0]


def _are_trained_on(design: Design, angles: Angles, options: Options) -> bool:
    """They equal what this command trains, or training would not move them, as after another seed or release."""
    ansatz = design.ansatz
    if not _fit(angles, ansatz):
        return False
    trainer, given = modes.trainer(ansatz.plan, options.training).name, ansatz.to_matrix(angles)
    if trainer == "backend":  # its jobs cannot be repeated for free
        return False
    local = options.without_angles().replaced(backend=None, qpu_budget=None, callback=None)
    circuit = Compilation(ansatz.plan.model, local, design, modes=modes.AutoModes())
    with progress.following(None, "training"):
        if trainer == "state":
            estimator = StateEstimator(circuit.simulator, Trainer.of(options.training).loss)
            if _is_a_minimum(estimator, given) or (ansatz.plan.is_truncated and _agree(given, _descended(estimator))):
                return True
        return _agree(given, ansatz.to_matrix(circuit.train()))


def _is_a_minimum(estimator: StateEstimator, given: np.ndarray) -> bool:
    """Of the loss, which is 0 with no layers. Angles that do nothing are at rest too, so they must gain something."""
    from scipy.optimize import minimize

    units = angle_units(estimator)

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = estimator.gradient(point.reshape(given.shape) * units)
        return value, (slopes * units).ravel()

    found = minimize(loss, (given / units).ravel(), jac=True, method="L-BFGS-B", options={"ftol": 1e-5, "maxfun": 20})
    return found.fun < -1e-3 and _agree(given, found.x.reshape(given.shape) * units)


def _descended(estimator: StateEstimator) -> np.ndarray:
    """One descent from a ramp, which is how an earlier release trained the insertion code."""
    ramp = ramps(estimator, estimator.ansatz.depth)[0] * angle_units(estimator)
    return estimator.ansatz.to_matrix(polish(estimator, ramp))


def _agree(given: np.ndarray, trained: np.ndarray) -> bool:
    return bool((abs(given - trained) <= ROUNDING * abs(trained).max(axis=0)).all())
