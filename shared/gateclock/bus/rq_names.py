"""RQ, imported so that its keys have gateclock's prefix. Nothing else imports it directly."""

import os

from gateclock.bus.run import RQ_PREFIX
from gateclock.domain.errors import RunError

# RQ reads its prefix once, as it is imported. A user's own setting is for their own queues.
_users_prefix = os.environ.get("RQ_KEY_PREFIX")
os.environ["RQ_KEY_PREFIX"] = RQ_PREFIX
try:
    from rq import Queue, Retry, SimpleWorker, Worker, worker_registration
    from rq.defaults import RQ_KEY_PREFIX
    from rq.job import Job
    from rq.results import Result
    from rq.serializers import JSONSerializer
finally:
    del os.environ["RQ_KEY_PREFIX"]
    if _users_prefix is not None:
        os.environ["RQ_KEY_PREFIX"] = _users_prefix

__all__ = [
    "JSONSerializer",
    "Job",
    "Queue",
    "Result",
    "Retry",
    "SimpleWorker",
    "Worker",
    "check_prefix",
    "worker_registration",
]


def check_prefix() -> None:
    if RQ_KEY_PREFIX != RQ_PREFIX:
        raise RunError("this process imported RQ before gateclock, so it cannot use its queues")
