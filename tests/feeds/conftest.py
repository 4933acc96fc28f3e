import pytest

from tests.feeds.subscriber import Subscriber
from tests.support.broker import Broker


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path / "broker") as broker:
        yield broker


@pytest.fixture
def subscribe():
    subscribers = []

    def subscribe(broker, **options):
        subscribers.append(Subscriber(broker.port, **options))
        return subscribers[-1]

    yield subscribe
    for subscriber in subscribers:
        subscriber.close()
