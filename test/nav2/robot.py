"""A kinematic robot with a laser, in a world that its map need not match."""

import math
import time

import numpy as np
from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from robust_planner.ros.sandbox import pose_message

PERIOD, SCAN_EVERY = 0.04, 5
BEAMS, RANGE = 240, 3.0
ANGLES = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)


class Robot:
    """Drives as `cmd_vel` says. Its simulated time runs at the real rate, from 1000 s."""

    def __init__(self, node, world, pose, *, sim_time, stamped_commands):
        self.world, self.pose, self.trail = world, np.array(pose, float), []
        self.localisation_error = (0.0, 0.0)  # None leaves the map's transform to a localiser.
        self.odometry, self.wheel_scale = self.pose, 1.0
        self._node, self._sim_time = node, sim_time
        self._began = self._moved = self._commanded = time.monotonic()
        self._command, self._steps = Twist(), 0
        self._tf = node.create_publisher(TFMessage, "tf", 100)
        self._odom = node.create_publisher(Odometry, "odom", 10)
        self._scan = node.create_publisher(LaserScan, "scan", 10)
        self._clock = node.create_publisher(Clock, "clock", 10)
        node.create_subscription(
            TwistStamped if stamped_commands else Twist, "cmd_vel", self._obey, 1
        )
        self.timer = node.create_timer(PERIOD, self.step)

    def now(self):
        if self._sim_time:
            return Time(seconds=1000 + time.monotonic() - self._began).to_msg()
        return self._node.get_clock().now().to_msg()

    def drift(self, wheel_scale):
        """From now on, report odometry that is too large by this factor, and no pose on the map."""
        self.odometry, self.wheel_scale = self.pose.copy(), wheel_scale
        self.localisation_error = None

    def step(self):
        now, stamp = time.monotonic(), self.now()
        command = self._command if now - self._commanded < 0.5 else Twist()
        seconds, self._moved = min(now - self._moved, 0.2), now
        _drive(self.pose, command, seconds)
        if self.odometry is not self.pose:
            _drive(self.odometry, command, seconds * self.wheel_scale)
        self.trail.append((*self.pose, command.linear.x))

        self._clock.publish(Clock(clock=stamp))
        links = [("odom", "base_link", self.odometry)]
        if self.localisation_error is not None:
            links.append(("map", "odom", self.localisation_error))
        self._tf.publish(TFMessage(transforms=[_link(*link, stamp) for link in links]))
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.frame_id, odometry.header.stamp = "odom", stamp
        odometry.pose.pose, odometry.twist.twist = pose_message(self.odometry).pose, command
        self._odom.publish(odometry)
        self._steps += 1
        if self._steps % SCAN_EVERY == 0:
            self.scan(stamp)

    def scan(self, stamp):
        along = np.arange(0.05, RANGE, self.world.resolution / 2)
        rays = np.exp(1j * (self.pose[2] + ANGLES))[:, None] * along + complex(*self.pose[:2])
        cells = self.world.to_cells(np.stack([rays.real, rays.imag], axis=-1)).astype(int)
        columns, rows = np.moveaxis(cells.clip(0, np.array(self.world.shape[::-1]) - 1), -1, 0)
        hits = self.world.data[rows, columns] == 100
        ranges = np.where(hits.any(axis=1), along[hits.argmax(axis=1)], np.inf)
        scan = LaserScan(angle_min=-math.pi, angle_max=ANGLES[-1], range_max=RANGE)
        scan.angle_increment, scan.ranges = math.tau / BEAMS, ranges.tolist()
        scan.header.frame_id, scan.header.stamp = "base_link", stamp
        self._scan.publish(scan)

    def _obey(self, message):
        self._command, self._commanded = getattr(message, "twist", message), time.monotonic()


def _drive(pose, command, seconds):
    heading = pose[2] + command.angular.z * seconds / 2
    pose[:2] += command.linear.x * seconds * np.array([math.cos(heading), math.sin(heading)])
    pose[2] += command.angular.z * seconds


def _link(parent, child, pose, stamp):
    link, place = TransformStamped(child_frame_id=child), pose_message(pose).pose
    link.header.frame_id, link.header.stamp = parent, stamp
    link.transform.translation.x, link.transform.translation.y = place.position.x, place.position.y
    link.transform.rotation = place.orientation
    return link
