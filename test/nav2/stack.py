"""Nav2's real servers as processes, and a client that plays the map, the robot and the user."""

import itertools
import os
import signal
import subprocess
import tempfile
from pathlib import Path as FilePath

import numpy as np
import yaml
from action_msgs.msg import GoalStatus
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from nav2_msgs.action import (
    ComputePathThroughPoses,
    ComputePathToPose,
    NavigateThroughPoses,
    NavigateToPose,
)
from nav2_msgs.msg import CostmapFilterInfo
from nav2_msgs.srv import ClearEntireCostmap, IsPathValid
from nav_msgs.msg import OccupancyGrid, Path
from std_msgs.msg import String

import robust_planner as rp
from robust_planner.ros.sandbox import grid_message, pose_message
from test.nav2 import parameters
from test.nav2.robot import Robot
from test.ros.client import LATCHED, PATIENCE, Client

ROOT = FilePath(__file__).resolve().parents[2]
DISTRO = os.environ.get("ROS_DISTRO")
SUCCEEDED = GoalStatus.STATUS_SUCCEEDED
# In the order in which the lifecycle manager starts them.
NAVIGATION = {
    "planner_server": "nav2_planner",
    "controller_server": "nav2_controller",
    "behavior_server": "nav2_behaviors",
    "bt_navigator": "nav2_bt_navigator",
}

_serial = itertools.count()


class Stack(Client):
    """Starts no process until it is told which."""

    rest_after_plan = 0.0  # In seconds. The benchmarks time `plan`, and so take none.

    def __init__(self, grid, pose, planners, *, namespace=None, sim_time=False, **settings):
        if namespace is None:  # A killed server stays known to its peers for a while.
            namespace = f"/stack_{next(_serial)}"
        super().__init__(namespace)
        self.map = grid
        stamped = DISTRO not in ("humble", "jazzy")
        self.robot = Robot(self.node, grid, pose, sim_time=sim_time, stamped_commands=stamped)
        self.processes, self.statuses = {}, []
        self._folder = tempfile.TemporaryDirectory()
        self._log_file = FilePath(self._folder.name, "log")
        self._log_file.touch()
        self._log_from = 0
        self.parameters = parameters.servers(namespace, planners, **settings)
        managed = {"node_names": list(NAVIGATION), "autostart": True, "bond_timeout": 20.0}
        self.parameters["lifecycle_manager"] = managed
        for values in self.parameters.values():
            values["use_sim_time"] = sim_time

        self._map, self._mask, self._filter, self._selector = (
            self.node.create_publisher(kind, topic, LATCHED)
            for kind, topic in [
                (OccupancyGrid, "map"),
                (OccupancyGrid, "mask"),
                (CostmapFilterInfo, "filter"),
                (String, "planner_selector"),
            ]
        )
        self._map.publish(grid_message(grid))
        self._filter.publish(
            CostmapFilterInfo(filter_mask_topic=f"{namespace}/mask", multiplier=1.0)
        )
        self.keep_out(np.zeros((1, 1)))
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear_status, 100)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        running = [process for process in self.processes.values() if process.poll() is None]
        for process in running:
            # Nav2's own servers sometimes hang after a gentler signal. A launch has children.
            os.killpg(process.pid, signal.SIGKILL)
        for process in running:
            process.wait(PATIENCE)
        if failure:
            print(self.log)
        self.close()
        self._folder.cleanup()

    def parameter_file(self):
        file = FilePath(self._folder.name, f"parameters_{len(self.processes)}.yaml")
        sections = {
            f"{self.namespace}/{node}": {"ros__parameters": values}
            for node, values in self.parameters.items()
        }
        file.write_text(yaml.dump(sections, Dumper=_PlainDumper))
        return str(file)

    def run(self, package, program, environment=None):
        command = [FilePath(get_package_prefix(package), "lib", package, program), "--ros-args"]
        command += ["-r", f"__ns:={self.namespace or '/'}", "--params-file", self.parameter_file()]
        for topic in ("tf", "tf_static", "clock"):
            command += ["-r", f"/{topic}:={self.namespace}/{topic}"]
        self.start(program, command, environment)

    def start(self, name, command, environment=None):
        variables = os.environ | (environment or {}) | {"ROS_LOG_DIR": self._folder.name}
        with self._log_file.open("a") as log:
            self.processes[name] = subprocess.Popen(
                command, env=variables, stdout=log, stderr=log, start_new_session=True
            )

    def run_planner_server(self, environment=None):
        self.run("nav2_planner", "planner_server", environment)
        self.bring_up()

    def bring_up(self):
        for step in ("configure", "activate"):
            assert self.transition_of("planner_server", step), self.log
        self.wait_for_costmap()

    def run_navigation(self):
        """Start all four servers under Nav2's lifecycle manager."""
        for program, package in NAVIGATION.items():
            self.run(package, program)
        self.run("nav2_lifecycle_manager", "lifecycle_manager")
        self.logged("Managed nodes are active")

    def use_controller(self, values):
        """Give the controller server another plugin, at the 20 Hz of Nav2's own parameters."""
        self.parameters["controller_server"] |= {"FollowPath": values, "controller_frequency": 20.0}

    def run_amcl(self):
        """Start AMCL at the robot's true pose."""
        self.parameters["amcl"] = {
            "base_frame_id": "base_link",
            "set_initial_pose": True,
            "initial_pose": dict(zip(("x", "y", "yaw"), self.robot.pose.tolist(), strict=True)),
        }
        self.run("nav2_amcl", "amcl")
        for step in ("configure", "activate"):
            assert self.transition_of("amcl", step), self.log

    def launch(self, file, **arguments):
        """Start Nav2 by one of our launch files."""
        arguments |= {"params_file": self.parameter_file(), "namespace": self.namespace.lstrip("/")}
        given = [f"{name}:={value}" for name, value in arguments.items()]
        path = os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT)])
        self.start(file, ["ros2", "launch", "robust_planner", file, *given], {"PYTHONPATH": path})
        self.logged("Managed nodes are active")

    def interrupt(self, name):
        """Send SIGINT, and return the exit status."""
        process = self.processes.pop(name)
        process.send_signal(signal.SIGINT)
        try:
            self.until(lambda: process.poll() is not None)
        finally:
            process.kill()
        return process.returncode

    @property
    def log(self):
        return self._log_file.read_text()[self._log_from :]

    def has_ended(self):
        return any(process.poll() is not None for process in self.processes.values())

    def reset(self, pose):
        """Put the robot at `pose` in the mapped world, with clean costmaps."""
        self._log_from += len(self.log)
        self.robot.world, self.robot.pose[:] = self.map, pose
        self.keep_out(np.zeros((1, 1)))
        self.pause(0.5)  # For the last scans of the old world to pass.
        for costmap in ("global", "local"):
            service = f"{costmap}_costmap/clear_entirely_{costmap}_costmap"
            if costmap == "global" or "controller_server" in self.processes:
                self.call(ClearEntireCostmap, service, ClearEntireCostmap.Request())
        self.wait_for_costmap()
        self.robot.trail.clear()
        self.statuses.clear()

    def wait_for_costmap(self, condition=lambda _data: True):
        """Wait for a global costmap, published from now on, whose cells meet `condition`."""
        heard = []
        topic = "global_costmap/costmap"
        subscription = self.node.create_subscription(OccupancyGrid, topic, heard.append, 1)

        def is_met():
            grids = [np.reshape(m.data, (m.info.height, m.info.width)) for m in heard]
            heard.clear()
            return any((data == 100).any() and condition(data) for data in grids)

        self.until(is_met)
        self.node.destroy_subscription(subscription)

    def keep_out(self, mask):
        self._mask.publish(grid_message(rp.Grid(mask)))

    def select(self, planner_id):
        self._selector.publish(String(data=planner_id))

    def set(self, planner_id="GridBased", **values):
        named = {f"{planner_id}.{name}": value for name, value in values.items()}
        assert self.try_set_on("planner_server", named) is None

    def listen(self, kind, topic):
        """Return a list that fills with the topic's messages."""
        heard = []
        subscription = self.node.create_subscription(kind, topic, heard.append, 100)
        self.until(lambda: self.node.count_publishers(subscription.topic_name))
        return heard

    def begin_plan(self, *goals, start=None, planner_id="GridBased", **fields):
        fields |= {"planner_id": planner_id, "use_start": start is not None}
        fields["start"] = pose_message(start or (0.0, 0.0))
        kinds = ComputePathToPose, ComputePathThroughPoses
        return self._begin("compute_path", kinds, ("goal", "goals"), goals, fields)

    def plan(self, *goals, **options):
        """Return planner_server's result."""
        result = self.end(self.begin_plan(*goals, **options))[1]
        self.pause(self.rest_after_plan)
        return result

    def is_path_valid(self, path: Path):
        return self.call(IsPathValid, "is_path_valid", IsPathValid.Request(path=path)).is_valid

    def begin_drive(self, *goals, tree=""):
        self.recoveries = 0
        kinds = NavigateToPose, NavigateThroughPoses
        return self._begin("navigate", kinds, ("pose", "poses"), goals, {"behavior_tree": tree})

    def arrives(self, handle):
        result = handle.get_result_async()
        self.until(result.done, patience=3 * PATIENCE)
        return result.result().status == SUCCEEDED

    def outcome(self, name):
        """Wait for the node's or GridBased's diagnostics with this outcome, and return them."""

        def found():
            own = (s for s in self.statuses if s["name"].endswith(("robust_planner", "GridBased")))
            return [status for status in own if status.get("outcome") == name]

        return self.until(found)[-1]

    def _begin(self, verb, kinds, field_names, goals, fields):
        poses = [goal if hasattr(goal, "pose") else pose_message(goal) for goal in goals]
        is_tour = len(poses) > 1
        request = kinds[is_tour].Goal(**fields)
        if not is_tour:
            setattr(request, field_names[0], poses[0])
        elif hasattr(listed := getattr(request, field_names[1]), "goals"):  # From Kilted on.
            listed.goals = poses
        else:
            setattr(request, field_names[1], poses)
        name = f"{verb}_{'through_poses' if is_tour else 'to_pose'}"
        client = self.action_client(kinds[is_tour], name)
        counted = {"feedback_callback": self._count_recoveries} if verb == "navigate" else {}
        return self.resolved(client.send_goal_async(request, **counted))

    def _count_recoveries(self, message):
        self.recoveries = max(self.recoveries, message.feedback.number_of_recoveries)

    def _hear_status(self, array):
        for status in array.status:
            values = {pair.key: pair.value for pair in status.values}
            self.statuses.append(values | {"name": status.name, "message": status.message})


class _PlainDumper(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True  # ROS does not read YAML's aliases.
