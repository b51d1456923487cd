"""The C++ bridge, in a program that knows no Python and loads it as pluginlib does."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.plugin.parameters import plugin_specs
from test import oracle

HERE = Path(__file__).resolve().parent
# The order of the types in the bridge's Value.
KINDS = [type(None), bool, int, float, str]


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    if not shutil.which("cmake"):
        pytest.skip("building the bridge needs cmake")
    build = tmp_path_factory.mktemp("bridge")
    for command in (
        ["-S", HERE, "-B", build, f"-DPython3_EXECUTABLE={sys.executable}"],
        ["--build", build, "--parallel", "2"],
    ):
        done = subprocess.run(["cmake", *command], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr

    def run(*scenarios, path=HERE / "rigging"):
        """Return the lines that each scenario printed. The environment has no PATH to Python."""
        done = subprocess.run(
            [build / "host", build / "libscenarios.so", *scenarios],
            env={"PYTHONPATH": os.pathsep.join([str(path), os.environ.get("PYTHONPATH", "")])}
            | {k: v for k, v in os.environ.items() if k in ("LD_PRELOAD", "ASAN_OPTIONS")},
            capture_output=True,
            text=True,
            check=False,
            timeout=120,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return [part.splitlines()[1:] for part in done.stdout.split("== ")[1:]]

    return run


@pytest.fixture(scope="module")
def printed(host):
    """One process runs them all, so that Python outlives each unloading of the library."""
    names = ["signals", "status", "path", "parameters", "bad_value", "fault", "cancel"]
    output = dict(zip(names, host(*names), strict=True))

    def lines(scenario, kind):
        return [line.split(maxsplit=1)[1] for line in output[scenario] if line.startswith(kind)]

    return lines


def test_a_path_comes_back_whole_and_safe(printed):
    poses = np.array([line.split() for line in printed("path", "pose")], float)
    data = np.zeros((80, 120), int)
    data[:50, 60] = 100
    assert poses[0, :2].tolist() == [0, 3]
    assert poses[-1].tolist() == [4, 3, 0.5]
    assert oracle.clearance_along(rp.Grid(data, origin=(-1, 2, 0)), poses).min() >= 0.5 - 1e-6
    assert "planner=flow_cut" in printed("path", "reply")[0]
    assert "planning with flow_cut" in printed("path", "log")
    assert min(map(int, printed("path", "drawing"))) > 0


def test_parameters_cross_in_their_own_types(printed):
    found = {name: rest for name, *rest in map(str.split, printed("parameters", "declared"))}
    assert list(found) == list(plugin_specs())
    for name in ("planner", "keep_route", "tolerance", "occupied_threshold"):
        spec, (kind, limit) = plugin_specs()[name], (KINDS[int(index)] for index in found[name])
        assert (kind, limit) == (spec.type, type(None) if spec.low is None else spec.type)
    assert printed("parameters", "refusal") == [
        "allow_unknown must be true or false, not 'perhaps'"
    ]
    assert printed("parameters", "completed") == ["2"]
    assert "planner=wavefront" in printed("parameters", "reply")[0]


def test_a_bad_value_at_the_start_is_thrown_with_its_reason(printed):
    assert "safety_weight must be at least 0" in printed("bad_value", "thrown")[0]


def test_a_fault_or_an_empty_costmap_fails_one_request(printed):
    fault, empty, after = printed("fault", "reply")
    assert fault.startswith("UNKNOWN: internal fault, ZeroDivisionError: a rigged fault")
    assert empty.startswith("UNKNOWN: the costmap of 0 x 0")
    assert after.startswith(": path found")


def test_a_long_plan_holds_up_nothing_and_can_be_cancelled(printed):
    meanwhile, stalled = printed("cancel", "reply")
    assert "outcome=ok" in meanwhile
    assert stalled.startswith("CANCELLED")


def test_python_leaves_the_servers_signals_alone(printed):
    assert printed("signals", "untouched") == ["1"]


def test_python_starts_no_threads_in_the_server(printed):
    assert printed("status", "Threads:") == ["1"]


@pytest.mark.parametrize("package", ["robust_planner", "numpy"])
def test_a_missing_package_is_named_with_a_remedy(host, tmp_path, package):
    (tmp_path / f"{package}.py").write_text(f"raise ModuleNotFoundError('no {package} here')")
    for (line,) in host("path", "path", path=tmp_path):
        assert f"no {package} here" in line
        assert "rosdep install" in line
