"""Load the node for ten minutes: grids at 5 Hz, goals at 20 Hz, parameter changes and cancels.

Run it as `python -m test.ros.soak [SECONDS]`. It ends by timing SIGINT and SIGTERM in mid-plan.
"""

import signal
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from nav_msgs.srv import GetPlan

import robust_planner as rp
from robust_planner.ros.sandbox import isolate, path_poses, pose_message
from test import oracle, worlds
from test.ros import interfaces
from test.ros.rig import Rig

GOAL_PERIOD = 0.05
START = (0.8, 4.0, 0.0)
# A goal's y is its serial number, so a path shows which goal it answers.
GOAL_X, FIRST_Y, Y_STEP = 11.0, 3.5, 1e-5
# Every third request repeats this goal, as a navigator does, so that routes are kept and spliced.
STEADY_GOAL = (GOAL_X, 3.0, 0.0)
MAX_GROWTH_MB = 10


def resident_mb(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 1e6


class Soak:
    def __init__(self, rig):
        from nav2_msgs.action import ComputePathToPose

        self.rig, self.action = rig, ComputePathToPose
        self.rng = np.random.default_rng(0)
        self.tally = Counter()
        self.radius, self.grid = 0.22, None
        self.states = []
        """Each grid and radius that the node has had."""
        self.state_at_goal = []
        self.last_answered = -1
        self.open_requests = []

    def new_grid(self):
        """Boxes jump about on the route, so a path for any other grid is likely to be caught."""
        data = worlds.floor(160, 240)
        for _ in range(8):
            row, column = self.rng.integers(40, 110), self.rng.integers(45, 175)
            data[row : row + 12, column : column + 12] = 100
        if self.rng.random() < 0.05:
            data[:, 120] = 100
        self.grid = rp.Grid(data, kind="occupancy")
        self.states.append((self.grid, self.radius))
        self.rig.feed_grid(self.grid)

    def new_parameters(self):
        self.radius = float(self.rng.choice([0.15, 0.22, 0.28]))
        self.states.append((self.grid, self.radius))
        self.rig.set(planner=str(self.rng.choice(rp.PLANNER_NAMES)), robot_radius=self.radius)
        self.tally["parameter changes"] += 1

    def topic_goal(self):
        goal = (GOAL_X, FIRST_Y + Y_STEP * len(self.state_at_goal), 0.0)
        self.state_at_goal.append(len(self.states) - 1)
        self.rig.send("goal_pose", pose_message(goal))
        self.tally["topic goals"] += 1

    def action_goal(self):
        state = len(self.states) - 1
        handle = self.rig.begin(self.action, goal=pose_message(STEADY_GOAL))
        assert handle.accepted
        if self.rng.random() < 0.3:
            handle.cancel_goal_async()
            self.tally["cancels"] += 1
        self.open_requests.append((handle.get_result_async(), state))
        self.tally["requests"] += 1

    def service_call(self):
        request = GetPlan.Request(goal=pose_message(STEADY_GOAL))
        call = self.rig.call_async(GetPlan, "get_plan", request)
        self.open_requests.append((call, len(self.states) - 1))
        self.tally["requests"] += 1

    def check(self, poses, first_state):
        """The node planned on the state that it had when asked, or on a later one."""
        assert any(
            oracle.clearance_along(grid, poses).min() >= radius - 1e-6
            for grid, radius in self.states[first_state:]
        ), "a path is unsafe on every grid that it could have been planned on"
        self.tally["paths checked"] += 1

    def review(self):
        for poses in map(path_poses, self.rig.paths):
            if len(poses) and (serial := round((poses[-1, 1] - FIRST_Y) / Y_STEP)) >= 0:
                assert serial > self.last_answered, "an older goal was answered after a newer"
                self.last_answered = serial
                self.check(poses, self.state_at_goal[serial])
        self.rig.paths.clear()
        self.rig.statuses.clear()
        for entry in [entry for entry in self.open_requests if entry[0].done()]:
            self.open_requests.remove(entry)
            reply, state = entry[0].result(), entry[1]
            assert getattr(reply, "status", None) != GoalStatus.STATUS_UNKNOWN
            path = reply.plan if hasattr(reply, "plan") else reply.result.path
            self.tally["answers"] += 1
            if path.poses:
                self.check(path_poses(path), state)

    def step(self, tick):
        if tick % 4 == 0:
            self.new_grid()
        if tick % 20 == 10:
            self.new_parameters()
        if tick % 40 == 5:
            self.service_call()
        (self.action_goal if tick % 3 == 0 else self.topic_goal)()
        self.review()

    def finish(self):
        """Check that every request is answered, and that the last of a burst of goals wins."""
        self.rig.until(lambda: self.review() or not self.open_requests)
        self.grid = rp.Grid(worlds.floor(160, 240), kind="occupancy")
        self.states.append((self.grid, self.radius))
        self.rig.feed_grid(self.grid)
        for _ in range(20):
            self.topic_goal()
        self.rig.until(lambda: self.review() or self.last_answered == len(self.state_at_goal) - 1)
        assert self.tally["answers"] == self.tally["requests"]
        assert "Traceback" not in self.rig.log, self.rig.log[self.rig.log.index("Traceback") :]


def run(seconds):
    """Return counts of what happened. Raises AssertionError if a promise was broken."""
    environment = interfaces.environment(interfaces.prefixes())
    with Rig(environment, goal_tolerance=0.0, time_limit=2.0) as rig:
        soak, memory = Soak(rig), []
        rig.feed_start(START)
        began = time.monotonic()
        for tick in range(round(seconds / GOAL_PERIOD)):
            rig.pause(began + tick * GOAL_PERIOD - time.monotonic())
            soak.step(tick)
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
