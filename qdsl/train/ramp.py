"""The linear ramp of angles, after Montanez-Barrera and Michielsen (arXiv 2405.09169)."""

import numpy as np
from numpy.typing import ArrayLike


def linear_ramp(first: ArrayLike, last: ArrayLike, depth: int, *, midpoints: bool = False) -> np.ndarray:
    """A row for each layer, on the straight line from the angles `first` to the angles `last`.

    The outer layers lie at the two ends, or with `midpoints` half a layer inside them. A single layer lies halfway.
    """
    along = (np.arange(depth) + 0.5) / depth if midpoints or depth == 1 else np.linspace(0, 1, depth)
    return np.asarray(np.add(first, np.multiply.outer(along, np.subtract(last, first))))
