import importlib.util
import json
from types import SimpleNamespace

import pytest

from robust_planner.cli.main import main

if importlib.util.find_spec("rosbags") is None:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def replay(tmp_path, capsys):
    """Run the command with a report, and return its status, its output and the report."""

    def run(bag, *words):
        file = tmp_path / "report.json"
        file.unlink(missing_ok=True)
        arguments = ["replay", bag, "--report", file, "--time-limit", 60, *words]
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        report = json.loads(file.read_text()) if file.exists() else None
        plans = report and report["plans"]
        return SimpleNamespace(status=status, out=out, err=err, report=report, plans=plans)

    return run
