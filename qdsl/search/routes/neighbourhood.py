"""The neighbourhood of a plain tour, path or set of trips with a capacity: a subproblem reorders a few segments."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from qdsl.model.model import Model
from qdsl.model.values import label
from qdsl.search.neighbourhood import Search, Values
from qdsl.search.routes.clustering import clustered_cycle, nearest_first
from qdsl.search.routes.extraction import extract
from qdsl.search.routes.on_device import WindowSchedule, WindowSearch, window_sizes
from qdsl.search.routes.overloads import FIRST_PRICE, PricedRefiner, PricedSearch, can_price
from qdsl.search.routes.refinement import EMPTY_TRIPS, Refiner, RouteSearch, refining_shape
from qdsl.search.sampling import Sampler
from qdsl.search.settings import USUAL_JOBS, Effort, Settings, Sizes


class TourNeighbourhood:
    def __init__(self, model: Model, saved: Mapping[str, Any] | None = None) -> None:
        self.network = extract(model, as_version_1=saved is not None and saved.get("first_visits") is None)
        self.sizes = Sizes(
            allowed=range(3, 10),
            simulated=Effort(max_size=7, refine=min(1000, 30 * len(self.network.stops))),
            on_circuits=Effort(max_size=4, refine=2),
            qubits=lambda max_size: (max_size - 1) ** 2,
            states=self._states,
            # A checkpoint that reorders segments goes on so.
            on_device=window_sizes(self.network) if saved is None or "first_plan" in saved else None,
        )

    def _states(self, max_size: int) -> int:
        cycle = self.network.with_returns(np.arange(len(self.network.legs)), EMPTY_TRIPS)
        return refining_shape(self.network.with_visits(len(cycle)), max_size).states

    def fingerprint(self) -> str:
        """Single precision, because the last digits of a computed distance differ between machines."""
        network = self.network
        digest = hashlib.sha256(repr([type(network.kind).__name__, *map(label, network.kind.nodes)]).encode())
        for table in (*network.legs, network.step_visits, network.step_costs, network.demands, network.capacity):
            values = np.asarray(0 if table is None else table, dtype="<f8")
            is_whole = values == np.rint(values)
            digest.update(np.where(is_whole, values, np.where(is_whole, 0, values).astype("<f4")).tobytes())
        return digest.hexdigest()

    def start(self, sampler: Sampler, given: Values | None) -> Search:
        """On a device, clustering would take jobs that refinement makes more of."""
        if given is not None:
            cycle = self.network.cycle_of(given[0], EMPTY_TRIPS)
        elif sampler.settings.is_packed or sampler.is_on_device:
            cycle = self.network.with_returns(nearest_first(self.network.legs), EMPTY_TRIPS)
        else:
            cycle = self.network.with_returns(clustered_cycle(self.network.legs, sampler), EMPTY_TRIPS)
        if sampler.settings.is_packed:
            network = self.network.with_visits(len(cycle))
            schedule = WindowSchedule(network, sampler.settings, cycle if given is None else None, len(network.stops))
            return WindowSearch(schedule, network, np.tile(cycle, (schedule.cycles, 1)), cycle)
        price = FIRST_PRICE if can_price(self.network, sampler.settings.refine) else None
        return self._search(sampler, cycle, cycle, len(cycle), price)

    def resume(self, sampler: Sampler, saved: Mapping[str, Any]) -> Search:
        best = np.array(saved["best"])
        if sampler.settings.is_packed:
            first = saved["first_plan"] and np.array(saved["first_plan"])
            parts = saved.get("parts", USUAL_JOBS)  # an earlier checkpoint keeps its jobs
            schedule = WindowSchedule(self.network.with_visits(saved["first_visits"]), sampler.settings, first, parts)
            return WindowSearch(schedule, self.network.with_visits(len(best)), np.array(saved["cycles"]), best)
        return self._search(sampler, np.array(saved["cycle"]), best, saved.get("first_visits"), saved.get("price"))

    def _search(
        self, sampler: Sampler, cycle: np.ndarray, best: np.ndarray, first_visits: int | None, price: float | None
    ) -> RouteSearch:
        first = self.network.with_visits(first_visits or len(cycle))
        state = first.with_visits(len(cycle)), cycle, best, first_visits
        if price is None:
            return RouteSearch(Refiner(first, sampler), *state)
        return PricedSearch(PricedRefiner(first, sampler), *state, price)

    def solve_classically(self, settings: Settings, deadline: float) -> tuple[Values, str | None]:
        from qdsl.search.routes.baselines import run_baseline

        assert settings.baseline
        order, stopped = run_baseline(self.network, settings.baseline, settings.seed, deadline)
        return [self.network.value(self.network.with_returns(order))], stopped
