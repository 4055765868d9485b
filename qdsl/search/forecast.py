"""The jobs that a decomposition will send, priced by building some of them and sending none."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qdsl._support import progress
from qdsl._support.workers import Workers
from qdsl.model.model import Model
from qdsl.options.bundle import Options
from qdsl.results.forecast import Forecast
from qdsl.running.backends.backend import Counts, Submission
from qdsl.running.budget import Metered
from qdsl.search.choice import Method
from qdsl.search.neighbourhood import Search
from qdsl.search.sampling import Sampler
from qdsl.search.setup import Setup, set_up

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# How these two were chosen was not recorded.
ROUNDS_PRICED = 3
MARGIN = 2.0  # on the time of the shots, where a round's small models depend on the answer by then


class _Priced(Exception):
    """Ends a round in place of its job."""


@dataclass
class _Pricing:
    """A `Backend` that runs nothing."""

    meter: Metered
    prices: list[float]
    margin: float = 1.0

    def __post_init__(self) -> None:
        self.name, self.device, self.is_hardware = self.meter.name, self.meter.device, self.meter.is_hardware

    def check(self, circuit: "QuantumCircuit", shots: int) -> None:
        self.meter.check(circuit, shots)

    def run(self, submission: Submission) -> list[Counts]:
        self.prices.append(self.meter.price(submission, self.margin))
        raise _Priced


def round_prices(
    setup: Setup, search: Search, angles: Mapping[str, Any], first: int, margin: float = 1.0
) -> list[float]:
    """Of the next few jobs from round `first` on, as the search stands now. A round may have no job."""
    progress.report("Pricing the jobs")
    pricing, wanted = _Pricing(setup.backend, [], margin), 1 if setup.sizes.has_equal_rounds else ROUNDS_PRICED
    sampler = Sampler(setup.settings, pricing, Workers(1))
    sampler.angles = deepcopy(dict(angles))
    search = setup.neighbourhood.resume(sampler, search.dump())
    for number in range(first, search.rounds):
        try:
            sampler.run(search.propose(number).tasks)
        except _Priced:
            if len(pricing.prices) == wanted:
                break
    return pricing.prices


def affordable_rounds(meter: Metered, price: float, wanted: int) -> int:
    if meter.budget is None or not price:
        return wanted
    return meter.affordable([price] * math.ceil(min(wanted, meter.budget / price + 1)))


def forecast_decomposed(
    model: Model, options: Options, reason: str | None = None, methods: Sequence[Method] | None = None
) -> Forecast:
    setup = set_up(model, options, None, methods, sends=False)
    meter, settings = setup.backend, setup.settings
    sampler = Sampler(settings, _Pricing(meter, []), Workers(1))
    search = setup.neighbourhood.start(sampler, setup.start)
    forecast = Forecast(meter.name, 0, 0.0, settings.max_size, setup.sizes.unit, settings.shots, reason)
    if not (prices := round_prices(setup, search, sampler.angles, 0)):
        return forecast
    meter.require(prices[:1], "one round")
    price, jobs = max(prices), max(1, affordable_rounds(meter, max(prices), search.rounds))
    if not setup.sizes.has_equal_rounds:
        price = max(round_prices(setup, search, sampler.angles, 0, MARGIN))
    seconds = min(sum([price] * jobs), meter.budget or math.inf) or None
    return replace(forecast, jobs=jobs, qpu_seconds=seconds, jobs_without_budget=search.rounds)
