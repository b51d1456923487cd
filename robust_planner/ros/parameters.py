"""The session's settings as ROS parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from robust_planner.errors import InputError, did_you_mean
from robust_planner.parameters import Spec
from robust_planner.session import all_settings
from robust_planner.session.descriptors import describe
from robust_planner.session.settings import setting_named


def given_values(node: Node) -> dict[str, Any]:
    """Return the settings given at start-up, and warn of any that is not ours."""
    values = {}
    # rclpy has no public list of the overrides that nothing has declared.
    for name, override in node._parameter_overrides.items():
        if setting_named(name):
            values[name] = override.value
        elif not node.has_parameter(name):
            # Only a warning: a file's /** section may hold other nodes' parameters too.
            hint = did_you_mean(name, all_settings())
            node.get_logger().warning(f"unknown parameter '{name}'; {hint}")
    return values


def declare(node: Node, values: Mapping[str, Any], apply: Callable[[dict[str, Any]], None]) -> None:
    """Declare every setting, and pass changes to `apply`, which may raise InputError to refuse."""
    known = {name: spec for name in (*all_settings(), *values) if (spec := setting_named(name))}
    for name, spec in known.items():
        value = _in_own_type(spec, values.get(name, spec.default))
        node.declare_parameter(
            name, "" if value is None else value, _descriptor(spec), ignore_override=True
        )

    def retype(parameters: list[Parameter]) -> list[Parameter]:
        return [
            Parameter(each.name, value=_in_own_type(known[each.name], each.value))
            if each.name in known
            else each
            for each in parameters
        ]

    def change(parameters: list[Parameter]) -> SetParametersResult:
        changes = {each.name: each.value for each in parameters if each.name in known}
        if None in changes.values():
            return SetParametersResult(successful=False, reason="a setting cannot be deleted")
        try:
            if changes:
                apply(changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(change)
    if hasattr(node, "add_pre_set_parameters_callback"):  # On Humble, a 1 reads back as 1.
        node.add_pre_set_parameters_callback(retype)


def _in_own_type(spec: Spec, value: Any) -> Any:
    """Turn 1 into 1.0 and so on. A bad value is left for the session to refuse."""
    if spec.convert is not None or value is None:
        return value
    try:
        return spec.coerce(value)
    except InputError:
        return value


def _descriptor(spec: Spec) -> ParameterDescriptor:
    description, constraints, limits = describe(spec)
    # With a fixed type, rclpy would refuse 1 for 1.0.
    descriptor = ParameterDescriptor(
        description=description, additional_constraints=constraints, dynamic_typing=True
    )
    if limits and spec.type is int:
        descriptor.integer_range = [IntegerRange(from_value=limits[0], to_value=limits[1])]
    elif limits:
        limits_message = FloatingPointRange(from_value=limits[0], to_value=limits[1])
        descriptor.floating_point_range = [limits_message]
    return descriptor
