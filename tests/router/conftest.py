from functools import partial

import pytest

from tests.router.harness import Desk


@pytest.fixture(params=["buy", "sell"])
def desk(request):
    """Makes a `Desk`, once for each side of the market."""
    return partial(Desk, mirrored=request.param == "sell")
