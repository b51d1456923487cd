"""With this folder on PYTHONPATH, an embedded Python's planners misbehave at two goal headings."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[3]))

from test.rigging import rig_planners

rig_planners()
