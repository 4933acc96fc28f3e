"""The filings' worked examples give the same reports in the single form and over the bus."""

import pytest

from subpenny.scenario.reader import FILINGS, read_scenarios
from subpenny.scenario.runner import run, run_fresh
from tests.support.broker import needs_mosquitto
from tests.support.split import split_on_threads

pytestmark = needs_mosquitto


def reports(outcome):
    assert outcome.failure is None
    return [(received.cause, received.firm, received.fields) for received in outcome.transcript]


@pytest.mark.parametrize("scenario", read_scenarios(FILINGS), ids=lambda scenario: scenario.name)
def test_the_same_reports(tmp_path, scenario):
    with split_on_threads(scenario.config, tmp_path) as gateway:
        split = run(scenario, gateway.url)
    assert reports(split) == reports(run_fresh(scenario))
