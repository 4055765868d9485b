"""The loop's constants. Compiled code takes them as a value, so that trying others compiles nothing."""

from typing import NamedTuple


class Tuning(NamedTuple):
    most_stops: int = 16  # that a step takes out one by one
    longest_string: int = 10
    whole: float = 0.6  # the share of steps whose pieces stay whole
    focus: float = 0.5  # the share that begin at a trip that breaks a rule, while there is one
    together: float = 0.7  # the share that take out the stops that are tied to others
    restless: float = 0.2  # the share in which a single stop may not go back where it was
    insisting: float = 0.15  # the share in which no optional stop may be left out
    shadow: float = 1.0  # the highest random price on a bounded length, in units for a typical leg

    first_uphill: float = 0.05  # the share of worse plans to accept, at the start of a chain
    last_uphill: float = 0.005
    heating: float = 0.05  # how fast the temperature follows that share
    first_weight: float = 10.0  # of a typical violation, in units
    raising: float = 0.003  # of a weight, for each step that ends with its kind of violation
    easing: float = 0.001  # and for each that does not

    softness: float = 1.0  # the price, in typical gaps between slots, that a small model sees as one half
    # Fitted for the best of 16 shots, on a hundred small models from six instances.
    first_gamma: float = 0.9
    last_gamma: float = 2.0
    first_beta: float = -1.5
    last_beta: float = -0.57
