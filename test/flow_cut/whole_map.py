"""The lightest corridor on a whole small map, between two ends in its interior.

The paper needs both ends on the boundary. So a channel one corridor wide leads from the left edge
to the start, and another from the goal to the right edge, and their walls are part of the source
and the sink. The channels and a disc round each end weigh nothing, so that a corridor may leave an
end in any direction. Weights are compared outside those.
"""

import numpy as np

from robust_planner.methods.flow_cut import separating_cut

NOTHING = 1e-6


class WholeMap:
    def __init__(self, grid, start, goal, d):
        """For a costmap, a point robot and the default `cost_weight`. `d` is even, in cells."""
        self.grid, self.d = grid, d
        (x0, y0), (x1, y1) = grid.to_cells([start[:2], goal[:2]])
        y, x = np.indices(grid.shape) + 0.5
        weights = np.where(grid.data == 100, np.inf, 1 + 4 * grid.data.astype(float) / 100)
        aside = y - np.round(np.where(x < (x0 + x1) / 2, y0, y1))
        behind = (x < x0 - d / 2) | (x > x1 + d / 2)
        near_an_end = np.minimum(np.hypot(x - x0, y - y0), np.hypot(x - x1, y - y1)) <= d
        weights[(near_an_end & np.isfinite(weights)) | (behind & (abs(aside) < d / 2))] = NOTHING
        self.weights = np.pad(weights, ((1, 1), (0, 0)), constant_values=np.inf)
        self.source, self.sink = (
            np.pad(behind & (side * aside > d / 2), ((1, 1), (0, 0))) for side in (1, -1)
        )
        self.source[-1] = self.sink[0] = True

    def lightest(self):
        return separating_cut(self.weights, self.source, self.sink, self.d).weight

    def weight_of(self, plan):
        (corridor,) = (layer for layer in plan.layers() if layer.name == "corridor")
        columns, rows = self.grid.to_cells(corridor.points).astype(int).T
        return self.weights[rows + 1, columns].sum()
