"""Runs the command as `python -m robust_planner.cli`."""

import sys

from robust_planner.cli.main import main

sys.exit(main())
