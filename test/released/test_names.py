"""Every name that a release offered is still there, and still takes the same arguments."""

import dataclasses
import dis
import importlib
import inspect
import math
import pkgutil
from collections import defaultdict

import pytest

from test.released import lines_of

# A method is handed its query and never makes one, so only its attributes must last.
NEVER_CALLED = {"Query"}


def recorded_entries():
    entries, module = defaultdict(list), None
    for release, line in lines_of("names.txt"):
        if line.startswith(" "):
            entries[release, module].append(line.strip())
        else:
            module = line
    return entries


ENTRIES = recorded_entries()


def instances_have(kind, name):
    """Whether a class declares the attribute, or one of its methods assigns to it."""
    if hasattr(kind, name):
        return True
    if dataclasses.is_dataclass(kind) and name in {each.name for each in dataclasses.fields(kind)}:
        return True
    return any(
        (step.opname, step.argval) == ("STORE_ATTR", name)
        for base in kind.__mro__
        for _, method in inspect.getmembers(base, inspect.isfunction)
        for step in dis.get_instructions(method)
    )


def assert_accepts(now, then):
    """Assert that each call that fitted the signature `then` means the same to `now`."""
    old, names = then.parameters.values(), list(now.parameters)
    for place, was in enumerate(old):
        if was.kind in (was.VAR_POSITIONAL, was.VAR_KEYWORD):
            assert was.kind in {each.kind for each in now.parameters.values()}, f"lost {was}"
            continue
        assert was.name in names, f"lost the argument {was.name}"
        new = now.parameters[was.name]
        assert new.kind in (was.kind, was.POSITIONAL_OR_KEYWORD), f"{was.name} is {new.kind.name}"
        assert was.kind is was.KEYWORD_ONLY or names.index(was.name) == place, f"{was.name} moved"
        if was.default is not was.empty:
            assert new.default is not new.empty, f"{was.name} lost its default"
            assert was.default in (..., new.default), f"{was.name} defaults to {new.default!r}"
    for new in now.parameters.values():
        is_optional = new.default is not new.empty or new.kind in (
            new.VAR_POSITIONAL,
            new.VAR_KEYWORD,
        )
        assert is_optional or new.name in then.parameters, f"now needs {new.name}"


def signature(arguments):
    return inspect.signature(eval(f"lambda {arguments}: None", {"inf": math.inf}))


def assert_holds(module, entry):
    if " < " in entry:
        name, base = entry.split(" < ")
        assert issubclass(getattr(module, name), pkgutil.resolve_name(base)), "is no such class"
        return
    path, is_callable, arguments = entry.removesuffix(")").partition("(")
    name, _, member = path.partition(".")
    found = getattr(module, name)
    if member and not is_callable:
        assert instances_have(found, member), "is gone"
    elif is_callable and path not in NEVER_CALLED:
        now = inspect.signature(getattr(found, member) if member else found)
        if member and inspect.isfunction(inspect.getattr_static(found, member)):
            now = now.replace(parameters=list(now.parameters.values())[1:])  # Without `self`.
        assert_accepts(now, signature(arguments))


def test_the_record_is_whole():
    assert sum(map(len, ENTRIES.values())) == 573


@pytest.mark.parametrize(("release", "module"), ENTRIES)
def test_its_names_still_take_their_arguments(release, module):
    imported, faults = importlib.import_module(module), []
    for entry in ENTRIES[release, module]:
        try:
            assert_holds(imported, entry)
        except (AssertionError, AttributeError) as error:
            faults.append(f"{entry.partition('(')[0]}: {str(error).splitlines()[0]}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "now", ["b=1, a=0, *, c=2", "a, *, b=1, c=2", "a, b=3, *, c=2", "a, b=1", "a, b=1, *, c=2, d"]
)
def test_a_signature_that_breaks_a_call_is_noticed(now):
    then = signature("a, b=1, *, c=2")
    assert_accepts(signature("a=0, b=1, d=3, c=2"), then)
    with pytest.raises(AssertionError):
        assert_accepts(signature(now), then)
