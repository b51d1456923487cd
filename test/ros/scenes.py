"""The grids, poses and checks that the node's tests share."""

import numpy as np

import robust_planner as rp
from test import oracle, worlds

START, GOAL = (0.8, 0.8, 0.0), (5.2, 0.9, 0.5)


def rooms(door=24, door_from=46):
    """Two rooms, 6 m by 4 m in all, with a door away from the straight line between the ends."""
    return rp.Grid(worlds.wall_with_door(80, 120, door, door_from), kind="occupancy")


def hall():
    return rp.Grid(worlds.floor(80, 120), kind="occupancy")


def assert_leads(grid, poses, start=START, goal=GOAL, margin=0.22):
    assert len(poses), "the path is empty"
    np.testing.assert_allclose(poses[0, :2], start[:2], atol=1e-6)
    np.testing.assert_allclose(poses[-1], goal, atol=1e-6)
    assert np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1).max() <= grid.resolution * 1.001
    assert oracle.clearance_along(grid, poses).min() >= margin - 1e-6


def crossing(poses, x=3.05):
    """The y at which a path passes the middle of the grid."""
    return poses[np.abs(poses[:, 0] - x).argmin(), 1]


def transform(parent, child, pose, stamp):
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    from robust_planner.ros.sandbox import pose_message

    link, place = TransformStamped(child_frame_id=child), pose_message(pose).pose
    link.header.frame_id, link.header.stamp = parent, stamp
    link.transform.translation.x, link.transform.translation.y = place.position.x, place.position.y
    link.transform.rotation = place.orientation
    return TFMessage(transforms=[link])


def patch(column, row, block):
    from map_msgs.msg import OccupancyGridUpdate

    height, width = np.shape(block)
    cells = np.ravel(block).tolist()
    return OccupancyGridUpdate(x=column, y=row, width=width, height=height, data=cells)
