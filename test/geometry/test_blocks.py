"""The kernels' building blocks, through a small module that is compiled for the purpose."""

import heapq
import importlib.util
import math
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    cython = pytest.importorskip("Cython")
    folder = tmp_path_factory.mktemp("probe")
    source, built = folder / "probe.cpp", folder / "probe.so"
    translate = [sys.executable, "-m", "cython", "--cplus", "-3", f"-I{ROOT}", "-Xcdivision=True"]
    if not cython.__version__.startswith("0."):
        translate.append("-Xlegacy_implicit_noexcept=True")
    (folder / "probe.pyx").write_bytes(Path(__file__).with_name("probe.pyx").read_bytes())
    subprocess.run([*translate, folder / "probe.pyx"], check=True)
    headers = [f"-I{ROOT}", f"-I{sysconfig.get_path('include')}"]
    flags = ["-shared", "-fPIC", "-w", "-D_GLIBCXX_ASSERTIONS"]
    subprocess.run(["c++", *flags, *headers, source, "-o", built], check=True)
    spec = importlib.util.spec_from_file_location("probe", built)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_queue_gives_the_least_key_and_then_the_greatest_item(probe):
    random, queues, expected = np.random.default_rng(0), probe.Queues(), []
    for share_of_pushes in np.repeat([0.5, 0.7, 0.2, 0.5], 2000):
        if random.random() < share_of_pushes or not expected:
            key = math.copysign(random.integers(20), random.random() - 0.5)
            item = int(random.integers(50))
            queues.push(key, item)
            heapq.heappush(expected, (key, -item))
        else:
            key, item = heapq.heappop(expected)
            assert queues.pop() == ((key,) * 3, (-item,) * 3)


def test_the_table_holds_what_a_dict_does(probe):
    random, table, expected = np.random.default_rng(0), probe.Numbers(), {}
    for value in range(5000):
        key = int(random.integers(1000)) << int(random.choice([0, 20, 53]))
        assert table.get(key) == expected.get(key)
        expected[key] = value
        assert table.put(key, value) == len(expected)


@pytest.mark.parametrize("use_table", [False, True])
def test_a_container_that_cannot_grow_raises_without_the_gil(probe, use_table):
    if "libasan" in Path("/proc/self/maps").read_text():
        pytest.skip("AddressSanitizer ends the process when memory runs out")
    program = (
        "import probe, resource\n"
        "resource.setrlimit(resource.RLIMIT_AS, (100 << 20, 100 << 20))\n"
        f"try: probe.exhaust_memory({use_table})\n"
        "except MemoryError: print('raised')"
    )
    folder = Path(probe.__file__).parent
    assert subprocess.check_output([sys.executable, "-c", program], cwd=folder) == b"raised\n"


def test_a_view_shares_the_arrays_memory(probe):
    array = np.arange(6, dtype=np.intc).reshape(2, 3)
    last_row = probe.doubled(array)
    assert array.tolist() == [[0, 2, 4], [6, 8, 10]]
    assert (last_row.tolist(), last_row.dtype) == ([6, 8, 10], np.intc)


@pytest.mark.parametrize(
    "array",
    [
        np.zeros((2, 3), np.float32),
        np.zeros((2, 3), np.uintc),
        np.zeros((2, 3), np.int64),
        np.zeros((2, 3), np.dtype(np.intc).newbyteorder()),
        np.zeros(3, np.intc),
        np.zeros((2, 3), np.intc).T,
        np.frombuffer(bytes(24), np.intc).reshape(2, 3),
    ],
)
def test_a_view_refuses_another_type_layout_or_a_read_only_array(probe, array):
    with pytest.raises(ValueError, match=r"expected an array|contiguous|read-only"):
        probe.doubled(array)


@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (5, 3)])
def test_the_sampler_agrees_with_scipy(probe, shape):
    random = np.random.default_rng(0)
    field = random.integers(1000, size=shape).astype(np.uint16)
    for x, y in random.uniform(-2, 7, (100, 2)):
        expected = map_coordinates(field, [[y - 0.5], [x - 0.5]], float, order=1, mode="nearest")
        assert probe.sample(field, x, y) == pytest.approx(expected[0])
    assert probe.sample(field, math.nan, -math.inf) == field[0, 0]


def test_a_polyline_is_measured_and_cut(probe):
    corner = np.array([[0, 0], [3, 0], [3, 0], [3, 4]], float)
    length, (along, nearest, *cut) = probe.measure(corner, 4, 5, 2.5, 2.5)
    assert (length, along.tolist(), nearest.tolist()) == (7, [3, 1], [3, 2.5])
    assert np.array(cut).tolist() == [[0, 0], [1.5, 0], [3, 0], [3, 0], [3, 2], [3, 4]]
    with pytest.raises(ValueError, match="shape"):
        probe.measure(np.zeros((2, 3)), 0, 0, 0, 1)


def test_a_point_of_the_robot_is_placed_on_the_map(probe):
    assert probe.place(1, 2, -1.5 * math.pi, 3, 1) == pytest.approx((0, 5, math.pi / 2))
