"""How a plan's layers are parameterised."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from qdsl import limits
from qdsl.angles import Angles, Training
from qdsl.errors import QdslError
from qdsl.gates import Angle
from qdsl.model.polynomial import Monomial, Poly
from qdsl.plan.plan import Plan


@dataclass(frozen=True, eq=False)
class Ansatz:
    """A layer's angles fill its slots: first those of the phase, then those of the mixers.

    Inside qdsl a set of angles is a matrix with a row for each layer and a column for each slot.
    """

    plan: Plan
    depth: int

    @property
    def phase_slots(self) -> int:
        return len(self.plan.generators)

    @cached_property
    def mixer_slots(self) -> list[int]:
        """The slot of each register's mixer."""
        return [self.phase_slots] * len(self.plan.registers)

    @cached_property
    def phase_terms(self) -> dict[Monomial, Angle]:
        """The angle of each product of Z in a layer's phase."""
        terms: dict[Monomial, Any] = {}
        for slot, generator in enumerate(self.plan.generators):
            for term, coefficient in z_terms(generator).items():
                terms[term] = (*terms.get(term, ()), (slot, coefficient))
        terms.pop((), None)
        return terms

    @property
    def slots(self) -> int:
        return self.mixer_slots[-1] + 1

    @property
    def columns(self) -> dict[str, slice]:
        """The slots that each of the user's lists of angles fills."""
        mu = {"mu": slice(1, 2)} if self.plan.violation else {}
        return {"gamma": slice(0, 1), "beta": slice(self.phase_slots, self.slots), **mu}

    def to_matrix(self, angles: Angles) -> np.ndarray:
        if not isinstance(angles, Angles):
            raise QdslError(f"expected angles, not a {type(angles).__name__}", "use program.train() or qdsl.Angles")
        given = {"mu": [gamma * float(self.plan.weight) for gamma in angles.gamma], **angles.to_dict()}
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


def z_terms(poly: Poly) -> dict[Monomial, float]:
    """The polynomial in products of Pauli Z, by x = (1 - Z) / 2. The empty product is the constant."""
    degree = poly.degree
    limits.check("terms", sum(2 ** len(monomial) for monomial in poly) // 4, "the phase layer has over {} terms")
    sums: dict[Monomial, float] = defaultdict(int)
    for monomial, coefficient in poly.items():  # summed exactly, so that terms that cancel leave no gate
        share = coefficient * 2 ** (degree - len(monomial))
        for size in range(len(monomial) + 1):
            for part in combinations(monomial, size):
                sums[part] += share
    return {part: float(value) * (-1) ** len(part) / 2**degree for part, value in sums.items() if value}
