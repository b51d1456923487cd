"""Our own Path encoding, against the generated constructors and rclpy's decoder."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from robust_planner import Layer
from robust_planner.ros import paths
from robust_planner.ros.markers import marker_array
from robust_planner.ros.paths import StampedPath
from robust_planner.ros.sandbox import pose_message


@pytest.mark.parametrize("count", [0, 1, 2, 7])
@pytest.mark.parametrize("frame", [*("m" * n for n in range(10)), "räum/地图"])
def test_every_form_equals_the_constructed_message(frame, count):
    poses = np.random.default_rng(count).uniform(-3, 3, (count, 3))
    poses[:, 2] = np.round(poses[:, 2] / 3) * np.pi  # Sines that NumPy and libm agree on.
    expected = Path(header=Header(frame_id=frame, stamp=Time(sec=12, nanosec=900_000_000)))
    expected.poses = [pose_message(pose, frame) for pose in poses]
    for n, pose in enumerate(expected.poses[:-1]):
        pose.header.stamp = Time(sec=12 + (9 + 5 * n) // 10, nanosec=(9 + 5 * n) % 10 * 100_000_000)

    path = StampedPath(frame, 12_900_000_000, poses, np.arange(count) / 2)
    assert deserialize_message(path.serialized(), Path) == expected
    assert path.message() == expected
    for sent in path.message(), path.reply():
        assert deserialize_message(serialize_message(sent), Path) == expected


def test_a_reply_builds_no_pose_unless_rclpy_misreads_the_stand_ins(monkeypatch):
    path = StampedPath("map", 5, np.ones((3, 3)))
    assert isinstance(path.reply().poses, paths.Columns)

    def with_fields_swapped(kind, *columns, make=paths.Columns):
        return make(kind, *(columns[::-1] if kind is Time else columns))

    monkeypatch.setattr(paths, "Columns", with_fields_swapped)
    monkeypatch.setattr(paths, "_rclpy_reads_columns", paths._rclpy_reads_columns.__wrapped__)
    assert path.reply() == path.message()


@pytest.mark.parametrize("columns", [([1],), ([1], [2, 3]), ([1], [2], [3])])
def test_stand_ins_need_a_whole_column_for_each_field(columns):
    with pytest.raises(ValueError, match="each field needs a column"):
        paths.Columns(Time, *columns)


def test_a_huge_layer_is_thinned_by_whole_segments():
    starts = np.arange(60_000.0)[:, None] * [1, 0]
    layer = Layer("arcs", "segments", np.stack([starts, starts + np.array([0, 1])], axis=1))
    points = marker_array([layer], Header()).markers[1].points
    assert 1000 < len(points) <= 10_002
    assert all(a.x == b.x for a, b in zip(points[::2], points[1::2], strict=True))
