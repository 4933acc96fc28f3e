import pytest

from tests.equities.desk import Desk


@pytest.fixture(params=["as written", "mirrored"])
def x(request):
    return Desk(mirrored=request.param == "mirrored")


@pytest.fixture
def desk():
    """For rules that have no mirror image."""
    return Desk()
