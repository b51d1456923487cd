"""Every kind of bag gives the same plans, and a broken one gives what it can."""

import shutil
import sqlite3
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

import robust_planner as rp
from robust_planner.cli.main import main
from robust_planner.replay.bag import Bag
from robust_planner.replay.definitions import GRID, typestore
from test import oracle
from test.replay import bags

ENDS = ("--start", *bags.START, "--goal", *bags.GOAL)


def paths(run):
    assert run.status == 0, run.err
    return [(plan["time"], plan["poses"]) for plan in run.plans]


def noisy_grids(count, side=100):
    """Grids that don't compress away, and whose cells tell them apart."""
    rng = np.random.default_rng(0)
    return [(n, "/map", bags.grid(rng.integers(0, 60, (side, side)))) for n in range(count)]


def read_all(path):
    with Bag(path) as bag:
        return [(record.time_ns, record.data) for record in bag.records(bag.counts)], bag.damage


@pytest.fixture
def expected(tmp_path, replay):
    return paths(replay(bags.write(tmp_path / "plain", bags.drive())))


@pytest.mark.parametrize("kind", bags.FORMATS)
def test_every_format_gives_the_same_paths_as_a_folder_or_a_file(tmp_path, replay, expected, kind):
    bag = bags.write(tmp_path / "bag", bags.drive(), kind)
    alone = shutil.copy(bags.storage_file(bag), tmp_path / f"my {bags.storage_file(bag).name}")
    for path in (bag, alone):
        run = replay(path)
        assert (paths(run), run.err) == (expected, "")


@pytest.mark.parametrize("kind", ["sqlite", "mcap, zstd file", "ros1"])
def test_a_split_bag_is_read_in_order_with_or_without_its_metadata(
    tmp_path, replay, expected, kind
):
    idle = [(0.0, "/chatter", bags.clock(0).clock)] * 5  # So that part 10 follows part 9.
    bag = bags.write_split(tmp_path / "split", idle + bags.drive(), kind)
    assert paths(replay(bag)) == expected
    (bag / "metadata.yaml").unlink(missing_ok=True)
    assert paths(replay(bag)) == expected


def test_a_missing_part_is_named(tmp_path, replay, expected):
    bag = bags.write_split(tmp_path / "split", bags.drive(), "sqlite")
    (bag / "part_7.db3").unlink()
    run = replay(bag)
    assert paths(run) == expected[:2]
    assert "part_7.db3" in run.err


def test_messages_that_were_written_out_of_order_are_played_in_order(tmp_path, replay, expected):
    by_topic = sorted(bags.drive(), key=lambda event: event[1])
    assert paths(replay(bags.write(tmp_path / "bag", by_topic, "ros1"))) == expected


@pytest.mark.parametrize("kind", bags.FORMATS)
def test_a_truncated_bag_gives_its_first_messages_unchanged_and_says_so(tmp_path, kind):
    bag = bags.write(tmp_path / "bag", noisy_grids(60), kind)
    (whole, _), file = read_all(bag), bags.storage_file(bag)
    content = file.read_bytes()
    for share in (0.999, 0.8, 0.5):
        file.write_bytes(content[: int(share * len(content))])
        found, damage = read_all(bag)
        assert found == whole[: len(found)]
        assert len(found) >= (share - 0.3) * len(whole)
        assert "truncated" in damage[file.name]


@pytest.mark.parametrize("chunked", [False, True])
def test_an_mcap_file_with_no_index_may_be_out_of_order(tmp_path, replay, expected, chunked):
    events = bags.drive()
    events[6], events[7] = events[7], events[6]
    bag = bags.write_unindexed_mcap(tmp_path / "fast.mcap", events, chunked=chunked)
    times, damage = [time_ns for time_ns, _ in read_all(bag)[0]], read_all(bag)[1]
    assert (len(set(times)), damage) == (len(events), {})
    assert paths(replay(bag))[:2] == expected[:2]


def test_a_chunk_that_fails_its_checksum_is_not_planned_on(tmp_path, replay):
    grids = [(n, "/map", bags.grid(np.full((40, 80), n + 1))) for n in range(2)]
    bag = bags.write_unindexed_mcap(tmp_path / "bag.mcap", grids, chunked=True)
    bag.write_bytes(bag.read_bytes().replace(b"\2" * 80, b"\0" * 80, 1))
    run = replay(bag, *ENDS)
    assert len(run.plans) == 1
    assert "fails its checksum" in run.err


def test_a_truncated_bag_is_replayed_with_a_warning(tmp_path, replay):
    bag = bags.write(tmp_path / "bag", noisy_grids(10), "mcap")
    file = bags.storage_file(bag)
    file.write_bytes(file.read_bytes()[:65_000])
    run = replay(bag, *ENDS)
    assert (run.status, len(run.plans)) == (0, 6)
    assert "bag.mcap: it is truncated" in run.err
    assert "truncated" in run.report["damage"]["bag.mcap"]


def test_what_a_killed_recorder_left_in_its_journal_is_read_and_left_alone(tmp_path):
    bag, killed = bags.write(tmp_path / "bag", noisy_grids(2)), tmp_path / "killed"
    database = sqlite3.connect(bags.storage_file(bag), isolation_level=None)
    database.execute("PRAGMA journal_mode = WAL")
    columns = "INSERT INTO messages (topic_id, timestamp, data)"
    database.execute(f"{columns} SELECT topic_id, timestamp + 5e9, data FROM messages")
    shutil.copytree(bag, killed, ignore=shutil.ignore_patterns("metadata.yaml"))
    database.close()
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert len(read_all(killed)[0]) == 4
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize("kind", bags.FORMATS)
def test_damage_anywhere_ends_in_a_status_and_never_a_traceback(tmp_path, replay, kind):
    bag, rng = bags.write(tmp_path / "bag", bags.drive(), kind), np.random.default_rng(1)
    file = bags.storage_file(bag)
    content = np.fromfile(file, np.uint8)
    for _ in range(4):
        damaged, places = content.copy(), rng.choice(np.flatnonzero(content), 3)
        damaged[places] = rng.integers(256, size=3)
        damaged.tofile(file)
        run = replay(bag, "--planner", "wavefront", "--output", tmp_path / "out.bag")
        assert (run.report is None) == (run.status == 2)
        assert "fault" not in [plan["outcome"] for plan in run.plans or []]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("absent", None, "no such file"),
        (".", None, "no .db3, .mcap or .bag file"),
        ("empty.mcap", b"", "no message that can be read"),
        ("text.bag", b"not a bag", "not a ROS 1, MCAP or SQLite file"),
        ("huge.bag", b"#ROSBAG V2.0\n\xff\xff\xff\xff", "over the limit"),
    ],
)
def test_what_is_no_bag_is_refused(tmp_path, replay, name, content, words):
    (folder := tmp_path / "in").mkdir()
    if content is not None:
        (folder / name).write_bytes(content)
    run = replay(folder / name, *ENDS)
    assert (run.status, run.report) == (2, None)
    assert words in run.err


@pytest.mark.parametrize("kind", ["sqlite", "mcap", "ros1"])
def test_a_bag_with_no_messages_is_refused(tmp_path, replay, kind):
    assert "holds no message" in replay(bags.write(tmp_path / "bag", [], kind), *ENDS).err


@pytest.mark.parametrize("kind", ["sqlite", "mcap", "ros1"])
def test_memory_does_not_grow_with_the_bag(tmp_path, kind):
    def peak(count):
        events = [(n, "/map", bags.grid(np.zeros((500, 500)))) for n in range(count)]
        bag = bags.write(tmp_path / f"bag{count}", events, kind)
        outputs = "--report", tmp_path / "report.json", "--output", tmp_path / "out.mcap"
        words = [str(word) for word in ("replay", bag, *ENDS, *outputs)]
        if count < 20:
            main(words)  # Pays for the imports.
        tracemalloc.start()
        try:
            assert main(words) == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    short = peak(10)
    assert peak(40) < short + 2_000_000, "30 more grids are 7.5 MB"


def test_replay_imports_no_ros(tmp_path):
    script = (
        "import sys; from robust_planner.cli.main import main; status = main(sys.argv[1:]); "
        "sys.exit(status or any(n.split('.')[0] in ('rclpy', 'nav_msgs') for n in sys.modules))"
    )
    bag = bags.write(tmp_path / "bag", bags.drive())
    subprocess.run([sys.executable, "-c", script, "replay", bag], check=True)


@pytest.mark.parametrize("planner", ["flow_cut", "vcdp", "dubins", "spatial_network"])
@pytest.mark.parametrize(
    ("name", "words", "grids", "least"),
    [
        ("map_bag", "--start -2 -0.5 1.57 --goal 0.55 1.75", 21, 10),
        ("stage_local_map.bag", "--robot-base-frame robot_0/base_link --goal 2 4", 32, 32),
    ],
    ids=["slam", "stage"],
)
def test_real_recordings_replay_safely(shared, replay, planner, name, words, grids, least):
    path = shared / f"bags/{name}"
    run = replay(path, "--planner", planner, *words.split())
    with AnyReader([path], default_typestore=typestore()) as reader:
        wanted = [c for c in reader.connections if c.msgtype == GRID]
        recorded = [reader.deserialize(data, GRID) for _, _, data in reader.messages(wanted)]
    assert (run.status, run.err, len(run.plans)) == (0, "", grids)
    found = [pair for pair in zip(run.plans, recorded, strict=True) if pair[0]["poses"]]
    assert len(found) >= least
    for plan, message in found[::4]:
        info, corner = message.info, message.info.origin.position
        cells = message.data.reshape(info.height, info.width)
        grid = rp.Grid(cells, info.resolution, (corner.x, corner.y), "occupancy")
        gap = oracle.clearance_along(grid, plan["poses"]).min()
        assert gap + 1e-5 >= plan["min_clearance"] >= 0.22 - 1e-6
