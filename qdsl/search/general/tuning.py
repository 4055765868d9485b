"""The loop's constants. Compiled code takes them as a value, so that trying others compiles nothing."""

from typing import NamedTuple


class Tuning(NamedTuple):
    focus: float = 0.7  # the share of small models that are about a broken rule, while there is one
    loose: float = 0.15  # the share whose moves may upset rules
    cohesion: float = 0.95  # the chance that a move starts from a neighbour of an earlier one
    reach: float = 16.0  # the most partners that a move may have at first
    widening: float = 0.25  # more of them for each draw that failed
    patience: int = 16  # such failures, before a move may upset rules
    glances: int = 16  # draws of a bit that is hemmed in, which count as one failure
    picky: float = 0.9  # the share of small models in which a bit that clashes with two others is hemmed in
    crowding: float = 0.1  # more clashes that they allow for each failure
    clearing: float = 0.25  # the share that is kept of draws that clear a bit among such

    first_uphill: float = 0.3  # the share of steps that are to go uphill, at the start of a chain
    last_uphill: float = 0.005
    heating: float = 0.02  # how fast the temperature follows that share
    raising: float = 0.02  # of a broken rule's weight, each time that a small model fails to mend it
    easing: float = 0.02  # of all weights, for each step without a broken rule, over the count of rules

    clip: float = 3.0  # no coefficient of a small model is more than this many times the typical one
    tilt: float = 0.45  # the chance of each move before the first layer
    first_gamma: float = 0.4
    last_gamma: float = 1.2
    first_beta: float = -0.7
    last_beta: float = -0.28
