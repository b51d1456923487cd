from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_addoption(parser):
    parser.addoption("--worlds", type=int, default=100, help="how many random worlds to plan in")
    parser.addoption("--first-world", type=int, default=0, help="the seed of the first of them")


@pytest.fixture(scope="session")
def shared():
    """The folder of real maps and recordings, which belong to others and are not in the project."""
    if not (SHARED / "maps").is_dir():
        pytest.skip("no folder of real maps and recordings beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def ros():
    """A ROS context that can't reach a robot."""
    import rclpy

    from robust_planner.ros.sandbox import isolate

    isolate()
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()
