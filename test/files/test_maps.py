import io
import re
import warnings

import numpy as np
import pytest
import yaml
from PIL import Image

import robust_planner as rp
from robust_planner.files import MapWarning
from robust_planner.maps import FOLDER, MAP_NAMES, bundled_map, bundled_queries
from robust_planner.maps.generate import generate
from test import oracle
from test.files.saving import every_way_of_saving

LEVELS = np.array([[0, 205, 254], [254, 254, 0]], np.uint8)
CELLS = [[0, 0, 100], [100, -1, 0]]  # The image's top row is the grid's last.
GRID = rp.Grid(CELLS, 0.05, (-1.5, 2.25, 0.0), "occupancy")
KEYS = {
    "image": "room.pgm",
    "resolution": "0.05",
    "origin": "[-1.5, 2.25, 0.0]",
    "negate": "0",
    "occupied_thresh": "0.65",
    "free_thresh": "0.196",
}


def yaml_text(**changes):
    keys = KEYS | changes
    return "".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None)


def pgm(levels):
    levels = np.array(levels, np.uint8, ndmin=2)
    return b"P5\n%d %d\n255\n" % levels.shape[::-1] + levels.tobytes()


def saved(pixels, kind, mode=None, **options):
    image, file = Image.fromarray(pixels), io.BytesIO()
    (image.convert(mode) if mode else image).save(file, kind, **options)
    return file.getvalue()


def with_palette(**options):
    image, file = Image.frombytes("P", (3, 2), bytes([2, 0, 1, 1, 1, 2])), io.BytesIO()
    image.putpalette([205] * 3 + [254] * 3 + [0] * 3)
    image.save(file, "PNG", **options)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(pixels=None, text=None, **changes):
        (tmp_path / "room.pgm").write_bytes(pgm(LEVELS) if pixels is None else pixels)
        (tmp_path / "room.yaml").write_bytes(text or yaml_text(**changes).encode())
        return rp.load_map(tmp_path / "room.yaml")

    return read


@every_way_of_saving
def test_however_the_yaml_is_saved(read, encode):
    assert read(text=encode(yaml_text())) == GRID


@pytest.mark.parametrize(
    "changes",
    [
        {"resolution": "5e-2"},
        {"resolution": '"0.05"', "origin": "['-1.5', '2.25', '0']", "negate": "'0'"},
        {"resolution": "0,05", "origin": "[-1,5; 2,25; 0]", "free_thresh": "0,196"},
        {"resolution": None, "RESOLUTION": "0.05", "Mode": "Trinary"},
        {"origin": "[-1.500000, 2.250000, -nan]"},
        {"origin": "[-1.5, 2.25, .NaN]"},
        {"origin": "\n- -1.5\n- 2.25\n- 0"},
        {"origin": "(-1.5, 2.25, 0)"},
        {"negate": "False", "surveyed": "{on: Monday}"},
        {"image": "./room.pgm"},
        {"image": "/home/elsewhere/maps/room.pgm"},
        {"image": "~/no such folder/room.pgm"},
        {"image": r"C:\Users\robot\room.pgm"},
        {"image": r'"C:\Users\robot\room.pgm"'},
        {"image": r'"C:\\Users\\robot\\room.pgm"'},
        {"image": "Room.PGM"},
    ],
    ids=str,
)
def test_however_the_values_are_written(read, changes):
    assert read(**changes) == GRID


def test_the_stated_image_comes_before_the_one_beside_the_yaml(read, tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "room.pgm").write_bytes(pgm([0]))
    for name in ("new/room.pgm", r"new\room.pgm", tmp_path / "new" / "room.pgm"):
        assert read(image=name).data.tolist() == [[100]]


IMAGES = {
    "comments": b"P5\n# CREATOR: a saver\n3 # wide\n2\n255\n" + LEVELS.tobytes(),
    "crlf header": b"P5\r\n3 2\r\n255\r\n" + LEVELS.tobytes(),
    "ascii": b"P2\r\n# drawn\r\n3 2\r\n255\r\n0 205 254 # top\r\n254 254\t0\r\n",
    "ascii of 1000": b"P2 3 2 1000 0 803 1000 1000 1000 0",
    "16-bit pgm": b"P5 3 2 65535\n" + (LEVELS.astype(int) * 257).astype(">u2").tobytes(),
    "16-bit png": saved(LEVELS.astype(np.uint16) * 257, "PNG"),
    "grey png": saved(LEVELS, "PNG"),
    "palette png": with_palette(),
    "rgb png": saved(LEVELS, "PNG", "RGB"),
    "opaque rgba png": saved(LEVELS, "PNG", "RGBA"),
    "opaque grey and alpha png": saved(LEVELS, "PNG", "LA"),
    "bmp": saved(LEVELS, "BMP"),
    "rgb bmp": saved(LEVELS, "BMP", "RGB"),
    "ppm": saved(LEVELS, "PPM", "RGB"),
    "tiff": saved(LEVELS, "TIFF"),
    "gif": saved(LEVELS, "GIF"),
}


@pytest.mark.parametrize("name", IMAGES)
def test_every_format_gives_the_same_grid(read, name):
    assert read(IMAGES[name]) == GRID


def test_jpeg(read):
    block = np.ones((8, 8), np.uint8)
    grid = read(saved(np.kron(LEVELS, block), "JPEG", quality=100))
    assert np.array_equal(grid.data, np.kron(CELLS, block))


def test_a_first_pixel_that_is_a_space_character_is_a_pixel(read):
    assert read(pgm([10, 32, 35]), mode="raw").data.tolist() == [[10, 32, 35]]


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, [100, 100, 100, -1, -1, 0, 0]),
        ({"negate": 1}, [0, 0, -1, -1, -1, 100, 100]),
        # Levels 100 and 150 are 0.608 and 0.412 occupied: 91% and 48% of the way to 0.65.
        ({"mode": "scale"}, [100, 100, 100, 91, 48, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 40, 89, 100, -1, -1, -1]),
        ({"occupied_thresh": 1, "free_thresh": 0}, [100, -1, -1, -1, -1, -1, 0]),
    ],
    ids=["trinary", "negate", "scale", "raw", "inclusive thresholds"],
)
def test_modes(read, changes, cells):
    assert read(pgm([0, 40, 89, 100, 150, 206, 255]), **changes).data.tolist() == [cells]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
def test_opaque_black_is_occupied_and_any_transparency_is_unknown(read, mode):
    pixels = np.uint8([[[0, 0, 0, 255], [0, 0, 0, 254], [255, 255, 255, 0], [255] * 4]])
    grid = read(saved(pixels, "PNG"), mode=mode, occupied_thresh=0.9)
    assert grid.data.tolist() == [[100, -1, -1, 0]]
    assert read(with_palette(transparency=1)).data.tolist() == [[-1, -1, 100], [100, -1, -1]]


def test_grey_205_warns_only_where_it_reads_as_free(read):
    with pytest.warns(MapWarning, match="use 0.196"):
        assert read(pgm([0, 205, 254]), free_thresh=0.25).data.tolist() == [[100, 0, 0]]
    with pytest.warns(MapWarning, match="use mode trinary"):
        read(mode="scale")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert read(pgm([0, 205, 254])).data.tolist() == [[100, -1, 0]]
        read(pgm([0, 254]), free_thresh=0.25)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"origin": None}, "'origin' is missing"),
        ({"resolution": None, "resolutoin": 0.05}, "did you mean 'resolution'?"),
        ({"mdoe": "raw"}, "did you mean 'mode'?"),
        ({"mode": "ternary"}, "did you mean 'trinary'?"),
        ({"resolution": 0}, "resolution must be at least"),
        ({"resolution": "nan"}, "resolution must be finite"),
        ({"origin": "[nan, 0, 0]"}, "origin's x must be finite"),
        ({"origin": "[0, 0, inf]"}, "origin's yaw must be finite"),
        ({"origin": "[0, 0]"}, "origin must be three numbers"),
        ({"origin": "[-1,5, 2,25, 0]"}, "separate them by semicolons"),
        ({"occupied_thresh": 65}, "occupied_thresh must be at most 1"),
        ({"occupied_thresh": 0.196, "free_thresh": 0.65}, "are they swapped?"),
        ({"negate": "maybe"}, "negate must be true or false"),
        ({"image": "hall.pgm"}, "'hall.pgm' is neither at that path nor beside the YAML"),
        ({"image": "[a, b]"}, "image must be a file's name"),
        ({"image": "room.yaml"}, "not a readable PGM"),
        ({"pixels": b""}, "not a readable PGM"),
        ({"pixels": b"P5 0 0 255\n"}, "the grid is empty"),
        ({"pixels": pgm(LEVELS)[:-1]}, "cut short: 5 pixels, not 3 x 2"),
        ({"pixels": b"P2 2 1 255 0 0 0"}, "does not match its header"),
        ({"pixels": b"P2 2 1 100 0 101"}, "over its stated 100"),
        ({"pixels": b"P2 2 1 255 0 -1"}, "only whole numbers"),
        ({"pixels": b"version https://git-lfs"}, "git lfs pull"),
    ],
    ids=str,
)
def test_the_message_names_the_cause(read, changes, cause):
    with pytest.raises(rp.InputError, match=f"room.yaml: .*{re.escape(cause)}"):
        read(**changes)


def test_what_is_not_a_yaml_file(tmp_path):
    for path, cause in [
        (tmp_path / "absent.yaml", "No such file"),
        (tmp_path, "Is a directory"),
        (FOLDER / "office.png", "give the map's YAML file"),
        (None, "expected a file's name"),
    ]:
        with pytest.raises(rp.InputError, match=cause):
            rp.load_map(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in IMAGES if "ascii" not in name])
def test_an_image_cut_anywhere_is_refused_or_has_lost_no_pixel(read, name):
    whole = IMAGES[name]
    for length in {*range(0, len(whole), 1 + len(whole) // 12), *range(len(whole) - 8, len(whole))}:
        try:
            grid = read(whole[:length])
        except rp.InputError:
            continue
        assert grid == GRID, length


def open_image(path):
    """Open any image, even an ASCII PGM, which Pillow 9.0 can't."""
    if not path.read_bytes().startswith(b"P2"):
        return Image.open(path)
    _, width, height, _, *levels = re.sub(rb"#.*", b"", path.read_bytes()).split()
    return Image.frombytes("L", (int(width), int(height)), bytes(map(int, levels)))


@pytest.mark.filterwarnings("ignore::robust_planner.files.MapWarning")
def test_every_real_map_reads_as_a_plain_reader_reads_it(shared):
    files = sorted((shared / "maps").glob("*.yaml"))
    assert files
    for file in files:
        keys, grid = yaml.safe_load(file.read_text()), rp.load_map(file)
        image = open_image(file.with_name(keys["image"].rpartition("/")[2])).convert("LA")
        level, alpha = np.asarray(image)[::-1].transpose(2, 0, 1)
        occupancy = level / 255 if keys["negate"] else 1 - level / 255
        rules = [
            alpha < 255,
            occupancy <= keys["free_thresh"],
            occupancy >= keys["occupied_thresh"],
        ]
        assert np.array_equal(grid.data, np.select(rules, [-1, 0, 100], -1)), file.name
        assert (grid.resolution, *grid.origin[:2]) == (keys["resolution"], *keys["origin"][:2])


def test_the_bundled_maps_are_what_their_script_draws(tmp_path):
    generate(tmp_path)
    for name in MAP_NAMES:
        assert rp.load_map(tmp_path / f"{name}.yaml") == bundled_map(name)
        assert (tmp_path / f"{name}.csv").read_text() == (FOLDER / f"{name}.csv").read_text()


@pytest.mark.parametrize("name", MAP_NAMES)
def test_the_bundled_queries_have_room_for_every_planner(name):
    ends = np.reshape(bundled_queries(name), (-1, 3))
    assert oracle.clearance(bundled_map(name), ends).min() > 0.35
