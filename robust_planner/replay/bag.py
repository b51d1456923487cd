"""A recording of any format as a stream of messages in the order of time."""

from __future__ import annotations

import contextlib
import heapq
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from rosbags import rosbag2

from robust_planner.errors import InputError
from robust_planner.files.text import FilePath, as_path, blamed_on
from robust_planner.replay.definitions import Record, typestore
from robust_planner.replay.scanning import (
    ROS1_MAGIC,
    is_unfinished_database,
    scan,
    starts_with,
    unpacked,
)

_STORAGE = re.compile(r".*\.(db3|mcap|bag)(\.zstd|\.active)?")

Progress = Callable[[Iterator[Record], int | None], Iterable[Record]]
"""Passes records through and shows how far they have got, of a total that may be unknown."""


class Bag:
    """A rosbag2 folder, one of its files, a ROS 1 bag, or a folder with the parts of one.

    rosbags reads a rosbag2 for as long as its index serves. The rest is scanned instead, and so is
    ROS 1, whose index rosbags would hold in memory whole.

    Attributes:
        counts: How many messages there are, by topic and type.
        damage: Why part of the recording could not be read, by file.
    """

    def __init__(self, path: FilePath, progress: Progress = lambda records, _: records) -> None:
        self._progress = progress
        self.path = as_path(path)
        if self.path.name == "metadata.yaml":
            self.path = self.path.parent
        self.counts: Counter[tuple[str, str]] = Counter()
        self.damage: dict[str, str] = {}
        self.start_ns = 0
        self._reader: rosbag2.Reader | None = None
        self._lateness_ns = 0
        with blamed_on(self.path):
            self._files = _storage_files(self.path)
            self.is_ros1 = starts_with(self._files[0], ROS1_MAGIC)

    def __enter__(self) -> Bag:
        if not self.is_ros1:
            self._open_indexed()
        if not self.counts:
            self.__exit__()
            self._survey()
        if not self.counts:
            why = "".join(f"; {name}: {fault}" for name, fault in self.damage.items())
            raise InputError(f"{self.path} holds no message that can be read{why}")
        return self

    def __exit__(self, *_: object) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def records(self, wanted: Collection[tuple[str, str]]) -> Iterable[Record]:
        """Return a stream of the messages of those topics and types, up to any damage."""
        total = sum(self.counts[key] for key in wanted)
        return self._progress(self._records(wanted, total), total)

    def decode(self, record: Record) -> Any:
        """Return a record's message, or raise InputError."""
        store = typestore(ros1=self.is_ros1)
        read = store.deserialize_ros1 if self.is_ros1 else store.deserialize_cdr
        try:
            return read(record.data, record.type)
        except Exception as error:  # rosbags' generated code fails in many ways.
            raise InputError(f"the bytes are not a {record.type}") from error

    def _open_indexed(self) -> None:
        try:
            if any(map(is_unfinished_database, self._files)):
                return
            reader = rosbag2.Reader(self.path)
            reader.open()
        except Exception as error:  # noqa: BLE001 - Whatever it is, a scan may get further.
            if (self.path / "metadata.yaml").exists():
                self.damage["metadata.yaml"] = f"it does not describe the files ({error})"
            return
        self._reader, self.start_ns = reader, reader.start_time
        for connection in reader.connections:
            self.counts += {(connection.topic, connection.msgtype): connection.msgcount}

    def _survey(self) -> None:
        """Count the messages, and measure how far out of order they were written."""
        about_metadata, self.damage, newest_ns = self.damage, {}, 0
        self.counts = Counter()
        for record in self._progress(self._scanned(), None):
            self.start_ns = min(self.start_ns, record.time_ns) if self.counts else record.time_ns
            self.counts[record.topic, record.type] += 1
            newest_ns = max(newest_ns, record.time_ns)
            self._lateness_ns = max(self._lateness_ns, newest_ns - record.time_ns)
        self.damage = self.damage or about_metadata

    def _records(self, wanted: Collection[tuple[str, str]], total: int) -> Iterator[Record]:
        played: Counter[str] = Counter()
        if self._reader:
            for record in _by_index(self._reader, wanted):
                played[record.topic] += 1
                yield record
            if played.total() >= total:
                return
            self._survey()
            if not self.damage and (missing := total - sum(self.counts[key] for key in wanted)) > 0:
                self.damage[self.path.name] = f"it lacks {missing} of the messages that it lists"
        chosen = (record for record in self._scanned() if (record.topic, record.type) in wanted)
        for record in _in_order(chosen, self._lateness_ns):
            played[record.topic] -= 1
            if played[record.topic] < 0:
                yield record

    def _scanned(self) -> Iterator[Record]:
        for file in self._files:
            with self._noting_damage(file):
                yield from scan(file) if self.is_ros1 else map(unpacked, scan(file))

    @contextlib.contextmanager
    def _noting_damage(self, file: Path) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # noqa: BLE001 - Each decoder has errors of its own.
            cut = isinstance(error, EOFError)
            self.damage[file.name] = f"it is {'truncated' if cut else 'damaged'} ({error})"


def _storage_files(path: Path) -> list[Path]:
    """Return the files of a recording, with part 10 after part 9."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError("there is no such file or folder")
    files = [file for file in path.iterdir() if _STORAGE.fullmatch(file.name) and file.is_file()]
    # A recorder that is killed while it compresses a file leaves both forms.
    files = [file for file in files if file.with_suffix("") not in files]
    if not files:
        raise InputError("the folder has no .db3, .mcap or .bag file")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name))


def _by_index(reader: rosbag2.Reader, wanted: Collection[tuple[str, str]]) -> Iterator[Record]:
    """Yield messages until rosbags fails, as it also does on sound MCAP files with no index."""
    connections = [c for c in reader.connections if (c.topic, c.msgtype) in wanted]
    with contextlib.suppress(Exception):
        for connection, time_ns, data in reader.messages(connections):
            yield unpacked(Record(time_ns, connection.topic, connection.msgtype, data))


def _in_order(records: Iterable[Record], lateness_ns: int) -> Iterator[Record]:
    """Sort by time, holding back only as much as the latest straggler calls for."""
    waiting: list[tuple[int, int, Record]] = []
    for place, record in enumerate(records):
        heapq.heappush(waiting, (record.time_ns, place, record))
        while waiting and waiting[0][0] <= record.time_ns - lateness_ns:
            yield heapq.heappop(waiting)[2]
    for _, _, record in sorted(waiting):
        yield record
