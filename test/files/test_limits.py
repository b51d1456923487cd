"""Oversized and damaged files are refused, under a cap on memory and time."""

import random
import struct
import subprocess
import sys
import zlib

import pytest

import robust_planner as rp
from robust_planner.files import load_goals, load_parameters
from robust_planner.session.settings import all_settings
from test.files.test_maps import IMAGES, yaml_text

# The cap is on what the process takes after its imports.
CAPPED_READER = """
import os, resource, sys
import PIL.Image, robust_planner as rp
from robust_planner.files import load_goals

held = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (held + (int(sys.argv[1]) << 20),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[2:]:
    try:
        print(load_goals(path) if path.endswith(".csv") else rp.load_map(path))
    except rp.InputError as error:
        print(error)
"""


def read_capped(megabytes, paths):
    command = [sys.executable, "-c", CAPPED_READER, str(megabytes), *paths]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def png_header(side):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    size = chunk(b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 6, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + size + chunk(b"IDAT" + zlib.compress(b"\0"))


def test_what_is_over_a_limit_is_refused_before_it_is_allocated(tmp_path):
    aliases = [f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]" for n in range(12)]
    cases = {
        "wide.pgm": (b"P5 40000 1 255\n", "over the limit"),
        "huge.pgm": (b"P5 30000 30000 255\n", "over the limit"),
        "hollow.pgm": (b"P5 12000 12000 255\n", "cut short"),
        "hollow_ascii.pgm": (b"P2 12000 12000 255\n0", "cut short"),
        "large.png": (png_header(13_000), "over the limit"),
        "huge.png": (png_header(2_000_000), "over the limit"),
        "long.yaml": (b"#" * (2 << 20), "over the limit of 1,048,576 bytes"),
        "deep.yaml": (b"a: " + b"[" * 500_000, "nested deeper than the limit"),
        "aliases.yaml": ("\n".join(["a0: &a0 x", *aliases]).encode(), "more values than the limit"),
        "cycle.yaml": (b"a: &a [*a]", "refers to no earlier value"),
        "slashes.yaml": (b'a: "' + b"\\" * 200_001, "not valid YAML"),
        "long.csv": (b"1,2\n" * (1 << 20), "over the limit of 1,048,576 bytes"),
        "wide.csv": (b" " * 1_000_000, "over the limit of 4,096 characters"),
    }
    paths = []
    for name, (content, _) in cases.items():
        paths.append(tmp_path / name)
        paths[-1].write_bytes(content)
        if name.endswith((".pgm", ".png")):
            paths[-1] = tmp_path / f"{name}.yaml"
            paths[-1].write_text(yaml_text(image=name))
    for line, (_, cause) in zip(read_capped(64, paths).splitlines(), cases.values(), strict=True):
        assert cause in line


def test_a_map_of_ten_thousand_cells_a_side_loads_in_four_bytes_a_cell(tmp_path):
    with (tmp_path / "room.pgm").open("wb") as file:
        file.truncate(file.write(b"P5 10000 10000 255\n") + 10**8)
    (tmp_path / "room.yaml").write_text(yaml_text())
    assert "Grid 10000 x 10000" in read_capped(400, [tmp_path / "room.yaml"])


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(content) + 1)
        noise = [rng.randrange(256), *rng.choices(b"\n\t #,;:.-[]{}\"'\\&*!|>%0e", k=3)]
        content[place : place + rng.randint(0, 2)] = rng.choices(noise, k=rng.randint(0, 2))
    return content


@pytest.mark.filterwarnings("ignore")
def test_damage_gives_a_result_or_an_input_error(tmp_path):
    rng, known, path = random.Random(0), all_settings(), tmp_path / "damaged"
    (tmp_path / "room.pgm").write_bytes(IMAGES["ascii"])
    (tmp_path / "room.yaml").write_text(yaml_text(image="damaged"))
    samples = [
        (yaml_text().encode(), rp.load_map),
        (b"x;y;yaw\n1,5;2;0\n3;4,5;1\n", load_goals),
        (b"dock,1.5,2\nlift,3,4.5\n", load_goals),
        (b"/**:\n ros__parameters:\n  width: 1\n", lambda file: load_parameters(file, known)),
    ] * 10 + [(image, lambda _: rp.load_map(tmp_path / "room.yaml")) for image in IMAGES.values()]
    refused = 0
    for content, read in samples * 15:
        path.write_bytes(damaged(content, rng))
        try:
            read(path)
        except rp.InputError:
            refused += 1
    assert 0 < refused < len(samples) * 15
