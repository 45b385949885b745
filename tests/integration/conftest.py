from uuid import uuid4

import pytest

from gateclock.bus import lifecycle
from gateclock.bus.run import Bus
from markets import scenario


@pytest.fixture
def new_run(redis_url):
    """Makes started runs on the server. No service, not even a clock, is running for them."""
    buses = []

    def make(url=redis_url, wait_replicas=0, **changes):
        bus = Bus(url, uuid4().hex)
        buses.append(bus)
        lifecycle.create(
            bus, scenario(**{"speed": "max"} | changes), folder="", wait_replicas=wait_replicas
        )
        lifecycle.steer(bus, "start")
        return bus

    yield make
    for bus in buses:
        if bus.url == redis_url:
            lifecycle.remove(bus)
        bus.close()
