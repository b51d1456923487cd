import os
from dataclasses import dataclass
from pathlib import Path

import pytest

# Resolved now, since a test may change the working folder.
DATA = Path(named).resolve() if (named := os.environ.get("ROBUST_PLANNER_DATA")) else None


@dataclass(frozen=True)
class DataFolder:
    """Joins names as a path does, but skips the test at one that is missing.

    Not every set of data is public, so a folder may hold only some of them.
    """

    root: Path

    def __truediv__(self, name: str) -> Path:
        if not (self.root / name).exists():
            pytest.skip(f"ROBUST_PLANNER_DATA has no {name}: see docs/development.md")
        return self.root / name

    def __fspath__(self) -> str:
        return str(self.root)


def pytest_addoption(parser):
    parser.addoption("--worlds", type=int, default=100, help="how many random worlds to plan in")
    parser.addoption("--first-world", type=int, default=0, help="the seed of the first of them")


@pytest.fixture(scope="session")
def shared() -> DataFolder:
    """The folder of real maps and recordings, which belong to others and are not in the project."""
    if DATA is None:
        pytest.skip("ROBUST_PLANNER_DATA names no folder of test data: see docs/development.md")
    if not DATA.is_dir():
        pytest.fail(f"ROBUST_PLANNER_DATA is {DATA}, which is not a folder", pytrace=False)
    return DataFolder(DATA)


@pytest.fixture(scope="session")
def ros():
    """A ROS context that can't reach a robot."""
    import rclpy

    from robust_planner.ros.sandbox import isolate

    isolate()
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    yield
    rclpy.shutdown()
