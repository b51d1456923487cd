import json

import pytest
from PIL import Image

from robust_planner.cli.main import main

ROWS = ["x,y", "1.2,1.2", "14.4,5.2", "1.0,8.0", "13.6,1.2"]


@pytest.fixture
def tour(tmp_path, capsys):
    def run(*flags, rows=ROWS):
        goals = tmp_path / "goals.csv"
        goals.write_text("\n".join(rows))
        status = main(["tour", "office", str(goals), "--time-limit", "60", *map(str, flags)])
        return status, *capsys.readouterr()

    return run


def test_without_a_start_the_tour_begins_at_the_first_goal(tour):
    status, out, _ = tour("--json", "--closed")
    found = json.loads(out)
    assert status == 0
    assert found["poses"][0][:2] == found["poses"][-1][:2] == [1.2, 1.2]
    assert sorted(found["details"]["order"]) == [1, 2, 3]


def test_the_table_numbers_goals_as_the_file_does(tour):
    status, out, _ = tour("--start", 1.3, 2, "--keep-last", "--planner", "wavefront")
    summary, _, *rows = out.splitlines()
    assert status == 0
    assert summary.startswith("wavefront: 4 goals in")
    assert [row.split()[1] for row in rows] == ["1", "3", "2", "4"]
    assert rows[-1].split()[2:4] == ["13.60", "1.20"]


def test_one_leg_is_a_tour_too(tour):
    status, out, _ = tour(rows=ROWS[:3])
    assert status == 0
    assert out.splitlines()[-1].startswith("goal 2")


def test_an_unreachable_goal_is_named_and_may_be_skipped(tour, tmp_path):
    status, out, err = tour(rows=[*ROWS, "40,2"])
    assert (status, out) == (1, "")
    assert "goal 5 at (40, 2)" in err
    picture = tmp_path / "tour.png"
    status, out, _ = tour("--skip-unreachable", "--plot", picture, rows=[*ROWS, "40,2"])
    assert status == 0
    assert "note: skipped goal 5" in out
    with Image.open(picture) as image:
        assert image.width > 500


@pytest.mark.parametrize(
    ("rows", "complaint"), [(ROWS[:2], "or two goals"), ([*ROWS, "3,north"], "line 6")]
)
def test_a_bad_list_is_bad_input(tour, rows, complaint):
    status, _, err = tour(rows=rows)
    assert status == 2
    assert complaint in err
