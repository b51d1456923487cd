import pytest

from test.advice.nav2_files import check, text_of


@pytest.fixture
def checked(tmp_path, monkeypatch):
    """Checks parameters, text or bytes as a file in an empty folder, with no distro sourced."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ROS_DISTRO", raising=False)

    def checked(content, *flags):
        content = text_of(content) if isinstance(content, dict) else content
        file = tmp_path / "nav2.yaml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return check(file, *flags)

    return checked
