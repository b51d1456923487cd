"""Parameter files: the node's own ROS YAML, or plain `name: value` lines."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.files.text import FilePath, as_path, blamed_on, folded, with_decimal_point
from robust_planner.parameters import Spec

_NODE = "robust_planner"
_SECTION = "ros__parameters"
_EVERY_NODE_HAS = ("use_sim_time", "qos_overrides", "start_type_description_service")

_Values = dict[str, Any]


def load_parameters(path: FilePath, known: Mapping[str, Spec]) -> dict[str, Any]:
    """Return the values that a parameter file gives our node, each checked by its spec in `known`.

    Raises:
        InputError: The file is malformed, a name is unknown or a value is out of range.
    """
    from robust_planner.files.documents import read_mapping  # PyYAML is slow to import.

    path = as_path(path)
    with blamed_on(path):
        document = folded(read_mapping(path, known))
        sections = dict(_sections(document, ""))
        if sections:
            _refuse_strays(document, known)
        else:
            sections = {_NODE: _without_section(document)}
        shared = [name for name in sections if name.endswith("*")]
        own = _own_sections([name for name in sections if name not in shared], bool(shared))
        values: _Values = {}
        for name in shared:
            # What a file of many nodes gives to them all need not be meant for ours.
            values |= _checked(sections[name], known, strict=len(sections) == len(shared))
        choices = [_checked(sections[name], known, strict=True) for name in own]
        if any(choice != choices[0] for choice in choices):
            raise InputError(f"{' and '.join(own)} have different parameters; keep one of them")
        return values | (choices[0] if choices else {})


def _sections(mapping: _Values, node: str) -> Iterator[tuple[str, _Values]]:
    """Yield each node's full name and parameters. A namespace may be a level of its own."""
    for key, value in mapping.items():
        if key == _SECTION:
            if value != "" and not isinstance(value, dict):
                raise InputError(f"{_SECTION} must hold lines of the form 'name: value'")
            if len(mapping) > 1:
                stray = next(name for name in mapping if name != key)
                raise InputError(f"'{stray}' stands beside {_SECTION}; indent it further")
            yield node or _NODE, folded(value or {})
        elif difflib.get_close_matches(key, [_SECTION], cutoff=0.85):
            raise InputError(f"unknown key '{key}'; did you mean '{_SECTION}'?")
        elif isinstance(value, dict):
            yield from _sections(folded(value), f"{node}/{key.strip('/')}")


def _refuse_strays(mapping: _Values, known: Mapping[str, Spec]) -> None:
    """Refuse one of our parameters outside every section, where it would have no effect."""
    for key, value in mapping.items():
        if isinstance(value, dict) and key != _SECTION:
            _refuse_strays(folded(value), known)
        elif key in known:
            raise InputError(f"'{key}' is outside every section; indent it under {_SECTION}")


def _without_section(document: _Values) -> _Values:
    for key, value in document.items():
        if isinstance(value, dict) and key not in _EVERY_NODE_HAS:
            raise InputError(f"expected '{_SECTION}:', with two underscores, under '{key}'")
    return document


def _own_sections(names: list[str], has_shared: bool) -> list[str]:
    if own := [name for name in names if name.rpartition("/")[2] == _NODE]:
        return own
    if len(names) > 1 and not has_shared:
        raise InputError(f"there is no section for {_NODE}, only for {', '.join(names)}")
    # A file for one node is taken to be for ours, under another name.
    return names if len(names) == 1 and not has_shared else []


def _checked(section: _Values, known: Mapping[str, Spec], *, strict: bool) -> _Values:
    values = {}
    for name, value in section.items():
        if name in known:
            values[name] = _coerced(known[name], value)
        elif name.partition(".")[0] not in _EVERY_NODE_HAS and (
            strict or difflib.get_close_matches(name, known, cutoff=0.9)
        ):
            raise InputError(f"unknown parameter '{name}'; {did_you_mean(name, known)}")
    return values


def _coerced(spec: Spec, value: Any) -> Any:
    if isinstance(value, list):
        # Such as a footprint that was left unquoted.
        value = str(value).replace("'", "")
    elif isinstance(value, str) and spec.type in (int, float):
        with blamed_on(spec.name):
            value = with_decimal_point(value)
    return spec.coerce(value)
