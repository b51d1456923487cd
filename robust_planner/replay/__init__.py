"""Runs a recorded bag through a session, with no ROS. `robust-planner replay` is its interface."""

import importlib.util

if importlib.util.find_spec("rosbags") is None:
    raise ImportError("replay needs rosbags: install this package's 'replay' extra", name="rosbags")
