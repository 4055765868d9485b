"""The work of one cell, and the time of one shot on a device."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from qdsl._support import progress
from qdsl._support.errors import BackendError, InfeasibleError, QdslError
from qdsl.baselines.summary import counted
from qdsl.compiler.ir.angles import Angles
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.policy.circuit import compiled
from qdsl.policy.formulation import formulated
from qdsl.results.restoring import restored
from qdsl.results.result_data import ResultData
from qdsl.results.usage import Usage
from qdsl.running.budget import OverBudget, Spending
from qdsl.running.compilation import Compilation
from qdsl.running.forecast import training_prices
from qdsl.running.sampling import job_price, sample
from qdsl.simulate.losses import standard_deviation
from qdsl.studies import formulas
from qdsl.studies.design import Cell
from qdsl.train.sampled import MOST_EVALUATIONS
from qdsl.train.trainer import Trainer

Row = dict[str, Any]


class Measured(NamedTuple):
    rows: list[Row]  # one for each shot count
    usage: Usage = Usage()


def measure(task: tuple[Model, Cell, Usage]) -> Measured:
    """Where the circuit cannot be made or simulated, the rows say why. The usage given is the study's so far."""
    model, cell, before = task
    compilation = None
    try:
        with progress.listening(None):
            compilation = compiled(*formulated(model, cell.options))
            _require_whole_cell(compilation, cell, before)
            rows = placed(cell, _measure(compilation, cell))
    except (InfeasibleError, BackendError, OverBudget):
        raise
    except QdslError as error:
        rows = skipped(cell, error)
    return Measured(rows, (compilation and compilation.backend.usage) or Usage())


def placed(cell: Cell, rows: list[Row]) -> list[Row]:
    place = {name: cell.options[name] for name in ("strategy", "mixer", "depth", "seed")}
    return [place | {"shots": shots, "skipped": None} | row for shots, row in zip(cell.shots, rows, strict=True)]


def skipped(cell: Cell, error: QdslError) -> list[Row]:
    return placed(cell, [{"skipped": "; ".join(filter(None, (error.cause, error.repair)))}] * len(cell.shots))


def _prices(compilation: Compilation, cell: Cell) -> list[float]:
    return training_prices(compilation, cell.options) + [job_price(compilation, shots) for shots in cell.shots]


def _require_whole_cell(compilation: Compilation, cell: Cell, before: Usage) -> None:
    """A training that the budget cut short would not compare with the others."""
    if compilation.backend.budget is not None:
        study = compilation.backend.unspent()
        study.spent = Spending(before)
        study.require(
            _prices(compilation, cell), "the next run of the study" if before.jobs else "one run of the study"
        )


def assumed_usage(model: Model, cell: Cell) -> Usage:
    """Of a cell that ran with no account kept."""
    with progress.listening(None):
        compilation = compiled(*formulated(model, cell.options))
        compilation.backend.assume(_prices(compilation, cell))
    return compilation.backend.spent.usage


def _measure(compilation: Compilation, cell: Cell) -> list[Row]:
    if not compilation.simulator.spectrum.feasible.any():
        raise InfeasibleError(
            "the model is infeasible: every candidate answer breaks a constraint", "relax one, or check the data"
        )
    angles, seed = compilation.train(), cell.options.seed
    facts = compilation.facts(angles)
    circuit = _exact_figures(compilation, angles, facts)
    rows = []
    for shots in cell.shots:
        # Aer seeds shot k with seed + k, so neighbouring seeds would share their noise.
        counts = sample(
            compilation, angles, shots, seed if cell.options.sampling.backend == "subspace" else seed * shots % 2**31
        )
        rows.append(circuit | _sampled_figures(restored(compilation.decoder.decode(counts, **facts))))
    return rows


def _exact_figures(compilation: Compilation, angles: Angles, facts: Row) -> Row:
    simulator, exact, options = compilation.simulator, facts["exact"], compilation.options
    chances = simulator.engine.level_probabilities(compilation.ansatz.to_matrix(angles))
    guesses = counted(simulator.spectrum, compilation.model.sign)
    assert guesses
    ratios = _ratios(ResultData(compilation.model, (), 0, exact=exact))
    guessing = replace(exact, energy=guesses.energy, mean_feasible=guesses.mean)
    uniform = _ratios(ResultData(compilation.model, (), 0, exact=guessing))
    iterations = len(angles.training.losses) if angles.training else 0
    if iterations and Trainer.of(options.training).uses_gradients:
        iterations = MOST_EVALUATIONS  # a device has no exact gradients, so their count would mean nothing
    return {
        "qubits": facts["qubits"],
        "optimum": exact.optimum,
        "energy": exact.energy,
        "p_feasible": exact.p_feasible,
        "p_optimal": exact.p_optimal,
        "p_optimal_uniform": exact.p_optimal_uniform,
        "ratio": ratios["expected"],
        "ratio_uniform": uniform["expected"],
        "ratio_feasible": ratios["expected_feasible"],
        "ratio_feasible_uniform": uniform["expected_feasible"],
        "shots_for_mean": formulas.shots_for_mean(exact.energy, standard_deviation(simulator.energies, chances)),
        "shots_for_optimum": formulas.shots_for_optimum(exact.p_optimal),
        "shots_for_optimum_uniform": formulas.shots_for_optimum(exact.p_optimal_uniform),
        "iterations": iterations,
        "angles": angles.to_dict(),
    }


def _sampled_figures(result: ResultData) -> Row:
    exact, training = result.exact, result.angles and result.angles.training
    assert exact
    assert exact.optimum is not None
    optimal_share, ratios = result.share_at(exact.optimum), _ratios(result)
    earlier = training.best_sampled if training else None
    seen_earlier = earlier is not None and math.isclose(earlier, exact.optimum, rel_tol=1e-12)
    all_shots = result.shots + (training.shots if training else 0)
    return {
        "objective": result.objective,
        "feasible_share": result.feasible_share,
        "optimal_share": optimal_share,
        "best_ratio": ratios["best_sample"],
        "best_ratio_feasible": ratios["best_sample_feasible"],
        "found": int(optimal_share > 0),
        "found_uniform": formulas.hit_chance(exact.p_optimal_uniform, result.shots),
        "all_shots": all_shots,
        "found_in_all": int(optimal_share > 0 or seen_earlier),
        "found_in_all_uniform": formulas.hit_chance(exact.p_optimal_uniform, all_shots),
    }


def _ratios(result: ResultData) -> dict[str, float | None]:
    ratios = result.approximation_ratios
    assert ratios
    return ratios


def time_a_shot(model: Model, options: Options, device: Any) -> Row:
    """Of the very circuit that the cells simulate, transpiled for the device."""
    from qdsl.compiler.circuits.calibration import qpu_seconds
    from qdsl.compiler.circuits.transpiling import check_width, transpile_ansatz

    try:
        with progress.listening(None):
            compilation = compiled(*formulated(model, options))
            check_width(compilation.circuit_ir.width, device)
            circuit = transpile_ansatz(compilation.ansatz, compilation.parameters, device, options.seed)
    except QdslError as error:
        return {"shot_seconds": None, "untimed": error.cause}
    one, none = qpu_seconds(circuit, device, 1), qpu_seconds(circuit, device, 0)
    if one is None or none is None:
        return {"shot_seconds": None, "untimed": f"{device.name} gives no durations for its gates"}
    return {"shot_seconds": one - none, "untimed": None}
