"""The constants of this neighbourhood. Compiled code takes them as a value, so that trying others compiles nothing.

They were tuned by hand, and the trials were not recorded. `benchmarks.deliveries` measures a change to them.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    most_stops: int = 16  # that a step takes out one by one
    longest_string: int = 10
    whole: float = 0.6  # the share of steps whose segments stay whole
    focus: float = 0.5  # the share that begin at a trip that breaks a rule, while there is one
    together: float = 0.7  # the share that take out the stops that are tied to others
    restless: float = 0.2  # the share in which a single stop may not go back where it was
    insisting: float = 0.15  # the share in which no optional stop may be left out
    shadow: float = 1.0  # the highest random price on a bounded length, in units for a typical leg

    first_acceptance: float = 0.05  # the share of worse plans to accept, at the start of a chain
    last_acceptance: float = 0.005
    adaptation_rate: float = 0.05  # how fast the temperature follows that share
    first_weight: float = 10.0  # of a typical violation, in units
    raising: float = 0.003  # of a weight, for each step that ends with its kind of violation
    easing: float = 0.001  # and for each that does not

    softness: float = 1.0  # the price, in typical gaps between positions, that a subproblem sees as one half


TUNING = Tuning()
