"""Draw the picture of docs/switching.md: `python docs/figures/compare.py`."""

import sys
from pathlib import Path

from robust_planner.cli.main import main

COMMAND = """
compare office --start 1.2 1.2 1.57 --goal 14.6 8.8 0
--planners vcdp flow_cut dubins spatial_network --turning-radius 0.8 --heading-tolerance 0.15
"""
PICTURE = Path(__file__).parents[1] / "images" / "compare.png"

if __name__ == "__main__":
    sys.exit(main([*COMMAND.split(), "--plot", str(PICTURE)]))
