"""The real node, with planners that misbehave on request."""

import sys

from robust_planner.ros.main import main
from test.rigging import rig_planners

if __name__ == "__main__":
    rig_planners()
    sys.exit(main())
