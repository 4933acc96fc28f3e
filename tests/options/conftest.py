import pytest

from tests.options.harness import Pit


@pytest.fixture
def pit():
    return Pit()
