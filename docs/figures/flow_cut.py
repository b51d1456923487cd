"""Draw the planner's picture: `python docs/figures/flow_cut.py`.

The page's other two come from `examples/flow_cut_*.py`.
"""

from pathlib import Path

import robust_planner as rp
from robust_planner import plot

MAP = Path(rp.__file__).parent / "maps" / "office.yaml"
PICTURE = Path(__file__).parents[1] / "images" / "flow_cut.png"

if __name__ == "__main__":
    grid = rp.load_map(MAP)
    plan = rp.make_planner("flow_cut", time_limit=60).plan(grid, (1.2, 1.2, 1.57), (14.6, 8.8, 0))
    plot.plot_plan(PICTURE, grid, plan)
