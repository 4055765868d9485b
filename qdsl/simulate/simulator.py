"""The subspace simulator: exact figures and samples for any angles."""

from copy import copy

import numpy as np

from qdsl.compiler.ir.ansatz import Ansatz
from qdsl.compiler.ir.exact import Exact
from qdsl.compiler.ir.readout import read_values
from qdsl.compiler.ir.warm_start import warm_states
from qdsl.model.numbers import plain
from qdsl.simulate.any_start import AnyStartEngine
from qdsl.simulate.engines import Engine, HistogramEngine, SummingEngine
from qdsl.simulate.numpy_engine import NumpyEngine, is_small
from qdsl.simulate.spectrum import CostSpectrum, build_spectrum, evolves_by_level
from qdsl.simulate.warm import WarmEngine
from qdsl.simulate.worst import worst_energy
from qdsl.simulate.written_answers import feasible_answers


class Simulator:
    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz = ansatz
        self.spectrum = spectrum = build_spectrum(ansatz)
        self.engine = _make_engine(ansatz, spectrum)
        cost = spectrum.objective if ansatz.plan.is_truncated else spectrum.cost
        self.energies = cost + float(ansatz.plan.weight) * spectrum.violation
        self._optimum = self._judge_an_optimum()
        costs = spectrum.objective[spectrum.feasible]
        self._worst_feasible = 0.0 + ansatz.plan.model.sign * float(costs.max()) if len(costs) else None
        self._worst_energy = max(worst_energy(ansatz.plan), float(self.energies.max()))
        is_shrunk = ansatz.plan.outliers and len(costs)
        self._least_energy = float(spectrum.ranking[spectrum.feasible].min()) if is_shrunk else None
        self._uniform_chance = float(spectrum.answers[spectrum.optimal].sum()) / max(
            1, feasible_answers(ansatz.plan, spectrum)
        )

    def recentred(self, ansatz: Ansatz) -> "Simulator":
        """For the same plan with another tilt, which leaves the tables as they are."""
        other = copy(self)
        other.ansatz, other.engine = ansatz, _make_engine(ansatz, self.spectrum)
        return other

    def evaluate(self, angles: np.ndarray) -> Exact:
        energy, cost, feasible, optimal = map(float, self._figures(angles))
        sign = self.ansatz.plan.model.sign
        return Exact(
            states=len(self.spectrum.level),
            optimum=self._optimum,
            energy=energy,
            p_feasible=min(1.0, feasible),
            p_optimal=min(1.0, optimal),
            p_optimal_uniform=self._uniform_chance,
            mean_feasible=sign * float(np.nan_to_num(cost / feasible)) if feasible else None,
            worst_feasible=self._worst_feasible,
            worst_energy=self._worst_energy,
            least_energy=self._least_energy,
            p_optimal_start=self._start_chance(),
        )

    def _start_chance(self) -> float:
        """The optimum's share of the initial state's valid samples."""
        spectrum, shares = self.spectrum, self.spectrum.uniform
        if not self.ansatz.plan.starts_uniform:
            shares = self.engine.level_probabilities(np.zeros((0, self.ansatz.slots)))
        return float(shares.sum(where=spectrum.optimal) / (shares.sum(where=spectrum.feasible) or 1))

    def _figures(self, angles: np.ndarray) -> np.ndarray:
        """The energy, the feasible states' part of the mean cost, and the chances of a feasible and an optimal one."""
        objective, feasible, optimal = self.spectrum.objective, self.spectrum.feasible, self.spectrum.optimal
        if isinstance(self.engine, SummingEngine):
            return self.engine.figures(angles, self.energies, objective, feasible, optimal)
        probabilities = self.engine.level_probabilities(angles)
        with np.errstate(over="ignore"):
            return np.array([probabilities @ row for row in (self.energies, objective * feasible, feasible, optimal)])

    def sample(self, angles: np.ndarray, shots: int, seed: int) -> dict[str, int]:
        """Counts as Qiskit gives them: qubit 0 is the last character."""
        chances = self.engine.state_probabilities(angles)
        cumulative = np.cumsum(chances, out=chances)
        draws = np.random.default_rng(seed).random(shots) * cumulative[-1]
        states, counts = np.unique(np.searchsorted(cumulative, draws, side="right"), return_counts=True)
        characters = self.outcomes(states)[:, ::-1].astype(np.uint8) + ord("0")
        return {row.tobytes().decode(): int(count) for row, count in zip(characters, counts, strict=True)}

    def outcomes(self, states: np.ndarray) -> np.ndarray:
        """A row of measured bits for each of these states."""
        space, check = self.spectrum.space, self.ansatz.plan.final_check
        if check is None:
            return space.bits(states)
        return np.column_stack([space.bits(states), space.flat(space.holds(check))[states]])

    def _judge_an_optimum(self) -> float | None:
        """The tables hold floats. The judge gives the figure exactly as it gives a sample's."""
        spectrum, plan = self.spectrum, self.ansatz.plan
        if not spectrum.feasible.any():
            return None
        optimal = np.flatnonzero(spectrum.optimal)
        best = optimal[spectrum.ranking[optimal].argmin()]
        bits = spectrum.space.bits(np.array([best if spectrum.is_unsorted else (spectrum.level == best).argmax()]))[0]
        values = read_values(plan.model, plan.readout, np.flatnonzero(bits).tolist())
        assert values is not None
        return plain(plan.model.judge(values).objective)


def _make_engine(ansatz: Ansatz, spectrum: CostSpectrum) -> Engine:
    if ansatz.plan.is_warm_started:
        return WarmEngine(warm_states(ansatz.plan), spectrum.level, spectrum.phases)
    if not ansatz.plan.starts_uniform:
        return AnyStartEngine(ansatz, spectrum)
    if evolves_by_level(ansatz.plan):
        return HistogramEngine(spectrum)
    if is_small(ansatz):
        return NumpyEngine(ansatz, spectrum)
    from qdsl.simulate.tensor import TensorEngine  # numba is slow to import
    from qdsl.simulate.unsorted import UnsortedEngine

    return (UnsortedEngine if spectrum.is_unsorted else TensorEngine)(ansatz, spectrum)
