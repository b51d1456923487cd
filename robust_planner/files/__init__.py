"""Reads maps, parameter files and goal lists as people save them, and writes files whole."""

from robust_planner.files.goals import load_goals
from robust_planner.files.maps import MapWarning, load_map
from robust_planner.files.parameters import load_parameters
from robust_planner.files.rewards import load_rewards
from robust_planner.files.text import FilePath
from robust_planner.files.writing import check_output, written_whole
from robust_planner.files.zones import load_zones

__all__ = [
    "FilePath",
    "MapWarning",
    "check_output",
    "load_goals",
    "load_map",
    "load_parameters",
    "load_rewards",
    "load_zones",
    "written_whole",
]
