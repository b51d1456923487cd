"""One drive in simulated time: the robot, its localiser, and when Nav2 would give up."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from benchmarks.drives.body import Array, Body, moved
from benchmarks.drives.host import Host, RefusalError
from benchmarks.drives.setups import CONTROL_HZ
from benchmarks.drives.trips import Trip

STEP_SECONDS = 1 / CONTROL_HZ
STEPS_A_PLAN = CONTROL_HZ
STEPS_A_COSTMAP = CONTROL_HZ // 5

POSE_ERROR = np.array([0.02, 0.02, 0.02])  # Standard deviations of x, y and yaw.
POSE_ERROR_MEMORY_SECONDS = 3.0

MOST_FAILED_PLANS = 5
MOST_FAILED_STEPS = 3 * CONTROL_HZ
PROGRESS_METRES, PROGRESS_SECONDS = 0.5, 10.0
LATE_SECONDS = 120.0

_EPOCH_SECONDS = 1000.0  # ROS reads a time of 0 as "not set".


class Ending(str, Enum):
    ARRIVED = "arrived"
    PLANNER_FAILED = "planner_failed"
    CONTROLLER_GAVE_UP = "controller_gave_up"
    NO_PROGRESS = "no_progress"
    LATE = "late"


@dataclass
class Drive:
    """What happened. `poses` and `velocities` are the true ones, at each step."""

    poses: list[Array]
    velocities: list[Array]
    plans: list[Array] = field(default_factory=list)
    plan_steps: list[int] = field(default_factory=list)  # When each was made.
    last_refusal: str = ""
    ending: Ending | None = None

    @property
    def seconds(self) -> float:
        return (len(self.poses) - 1) / CONTROL_HZ


def drive(host: Host, body: Body, trip: Trip, seed: int) -> Drive:
    """Drive the trip. Its pose errors depend on the seed, and not on the planner or controller."""
    errors = pose_errors(np.random.default_rng([seed, trip.number, zlib.crc32(trip.map.encode())]))
    record = Drive([trip.start], [np.zeros(3)])
    navigator = _Navigator(host, trip.goal, record)
    while True:
        pose, velocity = record.poses[-1], record.velocities[-1]
        host.place(_EPOCH_SECONDS + record.seconds, pose, pose + next(errors))
        navigator.keep_up()
        record.ending = navigator.ending()
        if record.ending:
            return record
        velocity = body.respond(velocity, navigator.command(), STEP_SECONDS)
        record.velocities.append(velocity)
        record.poses.append(moved(pose, velocity, STEP_SECONDS))


def pose_errors(rng: np.random.Generator) -> Iterator[Array]:
    """Yield the localiser's error at each step: an Ornstein-Uhlenbeck process."""
    kept = math.exp(-STEP_SECONDS / POSE_ERROR_MEMORY_SECONDS)
    error = rng.normal(scale=POSE_ERROR)
    while True:
        yield error
        error = kept * error + math.sqrt(1 - kept**2) * rng.normal(scale=POSE_ERROR)


class _Navigator:
    """Plays a behaviour tree with no recoveries. After a failed plan the old path stays."""

    def __init__(self, host: Host, goal: Array, record: Drive) -> None:
        self._host, self._goal, self._record = host, goal, record
        self._failed_plans = self._failed_steps = 0  # In a row.
        self._milestone, self._milestone_seconds = record.poses[0], 0.0
        host.begin()

    def keep_up(self) -> None:
        """Do what is due at this step."""
        step, pose = len(self._record.poses) - 1, self._record.poses[-1]
        if step % STEPS_A_COSTMAP == 0:
            self._host.update_local_costmap()
        if step % STEPS_A_PLAN == 0:
            self._replan()
        if math.dist(pose[:2], self._milestone[:2]) > PROGRESS_METRES:
            self._milestone, self._milestone_seconds = pose, self._record.seconds

    def ending(self) -> Ending | None:
        record = self._record
        if record.plans and self._host.has_arrived(record.velocities[-1]):
            return Ending.ARRIVED
        if self._failed_plans >= MOST_FAILED_PLANS:
            return Ending.PLANNER_FAILED
        if self._failed_steps >= MOST_FAILED_STEPS:
            return Ending.CONTROLLER_GAVE_UP
        if record.seconds - self._milestone_seconds > PROGRESS_SECONDS:
            return Ending.NO_PROGRESS
        return Ending.LATE if record.seconds >= LATE_SECONDS else None

    def command(self) -> Array:
        """Return the controller's velocity, or a stop if it has none."""
        if not self._record.plans:
            return np.zeros(3)
        try:
            command = self._host.steer(self._record.velocities[-1])
        except RefusalError as refusal:
            self._failed_steps += 1
            self._record.last_refusal = f"controller, at {self._record.seconds:.1f} s: {refusal}"
            return np.zeros(3)
        self._failed_steps = 0
        return command

    def _replan(self) -> None:
        try:
            self._record.plans.append(self._host.plan(self._goal))
        except RefusalError as refusal:
            self._failed_plans += 1
            self._record.last_refusal = f"planner, at {self._record.seconds:.1f} s: {refusal}"
        else:
            self._record.plan_steps.append(len(self._record.poses) - 1)
            self._failed_plans = 0
