"""Lets the pages link to any file of the repository, and still build as a site.

MkDocs publishes only docs/. So each file outside it that a page links to becomes a page too: the
README as the front page, and the others under repository/.
"""

from __future__ import annotations

import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"

# The file of a relative link, without its anchor.
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
_LANGUAGES = {".pxd": "cython", ".pyx": "cython", "": "text"}
_sources: dict[str, Path] = {}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each file outside docs/ that can be reached by links."""
    _sources.clear()
    _sources.update({file.src_uri: DOCS / file.src_uri for file in files.documentation_pages()})
    waiting = [ROOT / "README.md", *_sources.values()]
    while waiting:
        source = waiting.pop()
        text = _as_markdown(source)
        if (name := _name_in_site(source)) not in _sources:
            _sources[name] = source
            files.append(File.generated(config, name, content=text))
        for link in _LINK.findall(text) if source.suffix == ".md" else []:
            target = (source.parent / link).resolve()
            is_new = _name_in_site(target) not in _sources and target not in waiting
            if is_new and target.exists() and not target.is_relative_to(DOCS):
                waiting.append(target)
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point each link at its file's place in the site."""
    source, folder = _sources[page.file.src_uri], posixpath.dirname(page.file.src_uri)
    if source.suffix != ".md":
        return markdown

    def moved(link: re.Match[str]) -> str:
        return posixpath.relpath(_name_in_site((source.parent / link[0]).resolve()), folder or ".")

    return _LINK.sub(moved, markdown)


def _name_in_site(source: Path) -> str:
    if source == ROOT / "README.md":
        return "index.md"
    if source.is_relative_to(DOCS):
        return source.relative_to(DOCS).as_posix()
    # MkDocs leaves out a name that begins with a dot.
    name = "/".join(part.lstrip(".") for part in source.relative_to(ROOT).parts)
    return f"repository/{name.removesuffix('.md')}.md"


def _as_markdown(source: Path) -> str:
    title = f"# `{source.relative_to(ROOT)}`"
    if source.is_dir():
        names = sorted(each.name for each in source.iterdir() if each.is_file())
        return f"{title}\n\n" + "".join(f"- `{name}`\n" for name in names)
    text = source.read_text(encoding="utf-8")
    if source.suffix == ".md":
        return text
    if source.suffix == ".rst":  # The changelog, which is Markdown but for its title.
        return re.sub(r"\^+\n(.*)\n\^+", r"# \1", text, count=1)
    language = _LANGUAGES.get(source.suffix, source.suffix.lstrip("."))
    return f"{title}\n\n````{language}\n{text}\n````\n"
