import importlib.util

import pytest

from test.ros import interfaces

if importlib.util.find_spec("rclpy") is None:
    collect_ignore_glob = ["test_node_*.py"]


@pytest.fixture(scope="session")
def generated(ros):
    """The environment in which a node finds tf2_msgs, map_msgs, bond and Jazzy's nav2_msgs."""
    if reason := interfaces.unavailable():
        pytest.skip(reason)
    built = interfaces.prefixes()
    interfaces.load(built)
    return interfaces.environment(built)


@pytest.fixture(scope="session")
def running(ros):
    from test.ros.rig import Rig

    built = [] if interfaces.unavailable() else interfaces.prefixes()
    with Rig(interfaces.environment(built), module="test.ros.rigged_node") as rig:
        yield rig


@pytest.fixture
def rig(running):
    """An active node that knows nothing yet. One process serves all, since starting is slow."""
    running.reset()
    yield running
    print(running.log)  # Shown if the test fails.
