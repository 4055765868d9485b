"""The fixed angles of the subproblems that are too many to train one by one.

`python -m benchmarks.search_angles` fits them afresh on generated models, for the best of 16 shots, and sets the
result beside these.
"""

from dataclasses import dataclass

from qdsl.search.settings import UNIFORM
from qdsl.simulate.subproblems.layers import Layers
from qdsl.train.ramp import linear_ramp

Pair = tuple[float, float]  # gamma and beta


@dataclass(frozen=True)
class FixedAngles:
    """A linear ramp from the first layer to the last."""

    first: Pair
    last: Pair
    one_layer: Pair | None = None  # where the ramp's middle is a poor single layer
    warm_start: float = 0.5

    def layers(self, depth: int, baseline: str | None = None) -> Layers:
        ends = [self.one_layer] * 2 if depth == 1 and self.one_layer else [self.first, self.last]
        gamma, beta = linear_ramp(ends[0], ends[1], 0 if baseline == UNIFORM else depth).T.copy()
        return Layers(gamma, beta, baseline is None, self.warm_start)


# Fitted on the graphs G11, G14, G43, R_500_005_1 and C500-9, for a loss that was not recorded.
# The warm start favours making no move.
MOVE_ANGLES = FixedAngles((0.4, -0.7), (1.2, -0.28), warm_start=0.45)
# The ramp was fitted on 100 subproblems of six instances, and the one layer on 300, with a device's noise.
# Both are for the best of 16 shots. The instances' names were not recorded.
INSERTION_ANGLES = FixedAngles((0.9, -1.5), (2.0, -0.57), one_layer=(1.55, -1.5))
# Fitted for the best of 16 shots on 250 subproblems of four instances, whose names were not recorded.
WINDOW_ANGLES = FixedAngles((1.2, -0.8), (2.2, -0.45), one_layer=(2.1, -0.8))
