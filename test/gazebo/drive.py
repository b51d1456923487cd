"""One journey: Gazebo's robot follows whatever Path the real node last published."""

from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rosgraph_msgs.msg import Clock

from robust_planner.grid import Grid
from robust_planner.maps import bundled_map, bundled_queries
from robust_planner.ros.sandbox import path_poses, pose_message
from test.gazebo import world
from test.gazebo.follower import Follower
from test.gazebo.simulator import simulation
from test.ros.rig import Rig

MAP = "office"
START, GOAL = bundled_queries(MAP)[0]

_BOX_CELLS = 10
# The box lands where the route crosses the middle room, once the robot is this near.
_BOX_X, _BOX_NOTICE = 8.6, 1.5
_LONGEST_SECONDS = 200.0


@dataclass(frozen=True)
class Journey:
    grid: Grid
    """The map as it was at the end."""
    goal: tuple
    paths: list
    driven: np.ndarray
    seconds: float
    contacts: int
    arrived: bool


def drive(root, environment, planner, *, box=False, replan=True):
    """Drive from START to GOAL, until the robot arrives or touches anything."""
    grid = bundled_map(MAP)
    settings = {"planner": planner, "replan_when_blocked": replan, "use_sim_time": True}
    with Rig(environment, **settings) as rig, simulation(root, grid, START) as gazebo:
        rig.feed_grid(grid)
        _report(rig, gazebo.state)
        paths = [rig.plan(GOAL)]
        assert len(paths[0]), f"the node found no path:\n{rig.log}"
        landing = paths[0][np.argmax(paths[0][:, 0] > _BOX_X), :2] if box else None
        follower, driven = Follower(paths[0]), [gazebo.state.pose]
        while command := follower.command(gazebo.state.pose):
            model = ""
            if landing is not None and np.hypot(*(landing - driven[-1][:2])) < _BOX_NOTICE:
                grid, model = _with_box(rig, grid, landing)
                landing = None
            gazebo.step(*command, model)
            driven.append(gazebo.state.pose)
            _report(rig, gazebo.state)
            if gazebo.state.contacts or gazebo.state.time > _LONGEST_SECONDS:
                break
            for message in rig.paths[len(paths) :]:
                paths.append(path_poses(message))
                assert len(paths[-1]), f"the node could not replan:\n{rig.log}"
                follower = Follower(paths[-1])
        end = gazebo.state
    return Journey(grid, GOAL, paths, np.array(driven), end.time, end.contacts, command is None)


def _report(rig, state):
    """Publish the time and the robot's pose, as a simulator's bridge would."""
    from tf2_msgs.msg import TFMessage

    seconds, nanoseconds = divmod(round(state.time * 1e9), 10**9)
    now, pose = Time(sec=seconds, nanosec=nanoseconds), pose_message(state.pose).pose
    link = TransformStamped(child_frame_id="base_link")
    link.header.frame_id, link.header.stamp = "map", now
    link.transform.translation.x, link.transform.translation.y = state.pose[:2]
    link.transform.rotation = pose.orientation
    rig.send("tf", TFMessage(transforms=[link]))
    rig.send("clock", Clock(clock=now))
    # A round trip keeps the node's queues in step with a world that runs faster than real time.
    # It does not wait for a plan: the robot drives on while the node thinks.
    rig.state()


def _with_box(rig, grid, centre):
    """Tell the node of a box by a patch, and return the new grid and the box's model."""
    from map_msgs.msg import OccupancyGridUpdate

    column, row = (grid.to_cells(centre).astype(int) - _BOX_CELLS // 2).tolist()
    block = np.full((_BOX_CELLS, _BOX_CELLS), 100)
    size = {"width": _BOX_CELLS, "height": _BOX_CELLS}
    rig.send(
        "map_updates", OccupancyGridUpdate(x=column, y=row, data=block.ravel().tolist(), **size)
    )
    changed = grid.patched(column, row, block)
    return changed, world.extruded("box", grid, changed.data != grid.data)
