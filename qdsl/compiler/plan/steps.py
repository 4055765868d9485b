"""What happens at each step of a route, as polynomials that are 0 or 1 wherever the bits spell a route."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce

from qdsl.compiler.ir.flags import Oracle
from qdsl.compiler.ir.normal import bound
from qdsl.compiler.plan.choices import Choices
from qdsl.model.formula import Compare, Formula
from qdsl.model.kinds import Order
from qdsl.model.polynomial import Poly, constant, total, variable

# How this value was found was not recorded.
LONGEST_PRODUCT = 2  # of returns that are not made; past it, one flag says that none is


class Steps:
    """The served steps come first, and those of one trip follow one another.

    Only `together`, `before` and `position` may use the flags of oracles. The others use those of the route's returns
    and of its `dividers`, which a circuit computes first.
    """

    def __init__(
        self,
        kind: Order,
        bits: Sequence[Poly],
        returns: Sequence[Poly],
        choices: Choices,
        flags: Iterator[int],
        oracle: Callable[[Formula], Poly],
    ) -> None:
        """`bits` are the atoms that the kind reads. `returns` says where a later trip of an unnamed vehicle begins."""
        self.kind, self.size = kind, len(kind.members)
        self.dividers: list[Oracle] = []
        self._bits, self._returns, self._choices, self._oracle = bits, returns, choices, oracle
        self._bars = bits[len(bits) - kind.sections.width :]
        self._together: dict[tuple[int, int], Poly] = {}
        steps, fleet = range(self.size), range(len(kind.vehicles or [None]))
        # Whether each step has come to each section, the first and one after the last included.
        past = [[self._is_past(bar, step, flags) for step in steps] for bar in range(kind.sections.bars)]
        self._reached = [[constant(1)] * self.size, *past, [Poly()] * self.size]
        self._end = self._end_steps()
        if self._end:
            self._reached[1] = [total(self._end[:step]) for step in steps]
        self.drives = [[self._reached[k][t] - self._reached[k + 1][t] for t in steps] for k in fleet]
        self.served = [1 - self._reached[len(fleet)][t] for t in steps]
        goes_on = [[Poly(), *(self._goes_on(k, t) for t in steps[1:]), Poly()] for k in fleet]
        self.follows = [row[:-1] for row in goes_on]  # by vehicle: it comes from the step before
        self.leaves = [[self.drives[k][t] - goes_on[k][t] for t in steps] for k in fleet]
        self.finishes = [[self.drives[k][t] - goes_on[k][t + 1] for t in steps] for k in fleet]
        self.starts = [total(row[t] for row in self.leaves) for t in steps]
        self.ends = [total(row[t] for row in self.finishes) for t in steps]

    def at(self, step: int, member: int) -> Poly:
        """Served or not. A path's end is also at the step after the last stop that is served."""
        place = self._bits[self.kind.place(step, member)]
        if not self._end or step == self.size - 1:
            return place
        is_end = self.kind.members[member] == self.kind.path_ends[1]
        return self._end[step] if is_end else self._times(place, 1 - self._end[step])

    def depot_at(self, step: int) -> dict[int, Poly]:
        """By node, the depot of the step's trip. A step that is not served has the last vehicle's."""
        if not (vehicles := self.kind.vehicles):
            return {self.kind.anchor: constant(1)}
        own = [*(row[step] for row in self.drives[:-1]), self._reached[len(vehicles) - 1][step]]
        depots = dict.fromkeys(vehicle.depot for vehicle in vehicles)
        return {node: total(own[k] for k in self._fleet(None, node)) for node in depots}

    def place(self, step: int, member: int, vehicle: int | None = None) -> Poly:
        return self._times(self.at(step, member), (self.served if vehicle is None else self.drives[vehicle])[step])

    def visited(self, member: int, vehicle: int | None = None) -> Poly:
        if self.kind.members[member] in self.kind.pinned.values():
            return constant(1)
        if vehicle is not None or self._end:
            return total(self.place(step, member, vehicle) for step in range(self.size))
        return 1 - total(self._times(self.at(step, member), 1 - self.served[step]) for step in range(self.size))

    def arc(self, origin: int, destination: int, vehicle: int | None = None) -> Poly:
        kind, steps = self.kind, range(self.size)
        if origin == destination or min(origin, destination) >= self.size:
            return Poly()
        if origin >= self.size:
            fleet = self._fleet(vehicle, origin)
            return total(self._times(self.at(t, destination), self.leaves[k][t]) for t in steps for k in fleet)
        if destination >= self.size or (kind.is_closed and destination == kind.anchor):
            fleet = self._fleet(vehicle, destination)
            return total(self._times(self.at(t, origin), self.finishes[k][t]) for t in steps for k in fleet)
        follows = [total(self.follows[k][t] for k in self._fleet(vehicle, None)) for t in steps]
        return total(self._times(self.at(t - 1, origin), self.at(t, destination), follows[t]) for t in steps[1:])

    def before(self, first: int, second: int) -> Poly:
        pairs = ((early, late) for late in range(self.size) for early in range(late))
        places = ((self._times(self.at(early, first), self.at(late, second)), early, late) for early, late in pairs)
        return total(self._times(both, self.together(early, late)) for both, early, late in places if both)

    def position(self, member: int) -> Poly:
        ranks = (total(self.together(early, step) for early in range(step)) for step in range(self.size))
        return total(self._times(self.at(step, member), rank) for step, rank in enumerate(ranks))

    def together(self, early: int, late: int) -> Poly:
        """Whether one trip serves both steps."""
        if (early, late) not in self._together:
            self._together[early, late] = self._on_one_trip(early, late)
        return self._together[early, late]

    def _on_one_trip(self, early: int, late: int) -> Poly:
        if self.kind.vehicles:
            fleet = self._fleet(None, None)
            return total(self._times(self._reached[k][early], 1 - self._reached[k + 1][late]) for k in fleet)
        between = [bit for bit in self._returns[early:late] if bit]
        if self._choices.are_exclusive(total(between).atoms):
            return self._times(self.served[late], 1 - total(between))
        if len(between) > LONGEST_PRODUCT:
            return self.served[late] * self._oracle(Compare(total(between), "=="))
        return self._times(self.served[late], *(1 - bit for bit in between))

    def _goes_on(self, vehicle: int, step: int) -> Poly:
        """Whether the vehicle's trip serves the step and the one before."""
        both = self._times(self._reached[vehicle][step - 1], 1 - self._reached[vehicle + 1][step])
        return self._times(both, 1 - self._returns[step - 1]) if self._returns else both

    def _is_past(self, bar: int, step: int, flags: Iterator[int]) -> Poly:
        """Bar number k is before the t-th star if it is among the first t + k + 1 bits."""
        if (star := step - self.kind.sections.steps.start) < 0:
            return Poly()
        earlier, later = self._bars[: star + bar + 1], self._bars[star + bar + 1 :]
        if self.kind.sections.bars == 1:
            return total(earlier) if len(earlier) <= len(later) else 1 - total(later)
        self.dividers.append(Oracle(next(flags), bound(total(earlier), bar + 1, None)))
        return variable(self.dividers[-1].flag)

    def _end_steps(self) -> list[Poly]:
        """For a path that may skip stops on the way to its end, whether the end comes at each step."""
        if self.kind.path_ends[1] is None or not self._bars:
            return []
        return [*[Poly()] * self.kind.sections.steps.start, *self._bars]

    def _fleet(self, vehicle: int | None, depot: int | None) -> Iterable[int]:
        named = self.kind.vehicles
        if not named:
            return [0]
        return [k for k, each in enumerate(named) if vehicle in (None, k) and depot in (None, each.depot)]

    def _times(self, *factors: Poly) -> Poly:
        return reduce(self._choices.times, factors)
