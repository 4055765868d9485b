"""The clock of a route: travel times, windows and service times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qdsl._support.errors import QdslError
from qdsl.model.clock import ClockWindow, clock_text
from qdsl.model.conversion import CLOSED
from qdsl.model.indexing import look_up
from qdsl.model.keys import numeric
from qdsl.model.kinds.kind import Member
from qdsl.model.matrices import aligned
from qdsl.model.numbers import Number
from qdsl.model.rows import extremes
from qdsl.model.values import describe, is_mapping, is_number, label, show

Window = tuple[Number, Number | None]  # when it opens, and when it closes, if ever


class Call(NamedTuple):
    """One line of a schedule. The load is the demand that the trip has served so far, this stop's included."""

    stop: Member
    arrival: Number | None
    wait: Number | None
    start: Number | None
    departure: Number | None
    load: Number | None


@dataclass(frozen=True, eq=False)
class Timing:
    """All by the positions of a route's nodes."""

    travel: Sequence[Sequence[Number]]
    windows: tuple[Window, ...]
    service: tuple[Number, ...]
    closed: tuple[tuple[int, int], ...] = ()  # legs that hold 0 in `travel`, and cannot be driven
    is_clock: bool = False  # whether times are minutes after midnight

    def along(self, walk: Sequence[int]) -> list[tuple[Number, Number]]:
        """The arrival and the start of service at each node. The first is reached just as it opens."""
        times: list[tuple[Number, Number]] = []
        for step, node in enumerate(walk):
            arrival = opening = self.windows[node][0]
            if step:
                previous = walk[step - 1]
                arrival = times[-1][1] + self.service[previous] + self.travel[previous][node]
            times.append((arrival, max(arrival, opening)))
        return times

    def horizon(self) -> Number:
        """No service starts later on any trip, whether or not it keeps the windows."""
        longest_legs = sum(extremes(row)[1] for row in self.travel)
        return max(opening for opening, _ in self.windows) + sum(self.service) + longest_legs

    def written(self, time: Number) -> str:
        """For a message."""
        return clock_text(time) if self.is_clock else label(time)


def make_timing(nodes: Sequence[Member], depots: int, travel: Any, window: Any, service: Any) -> Timing | None:
    """The last nodes are depots. One service time for all stops leaves them out."""
    if travel is None:
        if window is not None or service is not None:
            given = "service" if window is None else "window"
            raise QdslError(f"`{given}` needs travel times", "add travel = t, a matrix of the times between the stops")
        return None
    matrix, closed = aligned(travel, nodes, "travel")
    for origin, row in zip(nodes, matrix, strict=True):
        if (least := extremes(row)[0]) < 0:
            leg = f"from {show(origin)} to {show(nodes[list(row).index(least)])}"
            raise QdslError(f"the travel time {leg} is negative ({label(least)})", "give 0 or more")
    windows = ((0, None),) * len(nodes) if window is None else _each(window, "window", nodes, _window)
    if service is None or is_number(service):
        services = (_duration(nodes[0], service or 0),) * (len(nodes) - depots) + (0,) * depots
    else:
        services = _each(service, "service", nodes, _duration)
    is_clock = window is not None and any(isinstance(look_up(window, (at,), "window"), ClockWindow) for at in nodes)
    return Timing(matrix, windows, services, closed, is_clock)


def _each(data: Any, name: str, nodes: Sequence[Member], convert: Callable[[Member, Any], Any]) -> tuple[Any, ...]:
    if not isinstance(data, tuple) and not is_mapping(data):
        raise QdslError(f"`{name}` must be a list or a mapping, not {describe(data)}", "give one for each location")
    return tuple(convert(node, look_up(data, (node,), name)) for node in nodes)


def _window(node: Member, given: Any) -> Window:
    if isinstance(given, tuple) and len(given) == 2:
        opening, closing = map(numeric, given)
        if is_number(opening) and (is_number(closing) or closing is CLOSED or closing is None):
            return opening, closing if is_number(closing) else None
        given = closing if is_number(opening) else opening
    raise QdslError(
        f"the window of {show(node)} must be two numbers, and has {describe(given)}",
        "give (open, close) for each location, as in [(0, 40), (10, 14)]",
    )


def _duration(node: Member, given: Any) -> Number:
    if not is_number(time := numeric(given)) or time < 0:
        raise QdslError(f"the service time of {show(node)} is {describe(time)}", "give a number, 0 or more")
    return time
