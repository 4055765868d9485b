"""Windows over midnight: on which day of a shift a time of day falls."""

from qdsl.model.clock import MINUTES_A_DAY
from qdsl.model.numbers import Number

Span = tuple[Number | None, Number | None]  # None for no limit

_USUAL_SHIFT = 12 * 60  # tells a night shift from a day's, where the depot does not close
_AFTERNOON = 13 * 60


def may_be_afternoon(opens: Number, closes: Number) -> bool:
    """Whether `9:00` to `5:00` may be on a 12-hour clock. `22:00` to `6:00` cannot."""
    return opens < _AFTERNOON and opens <= closes + MINUTES_A_DAY // 2 < MINUTES_A_DAY


def occurrences(window: Span, shift: Span) -> list[Span]:
    """A daily window on each day on which it meets the shift, the longest meeting first."""
    (opens, closes), (starts, ends) = window, shift
    if starts is None or window == (None, None) or (opens or 0) >= MINUTES_A_DAY:
        return [window]
    ends = starts + _USUAL_SHIFT if ends is None else ends
    if ends - starts > MINUTES_A_DAY:  # a plan for several days
        return [window]
    if opens is None or closes is None:
        time = opens or closes or 0
        is_small_hours = time + MINUTES_A_DAY < ends if closes is None else time < starts and ends > MINUTES_A_DAY
        return [_moved(window, 1) if is_small_hours else window]
    if closes - opens >= MINUTES_A_DAY - 1:  # open all day
        return [(opens, ends) if not opens and closes <= MINUTES_A_DAY < ends and shift[1] else window]
    shared = {
        day: min(closes + day * MINUTES_A_DAY, ends) - max(opens + day * MINUTES_A_DAY, starts) for day in (0, 1, -1)
    }
    days = [day for day in shared if shared[day] > 0 or (shared[day] == 0 and opens == closes)]
    return [_moved(window, day) for day in sorted(days, key=lambda day: -shared[day])] or [window]


def _moved(window: Span, days: int) -> Span:
    opens, closes = (None if time is None else max(time + days * MINUTES_A_DAY, 0) for time in window)
    return opens, closes
