"""The constants of this neighbourhood. Compiled code takes them as a value, so that trying others compiles nothing.

They were tuned by hand, and the trials were not recorded. `benchmarks.general_models` measures a change to them.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    focus: float = 0.7  # the share of subproblems that are about a broken rule, while there is one
    loose: float = 0.15  # the share whose moves may upset rules
    cohesion: float = 0.95  # the chance that a move starts from a neighbour of an earlier one
    reach: float = 16.0  # the most partners that a move may have at first
    widening: float = 0.25  # more of them for each draw that failed
    patience: int = 16  # such failures, before a move may upset rules
    glances: int = 16  # draws of a bit that is hemmed in, which count as one failure
    picky: float = 0.9  # the share of subproblems in which a bit that clashes with two others is hemmed in
    crowding: float = 0.1  # more clashes that they allow for each failure
    clearing: float = 0.25  # the share that is kept of draws that clear a bit among such

    first_acceptance: float = 0.3  # the share of steps that are to get worse, at the start of a chain
    last_acceptance: float = 0.005
    adaptation_rate: float = 0.02  # how fast the temperature follows that share
    raising: float = 0.02  # of a broken rule's weight, each time that a subproblem fails to mend it
    easing: float = 0.02  # of all weights, for each step without a broken rule, over the count of rules

    clip: float = 3.0  # no coefficient of a subproblem is more than this many times the typical one


TUNING = Tuning()
