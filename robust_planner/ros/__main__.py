"""`python -m robust_planner.ros` runs the planner node."""

import sys

from robust_planner.ros.main import main

sys.exit(main())
