"""Build the ROS interfaces that have no wheel, with the real generator, and cache them.

Only the types that the node uses are declared, with their fields in wire order. nav2_msgs is built
once for each distro's shapes. `python -m test.ros.interfaces` fills the cache ahead of a test run.
"""

import ctypes
import fcntl
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DISTROS = ("humble", "jazzy", "kilted", "lyrical")

_COMMON = {
    "tf2_msgs": {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms"},
    "map_msgs": {
        "msg/OccupancyGridUpdate.msg": (
            "std_msgs/Header header; int32 x; int32 y; uint32 width; uint32 height; int8[] data"
        )
    },
    "bond": {
        "msg/Status.msg": (
            "std_msgs/Header header; string id; string instance_id; bool active; "
            "float32 heartbeat_timeout; float32 heartbeat_period"
        )
    },
}
_ERRORS = (
    "UNKNOWN INVALID_PLANNER TF_ERROR START_OUTSIDE_MAP GOAL_OUTSIDE_MAP START_OCCUPIED "
    "GOAL_OCCUPIED TIMEOUT NO_VALID_PATH"
)
_POSE = "geometry_msgs/PoseStamped"

_CMAKE = """\
cmake_minimum_required(VERSION 3.16)
project({name})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(package {needs} action_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
# The wheels' targets name Python include folders of the machine that built them.
foreach(package {needs} builtin_interfaces action_msgs service_msgs unique_identifier_msgs)
  if(TARGET ${{package}}::${{package}}__rosidl_generator_py)
    set_target_properties(${{package}}::${{package}}__rosidl_generator_py
      PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
  endif()
endforeach()
# Python needs none of the C++ type support, which would double the time.
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces({name} {files} DEPENDENCIES {needs})
ament_package()
"""
_MANIFEST = """\
<package format="3">
  <name>{name}</name><version>0.0.0</version><description>For tests</description>
  <maintainer email="nobody@example.org">robust_planner</maintainer><license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def _nav2_action(distro, goal, first_code, errors, more_result=()):
    result = ["nav_msgs/Path path", *more_result, "builtin_interfaces/Duration planning_time"]
    if distro != "humble":
        codes = [f"uint16 {name}={first_code + n}" for n, name in enumerate(errors.split())]
        result = ["uint16 NONE=0", *codes, *result, "uint16 error_code", "string error_msg"]
    return "; ".join([*goal, "string planner_id", "bool use_start", "---", *result, "---"])


def _nav2_msgs(distro):
    lyrical = distro == "lyrical"
    goals, stand_in = f"{_POSE}[] goals", {}
    if distro in ("kilted", "lyrical"):
        if hasattr(importlib.import_module("nav_msgs.msg"), "Goals"):
            goals = "nav_msgs/Goals goals"
        else:  # An older ROS lacks the type, so one with the same fields stands in.
            goals, stand_in = "Goals goals", {"msg/Goals.msg": f"std_msgs/Header header; {goals}"}
    to_pose = [f"{_POSE} goal", f"{_POSE} start", *[f"{_POSE}[] viapoints"] * lyrical]
    return stand_in | {
        "action/ComputePathToPose.action": _nav2_action(distro, to_pose, 200, _ERRORS),
        "action/ComputePathThroughPoses.action": _nav2_action(
            distro,
            [goals, f"{_POSE} start"],
            300,
            f"{_ERRORS} NO_VIAPOINTS_GIVEN",
            ["int16 ALL_GOALS=-1", "int16 last_reached_index -1"] * lyrical,
        ),
    }


def _build(name, files, prefix):
    text = " ".join(files.values())
    needs = [each for each in ("std_msgs", "geometry_msgs", "nav_msgs") if each in text]
    needs = sorted({"std_msgs", *needs, *["geometry_msgs"] * ("nav_msgs" in needs)})
    ros = os.environ.get("AMENT_PREFIX_PATH") or sys.prefix
    environment = os.environ | {"AMENT_PREFIX_PATH": ros, "CMAKE_PREFIX_PATH": ros}
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        for path, fields in files.items():
            (source / path).parent.mkdir(exist_ok=True)
            (source / path).write_text(fields.replace("; ", "\n") + "\n")
        (source / "package.xml").write_text(_MANIFEST.format(name=name))
        (source / "CMakeLists.txt").write_text(
            _CMAKE.format(name=name, needs=" ".join(needs), files=" ".join(files))
        )
        options = {
            "Python3_EXECUTABLE": sys.executable,
            "BUILD_TESTING": "OFF",
            "CMAKE_INSTALL_PREFIX": prefix,
            "CMAKE_INSTALL_RPATH": prefix / "lib",
            "PYTHON_INSTALL_DIR": "python",
        }
        for command in (
            ["-S", ".", "-B", "build", *(f"-D{key}={value}" for key, value in options.items())],
            ["--build", "build", "--parallel", "2"],
            ["--install", "build"],
        ):
            done = subprocess.run(
                ["cmake", *command],
                cwd=source,
                env=environment,
                capture_output=True,
                text=True,
                check=False,
            )
            if done.returncode:
                raise RuntimeError(f"could not build {name}:\n{done.stdout}\n{done.stderr}")


def build(name, files):
    """Return the prefix that holds the package, building it if the cache lacks it."""
    # What is built depends on the Python and the ROS it is built against.
    rclpy = importlib.util.find_spec("rclpy").origin
    key = repr((name, files, _CMAKE, sys.version, rclpy, Path(rclpy).stat().st_size))
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "robust_planner"
    prefix = cache / f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (prefix / "complete").exists():
            shutil.rmtree(prefix, ignore_errors=True)
            _build(name, files, prefix)
            (prefix / "complete").touch()
    return prefix


def unavailable():
    """Return why interfaces can't be generated here, or None."""
    if shutil.which("cmake") is None:
        return "generating ROS interfaces needs cmake"
    if importlib.util.find_spec("ament_package") is None:
        return "generating ROS interfaces needs ament_cmake and rosidl_default_generators"
    return None


def prefixes(distro="jazzy"):
    """Return the prefixes of all four packages, with nav2_msgs in the shapes of `distro`."""
    packages = _COMMON | {"nav2_msgs": _nav2_msgs(distro)}
    return [build(name, files) for name, files in packages.items()]


def _site(prefix):
    return str(next(prefix.rglob("__init__.py")).parent.parent)


def environment(built):
    """Return the variables with which a new process finds the packages in `built`."""
    folders = {
        "PYTHONPATH": [_site(prefix) for prefix in built],
        "LD_LIBRARY_PATH": [str(prefix / "lib") for prefix in built],
    }
    return {
        name: os.pathsep.join(filter(None, [*ours, os.environ.get(name)]))
        for name, ours in folders.items()
    }


def load(built):
    """Make the packages in `built` importable in this process."""
    for prefix in built:
        sys.path.insert(0, _site(prefix))
        # ROS opens type support by bare name, which now finds only what is already loaded.
        for library in sorted(prefix.glob("lib/*typesupport*_c.so")):
            ctypes.CDLL(str(library))


if __name__ == "__main__":
    for each in sys.argv[1:] or DISTROS:
        print(f"interfaces for {each}:", *prefixes(each), sep="\n  ", flush=True)
