"""Load the node for ten minutes: grids at 5 Hz, goals at 20 Hz, parameter changes and cancels.

Run it as `python -m test.ros.soak [SECONDS]`. It ends by timing SIGINT and SIGTERM in mid-plan.
"""

import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path as FilePath

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path
from nav_msgs.srv import GetPlan
from visualization_msgs.msg import MarkerArray

import robust_planner as rp
from robust_planner.ros.sandbox import isolate, pose_message
from test import oracle, worlds
from test.ros import interfaces
from test.ros.rig import Rig
from test.ros.scenes import transform

GOAL_PERIOD = 0.05
CELL, SIZE = 0.05, (240, 160)
START = (0.8, 4.0, 0.0)
# A goal's y is its serial number, so a path shows which goal it answers.
GOAL_X, FIRST_Y, Y_STEP = 11.0, 3.5, 1e-5
# Actions and the service repeat this goal, as a navigator does.
STEADY_GOAL = (GOAL_X, 3.0, 0.0)
MAX_GROWTH_MB = 10


def resident_mb(process):
    pages = int(FilePath(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def positions(wire):
    """The x and y of a serialised Path in frame "map". Decoding it would slow the client."""
    count = int.from_bytes(wire[20:24], "little")
    return np.ndarray((count, 2), "<f8", wire, 44, (72, 8)) if count else np.empty((0, 2))


def clearance(points, boxes):
    """How near, in metres, a polyline comes to the map's edge or to boxes of cells."""
    cells = oracle.samples(points, CELL / 8) / CELL
    low, high = np.reshape(boxes, (-1, 2, 1, 2)).transpose(1, 0, 2, 3)
    gaps = np.linalg.norm(np.maximum(np.maximum(low - cells, cells - high), 0), axis=2)
    return gaps.min(initial=min(cells.min(), (SIZE - cells).min())) * CELL


class Soak:
    def __init__(self, rig):
        from nav2_msgs.action import ComputePathToPose

        self.rig, self.action = rig, ComputePathToPose
        self.rng = np.random.default_rng(0)
        self.tally = Counter()
        self.radius, self.boxes = 0.22, []
        self.states = []
        """The boxes of each grid that the node has had, and its radius then."""
        self.state_at_goal = []
        self.last_answered = -1
        self.open_requests = []
        rig.stop_listening()
        self.paths = rig.listen(Path, "plan", raw=True)
        self.markers = rig.listen(MarkerArray, "robust_planner/markers", raw=True)
        rig.action(self.action)

    def new_grid(self, count=8):
        """Boxes jump about on the route, so a path for any other grid is likely to be caught."""
        corners = self.rng.integers((45, 40), (175, 110), (count, 2)).tolist()
        self.boxes = [(x, y, x + 12, y + 12) for x, y in corners]
        if count and self.rng.random() < 0.05:
            self.boxes.append((120, 0, 121, SIZE[1]))
        data = worlds.floor(*SIZE[::-1])
        for left, bottom, right, top in self.boxes:
            data[bottom:top, left:right] = 100
        self.states.append((self.boxes, self.radius))
        self.rig.feed_grid(rp.Grid(data, CELL, kind="occupancy"))
        self.tally["grids"] += 1

    def new_parameters(self):
        self.radius = float(self.rng.choice([0.15, 0.22, 0.28]))
        self.states.append((self.boxes, self.radius))
        self.rig.set(planner=str(self.rng.choice(rp.PLANNER_NAMES)), robot_radius=self.radius)
        self.tally["parameter changes"] += 1

    def locate(self):
        now = self.rig.node.get_clock().now().to_msg()
        self.rig.send("tf", transform("map", "base_link", START, now))

    def topic_goal(self):
        goal = (GOAL_X, FIRST_Y + Y_STEP * len(self.state_at_goal), 0.0)
        self.state_at_goal.append(len(self.states) - 1)
        self.rig.send("goal_pose", pose_message(goal))
        self.tally["topic goals"] += 1

    def action_goal(self):
        state, cancels = len(self.states) - 1, self.rng.random() < 0.3

        def acknowledged(future):
            handle = future.result()
            assert handle.accepted
            self.open_requests.append((handle.get_result_async(), state))
            if cancels:
                handle.cancel_goal_async()

        goal = self.action.Goal(goal=pose_message(STEADY_GOAL))
        self.rig.action(self.action).send_goal_async(goal).add_done_callback(acknowledged)
        self.tally.update({"requests": 1, "cancels": int(cancels)})

    def service_call(self):
        request = GetPlan.Request(goal=pose_message(STEADY_GOAL))
        call = self.rig.call_async(GetPlan, "get_plan", request)
        self.open_requests.append((call, len(self.states) - 1))
        self.tally["requests"] += 1

    def check(self, points, first_state):
        """The node planned on the state that it had when asked, or on a later one."""
        np.testing.assert_allclose(points[0], START[:2])
        assert any(
            clearance(points, boxes) >= radius - 1e-6 for boxes, radius in self.states[first_state:]
        ), "a path is unsafe on every grid that it could have been planned on"
        self.tally["paths checked"] += 1

    def review(self):
        for points in map(positions, self.paths):
            if len(points) and (serial := round((points[-1, 1] - FIRST_Y) / Y_STEP)) >= 0:
                assert serial > self.last_answered, "an older goal was answered after a newer"
                self.last_answered = serial
                self.check(points, self.state_at_goal[serial])
        for heard in (self.paths, self.markers, self.rig.statuses):
            heard.clear()
        for entry in [entry for entry in self.open_requests if entry[0].done()]:
            self.open_requests.remove(entry)
            reply, state = entry[0].result(), entry[1]
            assert getattr(reply, "status", None) != GoalStatus.STATUS_UNKNOWN
            path = reply.plan if hasattr(reply, "plan") else reply.result.path
            self.tally["answers"] += 1
            if places := [each.pose.position for each in path.poses]:
                self.check(np.array([(place.x, place.y) for place in places]), state)

    def step(self, tick):
        if tick % 4 == 0:
            self.locate()
            self.new_grid()
        if tick % 20 == 10:
            self.new_parameters()
        if tick % 40 == 5:
            self.service_call()
        if tick % 10 in (3, 4):  # The second may find the first still running.
            self.action_goal()
        self.topic_goal()
        self.review()

    def finish(self):
        """Check that every request is answered, and that the last of a burst of goals wins."""
        self.rig.until(lambda: self.review() or self.tally["answers"] == self.tally["requests"])
        self.rig.set(time_limit=60)
        self.new_grid(count=0)
        for _ in range(20):
            self.topic_goal()
        self.rig.until(lambda: self.review() or self.last_answered == len(self.state_at_goal) - 1)
        assert "Traceback" not in self.rig.log, self.rig.log[self.rig.log.index("Traceback") :]


def run(seconds):
    """Return counts of what happened. Raises AssertionError if a promise was broken."""
    environment = interfaces.environment(interfaces.prefixes())
    with Rig(environment, goal_tolerance=0.0, time_limit=2.0, transform_tolerance=600) as rig:
        soak, memory = Soak(rig), []
        began = time.monotonic()
        # On a computer too busy for the rate, fewer goals are sent, and the counts show it.
        while len(memory) < 20 or time.monotonic() < began + seconds:
            rig.pause(began + len(memory) * GOAL_PERIOD - time.monotonic())
            soak.step(len(memory))
            memory.append(resident_mb(rig.process))
        soak.tally["seconds"] = round(time.monotonic() - began)
        soak.finish()
    _, early, _, late = (float(np.median(quarter)) for quarter in np.array_split(memory, 4))
    return dict(soak.tally) | {"MB in the second quarter": early, "MB in the last quarter": late}


def seconds_to_stop(number):
    """Signal a node while it plans a long way through a maze, and time its exit."""
    maze = rp.Grid(worlds.maze(np.random.default_rng(0), 100, 30), kind="occupancy")
    with Rig(planner="flow_cut") as rig:
        rig.feed_start((0.75, 0.75))
        rig.feed_grid(maze)
        rig.get_plan(None, (0.8, 0.8))  # Answered once the grid is prepared.
        rig.feed("goal_pose", pose_message((149.25, 149.25)))
        assert not rig.paths, "the plan ended before the signal"
        began = time.monotonic()
        rig.process.send_signal(number)
        assert rig.process.wait(30) == 0, rig.log
        return time.monotonic() - began


def main():
    isolate()
    interfaces.load(interfaces.prefixes())
    rclpy.init()
    tally = run(float(sys.argv[1]) if sys.argv[1:] else 600)
    stops = {
        f"seconds to stop on {n.name}": seconds_to_stop(n) for n in (signal.SIGINT, signal.SIGTERM)
    }
    rclpy.shutdown()
    for name, value in (tally | stops).items():
        print(f"{name}: {value:g}")
    assert tally["MB in the last quarter"] - tally["MB in the second quarter"] < MAX_GROWTH_MB
    assert max(stops.values()) < 1


if __name__ == "__main__":
    main()
