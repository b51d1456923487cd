"""Outputs that appear whole or not at all, and never over an input."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from robust_planner.errors import InputError
from robust_planner.files.text import FilePath, as_path, blamed_on


def check_output(path: FilePath, inputs: Iterable[FilePath] = ()) -> Path:
    """Raise InputError now, before any long work, if `path` is no place for an output.

    An output may not be one of `inputs`, lie inside one that is a folder, or contain one.
    """
    path = as_path(path)
    with blamed_on(f"cannot write {path}"):
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}")
        for each in inputs:
            source = Path(os.path.realpath(as_path(each)))
            if source.is_relative_to(target) or target.is_relative_to(source):
                raise InputError(f"that would change the input {each}")
        if target.is_dir():
            raise InputError("a folder of that name exists")
        if target.exists() and not target.is_file():
            raise InputError("it is not a regular file")
    return target


@contextlib.contextmanager
def written_whole(path: FilePath, inputs: Iterable[FilePath] = ()) -> Iterator[Path]:
    """Yield a draft's path, and move the file or folder made there to `path` if all goes well.

    The draft has the same name as `path`, for writers that choose a format by it.
    """
    import tempfile

    target = check_output(path, inputs)
    with contextlib.ExitStack() as cleanup:
        try:
            scratch = tempfile.TemporaryDirectory(prefix=".draft-", dir=target.parent)
            draft = Path(cleanup.enter_context(scratch)) / as_path(path).name
            yield draft
            if draft.is_file():
                # Otherwise a power cut just after the rename can leave an empty file.
                with draft.open("rb") as file:
                    os.fsync(file.fileno())
            draft.replace(target)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error
