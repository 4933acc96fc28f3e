"""The pytest plugin. Every run loads it, so it imports the exchange only when a test asks for one."""

import os
from collections.abc import Iterator

import pytest

from subpenny import testing

__all__ = ["subpenny_config", "subpenny_exchange"]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "subpenny(config): TOML text, or a path, that configures subpenny_exchange")


@pytest.fixture
def subpenny_config() -> str | os.PathLike[str]:
    """The config of tests without a `subpenny` marker. Override it to give TOML text or a path."""
    return ""


@pytest.fixture
def subpenny_exchange(
    request: pytest.FixtureRequest, subpenny_config: str | os.PathLike[str]
) -> Iterator["testing.Exchange"]:
    """A fresh subpenny.testing.Exchange on free ports, with a manual clock and empty books."""
    from subpenny.testing._config import path_of

    config = subpenny_config
    if marker := request.node.get_closest_marker("subpenny"):
        given = [*marker.args, *marker.kwargs.values()]
        if len(given) != 1 or marker.kwargs.keys() - {"config"}:
            pytest.fail("the subpenny marker takes one argument, config: TOML text or a path", pytrace=False)
        (config,) = given
    try:
        path = path_of(config)
        exchange = testing.Exchange(config if path is None else request.config.rootpath / path)
    except testing.ExchangeError as error:
        raise pytest.fail.Exception(f"subpenny: {error}", pytrace=False) from None
    with exchange:
        yield exchange
