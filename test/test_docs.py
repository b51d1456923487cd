"""The manual stays true: its reference, its links and its examples."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import robust_planner
from docs import parameters

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_parameter_reference_matches_the_definitions():
    stored = parameters.PAGE.read_text(encoding="utf-8")
    assert stored == parameters.page(), "run: python -m docs.parameters"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@every_page
def test_links_and_pictures_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize(
    "name",
    ["README.md", "docs/library.md", "docs/ends.md", "docs/zones.md", "docs/architecture.md"],
)
def test_python_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text("utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {"__name__": __name__})


def test_docstring_examples_give_what_they_say():
    found = pkgutil.walk_packages(robust_planner.__path__, "robust_planner.")
    names = [info.name for info in found if not re.search(r"\.ros\b|\._", info.name)]
    results = [
        doctest.testmod(importlib.import_module(name)) for name in ["robust_planner", *names]
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 0
