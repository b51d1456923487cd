"""The ways in which editors save any text file, none of which may change what it says."""

import pytest


def _with(old, new):
    return lambda text: text.replace(old, new).encode()


_WAYS = {
    "plain": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 big-endian": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "utf16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"# caf\xe9\n{text}".encode("cp1252"),
    "crlf": _with("\n", "\r\n"),
    "cr": _with("\n", "\r"),
    "empty rows": _with("\n", "\n\n  \n"),
    "trailing spaces": _with("\n", "  \n"),
    "no last line end": lambda text: text.rstrip().encode(),
    "no-break spaces": _with(" ", "\N{NO-BREAK SPACE}"),
    "typographic minus": _with("-", "\N{MINUS SIGN}"),
    "full-width points": _with(".", "\N{FULLWIDTH FULL STOP}"),
    "title": lambda text: f"North wing of the depot\n\n{text}".encode(),
    "comments": lambda text: f"# Saved on Monday\n{text}# The end\n".encode(),
    "code fence": lambda text: f"```text\n{text}```\n".encode(),
}

every_way_of_saving = pytest.mark.parametrize("encode", _WAYS.values(), ids=list(_WAYS))
