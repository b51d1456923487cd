"""Reads the file that the parameter `zones` names."""

from __future__ import annotations

import json
import re
from typing import Any

from robust_planner.errors import InputError
from robust_planner.files.text import FilePath, as_path, blamed_on, read_text
from robust_planner.readers import READERS
from robust_planner.zones import ZoneSet, as_zone_set

# Each matches a whole string first, so that nothing within one is touched.
_STRING = r'("(?:[^"\\\n]|\\.)*"?)'
_COMMENT = re.compile(_STRING + r"|(?://|#).*|/\*[\s\S]*?(?:\*/|\Z)")
_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*[]}])")
_TITLE = re.compile(r'\A[^{["]*(?=\{)')


def load_zones(file: FilePath) -> ZoneSet:
    """Return the zones of a JSON file that holds a VDA 5050 `zoneSet`, or its whole message."""
    path = as_path(file)
    with blamed_on(path):
        text = read_text(path)
        for surplus in _COMMENT, _LAST_COMMA, _TITLE:
            text = surplus.sub(_kept, text)
        try:
            message = json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from error
        except (RecursionError, ValueError) as error:
            raise InputError(f"not valid JSON: {error}") from error
        if not isinstance(message, dict):
            raise InputError('expected a JSON object with a list of "zones"')
        zones = as_zone_set(message)
    assert zones
    return zones


def _kept(match: re.Match[str]) -> str:
    """Keep a string, and of anything else the line ends, so that errors name the right line."""
    return match[0] if match.lastindex else "\n" * match[0].count("\n")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"'{key}' is given twice, with different values")
    return found


READERS["zones"] = load_zones
