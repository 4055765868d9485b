"""The samples' objectives beside guessing, and the course of training."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from qdsl.output.pictures.canvas import BLUE, GREY, ORANGE, short
from qdsl.results.result_data import ResultData

MOST_BARS = 30
VAST = 1e300  # an axis that reaches past this overflows, so it is drawn in this unit


def draw_samples(result: ResultData, title: str, figure: Figure) -> None:
    assert result.model
    axes, guesses = figure.subplots(), result.guesses
    counts = np.array([sample.count for sample in result.samples])
    series = [([sample.objective for sample in result.samples], counts, BLUE, f"{counts.sum():,} feasible shots")]
    if guesses:
        name = f"{guesses.draws:,} random\nvalid answers" if guesses.draws else "uniformly random\nvalid answers"
        series.append((list(guesses.objectives), np.array(guesses.weights), GREY, name))
    else:
        figure.supxlabel("Random guessing met no valid answer to compare with.", fontsize="small", color="0.35")
    guessed = [float(result.guessing.objective)] if result.guessing else []
    objectives = np.concatenate([guessed, *(np.array(values, dtype=float) for values, *_ in series)])
    unit = VAST if np.abs(objectives).max() >= VAST else 1
    optimum = float(result.exact.optimum) / unit if result.exact and result.exact.optimum is not None else None
    centre = float(result.samples[0].objective) / unit if optimum is None else optimum  # of one bar
    width = _bin_width(np.append(objectives / unit, centre))
    # The bars share their middles, since side by side each would stand off its own value.
    for (values, weights, colour, name), breadth, layer in zip(series, (0.5, 0.9), (2, 1), strict=False):
        offsets = (np.array(values, dtype=float) / unit - centre) / width
        bins, members = np.unique(np.floor(offsets + 0.5 + 1e-6), return_inverse=True)
        shares = np.bincount(members, weights / weights.sum())
        axes.bar(centre + bins * width, shares, breadth * width, color=colour, label=name, zorder=layer)
    if optimum is not None:
        axes.axvline(optimum, color=ORANGE, linestyle="--", linewidth=1.2, label="optimum", zorder=3)
    if not result.samples[0].count:
        axes.plot(
            result.samples[0].objective / unit, 0, "^", color=BLUE, clip_on=False, zorder=4, label="after going on"
        )
    if guessed:
        axes.axvline(guessed[0] / unit, color="0.35", linestyle=":", linewidth=1.2, label="best guess", zorder=3)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=width >= 1, min_n_ticks=1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    better = "more" if result.model.maximize else "less"
    quantity = short(result.model.objective_name) + f" / {unit:g}" * (unit > 1)
    axes.set(title=title, xlabel=f"{quantity} ({better} is better)", ylabel="Share")
    axes.set_xlim(
        min(objectives.min() / unit, centre) - 1.5 * width, max(objectives.max() / unit, centre) + 1.5 * width
    )
    axes.ticklabel_format(axis="x", useOffset=True)
    figure.legend(loc="outside right upper")


def draw_decomposed(result: ResultData, title: str, figure: Figure) -> None:
    """A decomposed run has one answer, and no samples of the whole model."""
    assert result.model and result.decomposition
    figure.set_figheight(2.3)
    axes, guess = figure.subplots(), result.decomposition.random_objective
    bars = {"this answer": result.objective}
    if result.guessing:
        bars[f"the best of {result.guessing.draws:,}\nrandom valid answers"] = result.guessing.objective
    bars["a random valid answer,\non average"] = result.guessing.mean_objective if result.guessing else guess
    shown = {name: float(value) for name, value in bars.items() if value is not None}
    axes.bar_label(axes.barh(list(shown), list(shown.values()), color=[BLUE, GREY, GREY]), fmt="{:,.6g}", padding=3)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.set(title=title, xlabel=short(result.model.objective_name))


def draw_training(losses: Sequence[float], figure: Figure) -> None:
    axes, steps = figure.subplots(), np.arange(1, len(losses) + 1)
    best = np.minimum.accumulate(losses)
    if (best != losses).any():
        axes.plot(steps, losses, ".", color=GREY, markersize=3, label="each evaluation")
    axes.plot(steps, best, color=BLUE, drawstyle="steps-post", marker="o" * (len(losses) == 1), label="best so far")
    axes.axhline(0, color="0.35", linestyle="--", linewidth=1, label="the untrained circuit")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Evaluations", ylabel="Loss (less is better)")
    figure.legend(loc="outside right upper")


def _bin_width(values: np.ndarray) -> float:
    """Whole objectives get bins of a whole width, so that no bin holds more of them than another."""
    low, high = values.min(), values.max()
    width = (high - low) / (MOST_BARS - 1)
    if np.allclose(values, values.round(), rtol=0, atol=1e-9):
        width = max(1, np.ceil(width))
    return float(max(width, abs(high) * 1e-9) or 1)
