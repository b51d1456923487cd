import errno
import os

import pytest

import robust_planner as rp
from robust_planner.files import check_output, written_whole


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    target = tmp_path / "report.json"
    with written_whole(target) as draft:
        draft.write_text("new")
        assert draft.name == target.name
        assert not target.exists()
    assert target.read_text() == "new"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    ("fault", "seen"),
    [(OSError(errno.ENOSPC, "disk full"), rp.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, fault, seen):
    def write_half():
        with written_whole(target) as draft:
            draft.write_text("half")
            raise fault

    target = tmp_path / "report.json"
    target.write_text("old")
    with pytest.raises(seen):
        write_half()
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("bag", "would change the input"),
        ("bag/inside.png", "would change the input"),
        ("link/inside.png", "would change the input"),
        ("absent/out.png", "there is no folder"),
        ("folder", "a folder of that name exists"),
        ("pipe", "not a regular file"),
    ],
)
def test_places_that_are_refused(tmp_path, name, cause):
    (tmp_path / "bag").mkdir()
    (tmp_path / "folder").mkdir()
    (tmp_path / "link").symlink_to("bag")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(rp.InputError, match=cause):
        check_output(tmp_path / name, [tmp_path / "bag"])
