"""Reads a bag's files from front to back, with no use of their index.

The index is written last, so a recorder that is killed leaves none, and rosbags refuses the file.
Each scan yields what it can, and then raises if the file does not end as it should.
"""

from __future__ import annotations

import bz2
import contextlib
import io
import math
import os
import shutil
import sqlite3
import struct
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import lz4.frame  # type: ignore[import-untyped]

from robust_planner.replay.definitions import Record, type_name

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

ROS1_MAGIC = b"#ROSBAG V2.0\n"
_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SQLITE_MAGIC = b"SQLite format 3\0"
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_MAX_RECORD_BYTES = 1 << 30
_MCAP_FOOTER, _MCAP_SCHEMA, _MCAP_CHANNEL, _MCAP_MESSAGE, _MCAP_CHUNK = range(2, 7)
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = 2, 5, 7
_CUT_SHORT = "its end is missing"


def starts_with(path: Path, magic: bytes) -> bool:
    """Tell a file's format by its first bytes, since recorders rename files as they go."""
    with path.open("rb") as file:
        return file.read(len(magic)) == magic


def is_unfinished_database(path: Path) -> bool:
    """Tell whether SQLite would quietly read less, or other, than was recorded."""
    if not starts_with(path, _SQLITE_MAGIC):
        return False
    journal = Path(f"{path}-wal")
    return _missing_bytes(path) > 0 or (journal.is_file() and journal.stat().st_size > 0)


def scan(path: Path) -> Iterator[Record]:
    """Yield the messages of a ROS 1, MCAP or SQLite file, which may be compressed as a whole."""
    if starts_with(path, _ZSTD_MAGIC):
        yield from _scan_compressed(path)
    elif starts_with(path, ROS1_MAGIC):
        yield from _scan_ros1(path)
    elif starts_with(path, _MCAP_MAGIC):
        yield from _scan_mcap(path)
    elif starts_with(path, _SQLITE_MAGIC):
        yield from _scan_sqlite(path)
    else:
        raise ValueError("it is not a ROS 1, MCAP or SQLite file")


def unpacked(record: Record) -> Record:
    """Undo rosbag2's compression of single messages. No plain CDR message begins like one."""
    if record.data.startswith(_ZSTD_MAGIC):
        return record._replace(data=zstd.decompress(record.data))
    return record


def _scan_compressed(path: Path) -> Iterator[Record]:
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain")
        with zstd.open(path) as source, plain.open("wb") as target, contextlib.suppress(EOFError):
            while block := source.read1(1 << 20):
                target.write(block)
        yield from scan(plain)


def _take(stream: IO[bytes], size: int) -> bytes:
    if size > _MAX_RECORD_BYTES:
        raise ValueError(f"a record claims {size:,} bytes, over the limit of {_MAX_RECORD_BYTES:,}")
    if len(data := stream.read(size)) < size:
        raise EOFError(_CUT_SHORT)
    return data


def _numbers(stream: IO[bytes], layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, _take(stream, struct.calcsize(layout)))


def _sized(stream: IO[bytes]) -> bytes:
    return _take(stream, *_numbers(stream, "<I"))


def _chunk(file: IO[bytes], size: int, compression: str) -> IO[bytes]:
    """Return as much as there is of a chunk's content, as a stream."""
    packed = io.BytesIO(file.read(min(size, _MAX_RECORD_BYTES)))
    openers: dict[str, Any] = {"bz2": bz2.open, "lz4": lz4.frame.open, "zstd": zstd.open}
    return packed if compression in ("", "none") else openers[compression](packed)


def _verify(chunk: IO[bytes], size: int, checksum: int) -> None:
    """Raise if a chunk that is all there is not as it was written."""
    found = 0
    with contextlib.suppress(EOFError):
        while chunk.tell() < size and (block := chunk.read(1 << 20)):
            found = zlib.crc32(block, found)
        if chunk.tell() >= size and found != checksum:
            raise ValueError("a chunk fails its checksum")
    chunk.seek(0)


def _scan_mcap(path: Path) -> Iterator[Record]:
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}

    def read(stream: IO[bytes], kind: int, size: int) -> Iterator[Record]:
        body = io.BytesIO(_take(stream, size))
        if kind == _MCAP_SCHEMA:
            [key] = _numbers(body, "<H")
            types[key] = _sized(body).decode()
        elif kind == _MCAP_CHANNEL:
            key, schema = _numbers(body, "<HH")
            channels[key] = _sized(body).decode(), types.get(schema, "")
        elif kind == _MCAP_MESSAGE:
            key, _, time_ns, _ = _numbers(body, "<HIQQ")
            yield Record(time_ns, *channels[key], body.read())

    with path.open("rb") as file:
        file.seek(len(_MCAP_MAGIC))
        while (head := _numbers(file, "<BQ"))[0] != _MCAP_FOOTER:
            if head[0] != _MCAP_CHUNK:
                yield from read(file, *head)
                continue
            _, _, unpacked_size, checksum = _numbers(file, "<QQQI")
            compression = _sized(file).decode()
            chunk = _chunk(file, _numbers(file, "<Q")[0], compression)
            if checksum:
                _verify(chunk, unpacked_size, checksum)
            while chunk.tell() < unpacked_size:
                yield from read(chunk, *_numbers(chunk, "<BQ"))
        _take(file, head[1] + len(_MCAP_MAGIC))


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while stream.tell() < len(data):
        name, _, value = _sized(stream).partition(b"=")
        fields[name] = value
    return fields


def _scan_ros1(path: Path) -> Iterator[Record]:
    connections: dict[bytes, tuple[str, str]] = {}

    def read(stream: IO[bytes], header: dict[bytes, bytes]) -> Iterator[Record]:
        data = _sized(stream)
        if header[b"op"][0] == _ROS1_CONNECTION:
            recorded = _ros1_fields(data)[b"type"].decode()
            topic = "/" + header[b"topic"].decode().lstrip("/")
            connections[header[b"conn"]] = topic, type_name(recorded)
        elif header[b"op"][0] == _ROS1_MESSAGE:
            seconds, nanoseconds = struct.unpack("<II", header[b"time"])
            yield Record(seconds * 10**9 + nanoseconds, *connections[header[b"conn"]], data)

    with path.open("rb") as file:
        file.seek(len(ROS1_MAGIC))
        [index_at] = struct.unpack("<Q", _ros1_fields(_sized(file))[b"index_pos"])
        _sized(file)
        end = max(index_at, path.stat().st_size) if index_at else math.inf
        while file.tell() < end:
            header = _ros1_fields(_sized(file))
            if header[b"op"][0] != _ROS1_CHUNK:
                yield from read(file, header)
                continue
            # The sizes of the chunk that a recorder is still writing are 0.
            [size], [unpacked_size] = _numbers(file, "<I"), struct.unpack("<I", header[b"size"])
            chunk = _chunk(file, size or _MAX_RECORD_BYTES, header[b"compression"].decode())
            while chunk.tell() < (unpacked_size or _MAX_RECORD_BYTES):
                yield from read(chunk, _ros1_fields(_sized(chunk)))


def _database_pages(path: Path) -> tuple[int, int]:
    """Return the size of a page, and how many the header promises."""
    with path.open("rb") as file:
        page_size, count = _numbers(file, ">16xH10xI")
    return 65536 if page_size == 1 else page_size, count


def _missing_bytes(path: Path) -> int:
    page_size, count = _database_pages(path)
    return page_size * count - path.stat().st_size


def _scan_sqlite(path: Path) -> Iterator[Record]:
    is_cut_short = _missing_bytes(path) > 0
    # SQLite works on a copy, because reading the journal of a killed recorder changes the files.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, Path(folder, "bag.db3")))
        with contextlib.suppress(FileNotFoundError):
            shutil.copyfile(f"{path}-wal", f"{copy}-wal")
        # It would fill a part of a page with zeros, and so turn a grid's walls into free space.
        size = copy.stat().st_size
        os.truncate(copy, size - size % _database_pages(path)[0])
        try:
            yield from _rows(copy)
        except sqlite3.DatabaseError:
            if not is_cut_short:
                raise
    if is_cut_short:
        raise EOFError(_CUT_SHORT)


def _rows(path: Path) -> Iterator[Record]:
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Lets a file that is too short open.
        listed = database.execute("SELECT id, name, type FROM topics")
        topics = {key: (name, kind) for key, name, kind in listed}
        # One by one, because a cursor reads ahead and would lose the last good message.
        query = "SELECT id, timestamp, topic_id, data FROM messages WHERE id > ? LIMIT 1"
        last = -1
        while row := database.execute(query, [last]).fetchone():
            last, time_ns, topic, data = row
            yield Record(int(time_ns), *topics[topic], data)
