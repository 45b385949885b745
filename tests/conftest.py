import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from stack import lacking, running_server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores SIGINT, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def real_data():
    """The published market data, which lies beside the checkout and is no part of it."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        lacking("the published market data is not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def redis_url():
    with running_server() as url:
        yield url
