import pytest

from tests.runtime.lives import Lives


@pytest.fixture
def lives(tmp_path):
    lives = Lives(tmp_path / "data")
    yield lives
    lives.kill()
