"""A ROS node that calls the processes under test, and waits on conditions and never on time."""

import time

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

PATIENCE = 60.0
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class TimedActionClient(ActionClient):
    """Notes when a result arrives, before rclpy takes long to turn it into Python objects."""

    arrived = 0.0

    def take_data(self):
        if self._is_result_response_ready:
            self.arrived = time.perf_counter()
        return super().take_data()


class Client:
    """A subclass starts the processes, and has their `log` and `has_ended`."""

    def __init__(self, namespace):
        self.namespace = namespace
        self.node = rclpy.create_node(
            "rig", namespace=namespace, start_parameter_services=False, enable_rosout=False
        )
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self._clients, self._actions = {}, {}

    def close(self):
        for action in self._actions.values():
            action.destroy()
        self.executor.shutdown()
        self.node.destroy_node()

    def until(self, condition, patience=PATIENCE):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + patience
        while not (value := condition()):
            assert not self.has_ended() or condition(), f"a process ended:\n{self.log}"
            assert time.monotonic() < deadline, f"waited in vain:\n{self.log}"
            self.executor.spin_once(timeout_sec=0.02)
        return value

    def pause(self, seconds):
        """Spin for a time, to pace a load. Tests wait on conditions instead."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.executor.spin_once(timeout_sec=left)

    def logged(self, text):
        self.until(lambda: text in self.log)

    def resolved(self, future):
        self.until(future.done)
        return future.result()

    def call_async(self, kind, service, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready)
        return self._clients[service].call_async(request)

    def call(self, kind, service, request):
        return self.resolved(self.call_async(kind, service, request))

    def action_client(self, kind, name, client_class=ActionClient):
        if name not in self._actions:
            self._actions[name] = client_class(self.node, kind, name)
            self.until(self._actions[name].server_is_ready)
        return self._actions[name]

    def end(self, handle):
        """Return an action's status and result."""
        assert handle.accepted
        reply = self.resolved(handle.get_result_async())
        return reply.status, reply.result

    def transition_of(self, node, name):
        """Ask by number, as Nav2's lifecycle manager does, and return whether it succeeded."""
        step = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        request = ChangeState.Request(transition=step)
        return self.call(ChangeState, f"{node}/change_state", request).success

    def try_set_on(self, node, values):
        """Set a node's parameters together, and return the reason for a refusal, or None."""
        request = SetParametersAtomically.Request(
            parameters=[Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        )
        service = f"{node}/set_parameters_atomically"
        result = self.call(SetParametersAtomically, service, request).result
        return None if result.successful else result.reason
