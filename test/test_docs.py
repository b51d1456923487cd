"""The manual stays true: its reference, its links and its examples."""

import doctest
import importlib
import pkgutil
import re
import shlex
import textwrap
from pathlib import Path

import pytest
import yaml

import robust_planner
from docs import parameters
from robust_planner.cli.main import main
from robust_planner.plugin.parameters import plugin_specs

ROOT = Path(__file__).resolve().parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
COMMANDS = sorted(
    {
        command
        for page in PAGES
        for command in re.findall(
            r"^robust-planner ((?:plan|compare) office .*)", page.read_text("utf-8"), re.MULTILINE
        )
    }
)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def examples(page: Path) -> list[str]:
    found = re.findall(r"``` ?py\w*\n(.*?) *```", page.read_text(encoding="utf-8"), re.DOTALL)
    return [textwrap.dedent(block) for block in found]


def test_the_parameter_reference_matches_the_definitions():
    stored = parameters.PAGE.read_text(encoding="utf-8")
    assert stored == parameters.page(), "run: python -m docs.parameters"


def test_the_plugin_takes_just_the_settings_that_are_listed_for_it() -> None:
    planners, rest = parameters.page().split("## The plugin and the node")
    both, node_only = rest.split("## The node, but not the plugin")
    listed, others = (
        set(re.findall(r"^\| `(\w+)`", part, re.MULTILINE)) for part in (planners + both, node_only)
    )
    assert listed - plugin_specs().keys() == {"robot_radius", "footprint"}
    assert others
    assert not others & plugin_specs().keys()


def test_the_reference_has_every_name_of_the_package() -> None:
    named = set(re.findall(r"\w+", (ROOT / "docs/api.md").read_text(encoding="utf-8")))
    assert set(robust_planner.__all__) <= named


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []


@every_page
def test_links_and_pictures_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    """A page's examples run in order, and may use what the earlier ones have made."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    for block in examples(page):
        exec(compile(block, page.name, "exec"), names)
    assert names.keys() - {"__name__", "__builtins__"}


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_on_the_bundled_maps_succeed(
    command: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)) == 0


def test_docstring_examples_give_what_they_say():
    found = pkgutil.walk_packages(robust_planner.__path__, "robust_planner.")
    names = [info.name for info in found if not re.search(r"\.ros\b|\._", info.name)]
    results = [
        doctest.testmod(importlib.import_module(name)) for name in ["robust_planner", *names]
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0


def test_ros_reads_the_changelog_and_finds_this_version_in_it() -> None:
    changelog = pytest.importorskip("catkin_pkg.changelog")
    package = pytest.importorskip("catkin_pkg.package").parse_package(str(ROOT))
    read = changelog.get_changelog_from_path(str(ROOT), package.name)
    version, _, content = next(read.foreach_version(reverse=True))
    assert version == package.version
    assert "To upgrade" in "".join(map(str, content))


def test_pre_commit_has_the_linters_versions_of_make_lint() -> None:
    (local,) = yaml.safe_load((ROOT / ".pre-commit-config.yaml").read_text("utf-8"))["repos"]
    pins = {pin for hook in local["hooks"] for pin in hook["additional_dependencies"]}
    assert pins
    assert pins <= set((ROOT / "setup.cfg").read_text("utf-8").split())
