"""The node as a process, and a client that plays the rest of the robot over DDS.

Nothing here sleeps for a fixed time: `until` spins the client until a condition holds.
"""

import itertools
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path as FilePath

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import Path
from nav_msgs.srv import GetPlan
from rosgraph_msgs.msg import Clock

from robust_planner.ros.sandbox import grid_message, path_poses, pose_message
from robust_planner.session import all_settings
from test.ros.client import LATCHED, PATIENCE, Client

ROOT = FilePath(__file__).resolve().parents[2]
# The machine may be busy, and only the tests of time_limit are about it.
UNHURRIED = {"time_limit": 60.0}

_serial = itertools.count()


class Rig(Client):
    """A node in a namespace of its own, with TF remapped into it as nav2_bringup does."""

    def __init__(self, environment=None, *, module="robust_planner.ros", files=(), **parameters):
        super().__init__(f"/robot_{os.getpid()}_{next(_serial)}")
        self._publishers = {}
        self._listeners = []
        self.paths = self.listen(Path, "plan")
        self.statuses = []
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear_status, 100)

        self._folder = tempfile.TemporaryDirectory()
        self._log_file, self._log_from = FilePath(self._folder.name, "log"), 0
        self._initial, self._changed = UNHURRIED | parameters, set()
        own = FilePath(self._folder.name, "parameters.yaml")
        own.write_text(yaml.safe_dump({"/**": {"ros__parameters": self._initial}}))
        command = [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={self.namespace}"]
        for topic in ("tf", "tf_static", "clock"):
            command += ["-r", f"/{topic}:={topic}"]
        for file in (*files, own):
            command += ["--params-file", str(file)]
        variables = os.environ | (environment or {}) | {"ROS_LOG_DIR": self._folder.name}
        with self._log_file.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=ROOT, env=variables, stdout=log, stderr=log
            )

    def __enter__(self):
        try:
            # Discovery keeps its order, so a node that answers has also met the subscriptions.
            self.state()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            super().close()
            self._folder.cleanup()

    def reset(self):
        """Return the node to how it started, by a round trip through its lifecycle."""
        while self._publishers:
            self.node.destroy_publisher(self._publishers.popitem()[1])
        self.stop_listening(keep=1)
        assert self.transition("deactivate")
        assert self.transition("cleanup")
        first = {name: spec.default for name, spec in all_settings().items()}
        first |= {"use_sim_time": False} | self._initial
        if self._changed:
            self.set(**{name: "" if first[name] is None else first[name] for name in self._changed})
        self._changed.clear()
        self.until(lambda: not self.node.count_subscribers("tour_goals"))
        assert self.transition("configure")
        assert self.transition("activate")
        self.paths.clear()
        self.statuses.clear()
        self._log_from = len(self.whole_log)

    @property
    def whole_log(self):
        return self._log_file.read_text()

    @property
    def log(self):
        """What the node has logged since the last reset."""
        return self.whole_log[self._log_from :]

    def has_ended(self):
        return self.process.poll() is not None

    def listen(self, kind, topic, **options):
        """Return a list that fills with the topic's messages."""
        heard = []
        self._listeners.append(
            self.node.create_subscription(kind, topic, heard.append, 100, **options)
        )
        if self._clients:  # A new client is discovered after the subscription: see `__enter__`.
            self.node.destroy_client(self._clients.pop("robust_planner/get_state"))
            self.state()
        return heard

    def stop_listening(self, keep=0):
        while self._listeners[keep:]:
            self.node.destroy_subscription(self._listeners.pop())

    def publisher(self, kind, topic, qos=1):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        return self._publishers[topic]

    def send(self, topic, message, qos=1, subscribers=1):
        publisher = self.publisher(type(message), topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= subscribers)
        publisher.publish(message)

    def feed(self, topic, message, qos=1, subscribers=1):
        """Send a message, and return once the node has taken it.

        With a deeper queue than 1, Fast DDS would ask for the acknowledgement only every 3 s.
        """
        self.send(topic, message, qos, subscribers)
        assert self._publishers[topic].wait_for_all_acked(rclpy.duration.Duration(seconds=PATIENCE))
        self.state()

    def feed_grid(self, grid, topic="map", subscribers=2):
        self.feed(topic, grid_message(grid), LATCHED, subscribers)

    def feed_start(self, pose, frame="map"):
        self.feed("start_pose", pose_message(pose, frame))

    def set_clock(self, stamp):
        """Switch to simulated time, in which a transform ages only when the test says so."""
        self.set(use_sim_time=True)
        seen = len(self.statuses)

        def has_arrived():  # The node's subscription to the clock is best effort.
            self.send("clock", Clock(clock=stamp))
            self.state()
            return any(status["stamp"] == stamp for status in self.statuses[seen:])

        self.until(has_arrived)
        return stamp

    def answer(self, topic, message):
        """Send a message, and return the next Path on `plan`."""
        seen = len(self.paths)
        self.send(topic, message)
        return self.until(lambda: self.paths[seen:])[0]

    def plan(self, goal, frame="map"):
        return path_poses(self.answer("goal_pose", pose_message(goal, frame)))

    def get_plan(self, start, goal, tolerance=0.0):
        request = GetPlan.Request(goal=pose_message(goal), tolerance=tolerance)
        if start is not None:
            request.start = pose_message(start)
        return path_poses(self.call(GetPlan, "get_plan", request).plan)

    def outcome(self, name):
        """Wait for diagnostics with this outcome, and return their values and message."""
        return self.until(lambda: [s for s in self.statuses if s.get("outcome") == name])[-1]

    def state(self):
        reply = self.call(GetState, "robust_planner/get_state", GetState.Request())
        return reply.current_state.label

    def transition(self, name):
        return self.transition_of("robust_planner", name)

    def try_set(self, **values):
        """Set parameters together, and return the reason for a refusal, or None."""
        refusal = self.try_set_on("robust_planner", values)
        self._changed.update(() if refusal else values)
        return refusal

    def set(self, **values):
        assert self.try_set(**values) is None

    def action(self, kind):
        name = "to_pose" if kind.__name__ == "ComputePathToPose" else "through_poses"
        return self.action_client(kind, f"robust_planner/compute_path_{name}")

    def begin(self, kind, **fields):
        """Send an action goal, and return its handle."""
        return self.resolved(self.action(kind).send_goal_async(kind.Goal(**fields)))

    def compute(self, kind, **fields):
        return self.end(self.begin(kind, **fields))

    def _hear_status(self, array):
        stamp = array.header.stamp
        for status in array.status:
            if status.name == f"{self.namespace}/robust_planner":
                values = {pair.key: pair.value for pair in status.values}
                self.statuses.append(values | {"message": status.message, "stamp": stamp})
