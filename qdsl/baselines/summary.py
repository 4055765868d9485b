"""From the objectives of random valid answers to the figures that a result shows."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from qdsl.model.numbers import Number, plain
from qdsl.results.guessing import Guesses, Guessing

if TYPE_CHECKING:
    from qdsl.simulate.spectrum import CostSpectrum

MOST_VALUES = 2000  # that are kept for a picture; no more could be told apart in one


def summarised(objectives: Sequence[Number | float], counts: Sequence[int], sign: int, caveat: str = "") -> Guessing:
    """The best, the mean and the standard deviation of at least one draw. The mean is summed exactly."""
    exact, draws = [Fraction(each) for each in objectives], sum(counts)
    mean = sum((objective * count for objective, count in zip(exact, counts, strict=True)), Fraction(0)) / draws
    spread = deviation(np.array([float(plain(each)) for each in exact]), np.array(counts))
    return Guessing(plain(min(exact, key=lambda each: sign * each)), float(plain(mean)), draws, spread, caveat)


def deviation(values: np.ndarray, weights: np.ndarray) -> float:
    unit = float(np.abs(values).max()) or 1.0  # taken out, lest the squares overflow
    offsets = values / unit - np.average(values / unit, weights=weights)
    return unit * float(np.sqrt(np.average(offsets**2, weights=weights)))


def sampled(objectives: Sequence[float], mean: float) -> Guesses:
    """The distribution, as the first draws show it."""
    shown = tuple(objectives[:MOST_VALUES])
    return Guesses(shown, (1,) * len(shown), mean, len(shown))


def counted(spectrum: "CostSpectrum", sign: int) -> Guesses | None:
    """The distribution over every valid answer, in bins where there are many values."""
    present = spectrum.answers > 0
    if not present.any():
        return None
    shares = spectrum.answers / spectrum.answers.sum()
    mean, energy = sign * float(shares @ spectrum.objective), float(shares @ spectrum.ranking)
    objectives, sizes = sign * spectrum.objective[present], spectrum.answers[present]
    if len(objectives) > MOST_VALUES:
        low, step = objectives.min(), np.ptp(objectives) / MOST_VALUES or 1
        bins = ((objectives - low) / step).astype(np.intp)
        totals = np.bincount(bins, sizes)
        means = np.nan_to_num(np.bincount(bins, objectives * (sizes / totals[bins])))
        objectives, sizes = means[totals > 0], totals[totals > 0]
    return Guesses(tuple(objectives.tolist()), tuple(sizes.tolist()), mean, energy=energy)
