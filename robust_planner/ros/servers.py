"""The get_plan service and Nav2's two planning actions."""

from __future__ import annotations

import inspect
from dataclasses import replace
from typing import Any

from nav_msgs.srv import GetPlan
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.task import Future

from robust_planner.errors import InputError
from robust_planner.ros.desk import Desk, Reply
from robust_planner.ros.optional import interfaces
from robust_planner.ros.visits import Visits
from robust_planner.ros.worker import Job
from robust_planner.routes.following import require_way_left
from robust_planner.session import Answer, read_pose, read_poses
from robust_planner.session.outcomes import error_code, explain
from robust_planner.stop import CancelToken

# rclpy's default would keep a quarter of an hour's paths.
_RESULT_SECONDS = 10
# The last_reached_index of a path that reaches no goal. Nav2 has none, and its -1 means all goals.
_NO_GOAL = -2
# Where `succeed` and the like take the result, they may send an empty one if it is not given.
_ENDS_TAKE_THE_RESULT = len(inspect.signature(ServerGoalHandle.succeed).parameters) > 1


class _NoGoalsError(InputError):
    """A request to pass through poses has none."""


class Servers:
    """They live as long as the node, since bt_navigator will not start without them."""

    def __init__(self, node: Node, desk: Desk) -> None:
        self._desk = desk
        self._jobs: dict[bytes, tuple[Job, Future]] = {}
        self._visits = Visits()
        # Reentrant, because a callback that awaits its plan must not hold up the others.
        group = ReentrantCallbackGroup()
        node.create_service(GetPlan, "get_plan", self._get_plan, callback_group=group)
        self._actions: list[ActionServer] = []
        if nav2 := interfaces("nav2_msgs.action"):
            self._serve(node, group, nav2.ComputePathToPose, "~/compute_path_to_pose")
            self._serve(node, group, nav2.ComputePathThroughPoses, "~/compute_path_through_poses")

    def destroy(self) -> None:
        """Release the action servers, which destroying the node does not."""
        while self._actions:
            self._actions.pop().destroy()

    def _serve(self, node: Node, group: Any, action: Any, name: str) -> None:
        async def execute(handle: Any) -> Any:
            return await self._execute(handle, action.Result())

        server = ActionServer(
            node,
            action,
            name,
            execute,
            callback_group=group,
            goal_callback=self._admit,
            handle_accepted_callback=self._begin,
            cancel_callback=self._cancel,
            result_timeout=_RESULT_SECONDS,
        )
        self._actions.append(server)

    async def _get_plan(self, request: Any, response: Any) -> Any:
        def work(cancel: CancelToken) -> Answer:
            start = request.start
            is_blank = not (start.header.frame_id or start.pose.position.x or start.pose.position.y)
            options = {"goal_tolerance": request.tolerance} if request.tolerance else {}
            goals, start = [read_pose(request.goal)], None if is_blank else read_pose(start)
            return self._desk.session.preview(goals, start, cancel=cancel, **options)

        _, reply = self._desk.call(work, lane=None, topic=None)
        response.plan = (await reply).path
        return response

    def _admit(self, _goal: Any) -> GoalResponse:
        if self._desk.is_open:
            return GoalResponse.ACCEPT
        self._desk.reporter.warn("an action goal was rejected: the node is not active")
        return GoalResponse.REJECT

    def _cancel(self, handle: Any) -> CancelResponse:
        if begun := self._jobs.get(bytes(handle.goal_id.uuid)):
            self._desk.worker.cancel(begun[0], "cancelled by the client")
        return CancelResponse.ACCEPT

    def _begin(self, handle: Any) -> None:
        # The planning thread then works while the executor takes its next turn.
        self._jobs[bytes(handle.goal_id.uuid)] = self._desk.call(
            lambda cancel: self._plan(handle.request, cancel), lane="navigator", topic="plan"
        )
        handle.execute()

    async def _execute(self, handle: Any, result: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        _, future = self._jobs[key]
        reply = await future
        del self._jobs[key]
        _fill(result, reply, specific=self._desk.session.settings.specific_error_codes)

        if handle.is_cancel_requested:
            end = handle.canceled
        else:
            # A superseded goal is aborted, as bt_navigator reads CANCELED as success.
            end = handle.succeed if result.path.poses else handle.abort
        end(*([result] if _ENDS_TAKE_THE_RESULT else []))
        return result

    def _plan(self, request: Any, cancel: CancelToken) -> Answer:
        session = self._desk.session
        is_tour = hasattr(request, "goals")
        if is_tour:
            goals = read_poses(request.goals)  # A list, or from Kilted on a nav_msgs/Goals.
        else:
            goals = read_poses([*getattr(request, "viapoints", ()), request.goal])
        if not goals:
            raise _NoGoalsError("the request has no goals")
        reorder = is_tour and session.settings.reorder_goals
        is_driving = reorder and not request.use_start
        asked = goals
        if is_driving:
            goals = self._visits.remaining(goals)
        start = read_pose(request.start) if request.use_start else None
        if reorder:
            answer = session.plan_tour(
                goals, start, request.planner_id, keep_last=True, cancel=cancel
            )
        else:
            answer = session.plan_through(goals, start, request.planner_id, cancel=cancel)
        if is_driving:
            self._visits.note(goals, answer)
        require_way_left(answer.plan, answer.plan.poses[0], session.settings.partial_stop_distance)
        # The result names goals by their places in the request.
        kept = [index for index, goal in enumerate(asked) if goal in goals]
        return replace(answer, order=tuple(kept[index] for index in answer.order))


def _fill(result: Any, reply: Reply, *, specific: bool) -> None:
    result.path = reply.path
    result.planning_time = Duration(seconds=reply.seconds).to_msg()
    if isinstance(reply.outcome, Answer) and hasattr(result, "last_reached_index"):  # Lyrical on.
        plan = reply.outcome.plan
        if plan.partial and (reached := plan.last_reached_index) is not None:
            result.last_reached_index = reply.outcome.order[reached] if reached >= 0 else _NO_GOAL
    if isinstance(reply.outcome, Exception) and hasattr(result, "error_code"):  # Not on Humble.
        code = error_code(reply.outcome, specific=specific)
        if isinstance(reply.outcome, _NoGoalsError):
            code = "NO_VIAPOINTS_GIVEN"
        result.error_code = getattr(result, code)
        if hasattr(result, "error_msg"):  # Not in the first releases of Jazzy.
            result.error_msg = explain(reply.outcome)
