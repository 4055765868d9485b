"""How a plan's layers are parameterised."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qdsl._support.errors import QdslError
from qdsl.compiler.ir.angles import Angles, Training
from qdsl.compiler.ir.gates import Angle
from qdsl.compiler.ir.parities import z_terms
from qdsl.compiler.ir.plan import Plan
from qdsl.model.polynomial import Monomial


@dataclass(frozen=True, eq=False)
class Ansatz:
    """A layer's angles fill its slots: first those of the phase, then those of the mixers.

    Inside qdsl a set of angles is a matrix with a row for each layer and a column for each slot.
    """

    plan: Plan
    depth: int
    multi_angle: bool = False  # each product of Z and each register's mixer has an angle of its own
    is_deepened: bool = False  # past the default, by the planner

    @property
    def phase_slots(self) -> int:
        return max(1, len(self._shared_terms)) if self.multi_angle else len(self.plan.generators)

    @cached_property
    def mixer_slots(self) -> list[int]:
        """The slot of each register's mixer."""
        step = self.multi_angle and not self.plan.is_global
        return [self.phase_slots + step * number for number in range(len(self.plan.registers))]

    @property
    def slots(self) -> int:
        return self.mixer_slots[-1] + 1

    @property
    def phase_terms(self) -> Mapping[Monomial, Angle]:
        """The angle of each product of Z in a layer's phase."""
        if self.multi_angle:
            return {term: ((slot, 1.0),) for slot, term in enumerate(self._shared_terms)}
        return self._shared_terms

    @cached_property
    def _shared_terms(self) -> dict[Monomial, tuple[tuple[int, float], ...]]:
        terms: dict[Monomial, tuple[tuple[int, float], ...]] = {}
        for slot, generator in enumerate(self.plan.phases):
            for term, coefficient in z_terms(generator).items():
                terms[term] = (*terms.get(term, ()), (slot, coefficient))
        terms.pop((), None)
        return dict(sorted(terms.items(), key=lambda item: (len(item[0]), item[0]))) if self.multi_angle else terms

    @cached_property
    def embedding(self) -> np.ndarray:
        """The matrix that takes a plain layer's angles to the same layer in this ansatz."""
        if not self.multi_angle:
            return np.eye(self.slots)
        embedding = np.zeros((len(self.plan.generators) + 1, self.slots))
        for column, shares in enumerate(self._shared_terms.values()):
            for slot, coefficient in shares:
                embedding[slot, column] = coefficient
        embedding[-1, self.phase_slots :] = 1
        return embedding

    @property
    def columns(self) -> dict[str, slice]:
        """The slots that each of the user's lists of angles fills."""
        beta = slice(self.phase_slots, self.slots)
        if self.plan.violation and not self.multi_angle:
            return {"gamma": slice(0, 1), "beta": beta, "mu": slice(1, 2)}
        return {"gamma": slice(0, self.phase_slots), "beta": beta}

    def depth_of(self, angles: Angles) -> int:
        """How many layers these angles fill."""
        layers, spare = divmod(len(angles.gamma), self.phase_slots)
        fills_every_slot = not spare and len(angles.beta) == layers * (self.slots - self.phase_slots)
        return layers if self.multi_angle and fills_every_slot and angles.mu is None else len(angles.gamma)

    def to_matrix(self, angles: Angles) -> np.ndarray:
        if not isinstance(angles, Angles):
            raise QdslError(f"expected angles, not a {type(angles).__name__}", "use program.train() or qdsl.Angles")
        given = {"mu": [gamma * float(self.plan.weight) for gamma in angles.gamma], **angles.to_dict()}
        if self.multi_angle and len(angles.gamma) == len(angles.beta) == self.depth and self.slots > 2:
            return replace(self, multi_angle=False).to_matrix(angles) @ self.embedding
        matrix = np.empty((self.depth, self.slots))
        for name, columns in self.columns.items():
            needed = matrix[:, columns].size
            if len(given[name]) != needed:
                cause = f"{name} has {len(given[name])} angles, and a depth of {self.depth} needs {needed}"
                raise QdslError(cause, "give as many, or change the depth")
            matrix[:, columns] = np.reshape(given[name], (self.depth, -1))
        return matrix

    def to_angles(self, matrix: np.ndarray, training: Training | None = None) -> Angles:
        lists = {name: matrix[:, columns].ravel().tolist() for name, columns in self.columns.items()}
        return Angles(lists["gamma"], lists["beta"], lists.get("mu"), training)
