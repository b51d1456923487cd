"""Imports point down only, so no planner reads files, and ROS stays at the edge."""

import ast
import re
from pathlib import Path

import robust_planner

PACKAGE = Path(robust_planner.__file__).parent
LAYERS = [
    ("arrays", "errors", "plan", "progress", "readers", "stop", "_stop"),
    ("geometry", "transform"),
    ("zones",),
    ("parameters",),
    ("grid",),
    ("traffic",),
    ("model",),
    ("safety", "risk"),
    ("ends",),
    ("methods",),
    ("pipeline",),
    ("planners", "registry"),
    ("files", "maps"),
    ("tours", "plot"),
    ("routes",),
    ("session",),
    ("advice", "cli", "plugin", "replay", "ros"),
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports():
    """Each part of the package, with each dotted name that one of its files imports."""
    for file in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, prefix + alias.name) for alias in node.names)
    for file in sorted([*PACKAGE.rglob("*.pyx"), *PACKAGE.rglob("*.pxd")]):
        part = file.relative_to(PACKAGE).parts[0].partition(".")[0]
        text = file.read_text(encoding="utf-8")
        yield from (
            (part, name) for name in re.findall(r"^from (\S+) c?import", text, re.MULTILINE)
        )


def test_imports_point_down():
    own = [(part, name) for part, name in imports() if name.startswith("robust_planner.")]
    assert own
    upward = [
        (part, name) for part, name in own if HEIGHT.get(name.split(".")[1], 0) > HEIGHT[part]
    ]
    assert upward == []


def test_the_last_check_imports_no_field_or_search():
    of_grid = {name for part, name in imports() if part == "safety" and ".grid" in name}
    allowed = re.compile(r"robust_planner\.grid\.(Grid$|_squares|values|poses)").match
    assert of_grid
    assert [name for name in of_grid if not allowed(name)] == []


def test_only_the_node_imports_ros():
    is_ros = re.compile(r"(rclpy|rcl_interfaces|\w+_msgs|robust_planner\.ros)\b").match
    assert {part for part, name in imports() if is_ros(name)} == {"ros"}


def test_only_the_registry_imports_the_forwarding_modules():
    users = {part for part, name in imports() if name.startswith("robust_planner.planners")}
    assert users <= {"planners", "registry"}
    for file in (PACKAGE / "planners").rglob("*.py"):
        assert file.read_text(encoding="utf-8").startswith('"""Forwards '), file.name
