import math
import re

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.files import load_goals
from test.files.saving import every_way_of_saving

GOALS = [(1.5, -2.25, 0.5), (12.0, 0.05, -1.57)]


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "goals.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_goals(path)

    return read


@every_way_of_saving
@pytest.mark.parametrize("header", ["", "x, y, yaw\n"])
def test_however_it_is_saved(read, encode, header):
    assert read(encode(f"{header}1.5, -2.25, 0.5\n12, 0.05, -1.57\n")) == GOALS


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,YAW\n1.5,-2.25,0.5\n12,0.05,-1.57",
        '"x","y","theta"\n"1.5","-2.25","0.5"\n"12","0.05","-1.57"',
        "15e-1,-2.25E0,.5\n+12.,5e-2,-1.57",
        "1,5;-2,25;0,5\n12;0,05;-1,57",
        "sep=;\nx;y;yaw\n1,5;-2,25;0,5\n;;\n12;0,05;-1,57",
        '"1,5","-2,25","0,5"\n12,"0,05","-1,57"',
        "1,5\t-2,25\t0,5\n12\t0,05\t-1,57",
        "  1.5  -2.25   0.5\n 12     0.05 -1.57",
        "Goals for floor 2\n1.5 -2.25 0.5\n12 0.05 -1.57",
        "1.5,-2.25,0.5,\n12,0.05,-1.57,",
        ",1.5,-2.25,0.5\n,12,0.05,-1.57",
        "dock,1.5,-2.25,0.5\n2nd lift,12,0.05,-1.57",
        "dock,1.5,-2.25,0.5\n,12,0.05,-1.57",
        "id,heading,z,y,x\n1,0.5,9,-2.25,1.5\n2,-1.57,9,0.05,12",
        "# yaw,y,x\n0.5,-2.25,1.5\n# 7,7,7\n-1.57,0.05,12 # the lift",
        "# yaw y x\n0.5 -2.25 1.5\n-1.57 0.05 12",
        "# each line has x and y first\n1.5,-2.25,0.5\n12,0.05,-1.57",
        "Route,,\nSaved,2026-03-01,\nx,y,yaw\n1.5,-2.25,0.5\nx,y,yaw\n12,0.05,-1.57",
        "x (mm),y [cm],yaw_rad\n1500,-225,0.5\n12000,5,-1.57",
    ],
)
def test_however_it_is_laid_out(read, text):
    np.testing.assert_allclose(read(text), GOALS)


def test_a_heading_is_optional_on_each_row(read):
    assert read("1,2\n3,4,1\n5,6,") == [(1, 2), (3, 4, 1), (5, 6)]
    assert read("x,y,z\n1,2,3") == [(1, 2)]


@pytest.mark.parametrize(
    "text",
    [
        "x,y,yaw (deg)\n1,2,90",
        "x,y,qx,qy,qz,qw\n1,2,0,0,0.7071068,0.7071068",
        "position.x,position.y,orientation.x,orientation.z,orientation.w\n1,2,0,0.70711,0.70711",
    ],
)
def test_degrees_and_quaternions(read, text):
    np.testing.assert_allclose(read(text), [(1, 2, math.pi / 2)])


def test_an_all_zero_quaternion_is_no_rotation(read):
    assert read("x,y,qz,qw\n1,2,0,0") == [(1, 2, 0)]


def test_three_decimals_after_a_comma_are_read_where_the_file_shows_how(read):
    assert read("1,234;2") == [(1.234, 2)]
    assert read("1,234\t2,5") == [(1.234, 2.5)]


@pytest.mark.parametrize("slip", ["", "n/a", "about 1", "#DIV/0!", "#N/A", "nan", "inf", "1.2.3"])
@pytest.mark.parametrize(
    "layout", ["{},2,0\n3,4,0", "3,4,0\n{},2,0", "{},2\n3,4", "{},2", "x,y\n{},2\n3,4"]
)
def test_a_slip_never_drops_a_goal_or_shifts_its_columns(read, layout, slip):
    line = layout[: layout.index("{")].count("\n") + 1
    with pytest.raises(rp.InputError, match=f"goals.csv: line {line}: "):
        read(layout.format(slip))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "there are no goals"),
        ("x,y\n", "there are no goals"),
        ("1,5,2,5", "separate the values by semicolons"),
        ("x,y\n1,5,2,5", "line 2: too many values"),
        ('"1,234",2.5', "'1,234' is ambiguous: write 1.234 or 1234"),
        ("1.234;2,5", "'1.234' is ambiguous"),
        ("north,east\n1,2", "the header must name columns x and y"),
        ("x,y,headng\n1,2,3", "did you mean 'heading'?"),
        ("x,y,yaw,theta\n1,2,3,3", "two columns give yaw"),
        ("x (ft),y (ft)\n1,2", "unknown unit in column 'x (ft)'"),
        ("1,2,90", "x,y,yaw_deg"),
        ("name,x,y\ndock,1,2\nTotal,1,2", "line 3: 'Total' looks like a summary"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08", "not a text file"),
        ("1,2\n3,4".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_the_message_names_the_cause(read, text, cause):
    with pytest.raises(rp.InputError, match=re.escape(cause)):
        read(text)
