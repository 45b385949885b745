"""`gateclock.connect`."""

from gateclock.client.base import Client
from gateclock.domain.errors import InputError


def connect(
    address: str,
    *,
    token: str | None = None,
    participant: str | None = None,
    run: str | None = None,
    patience_s: float = 10,
) -> Client:
    """Join a live run: over `http(s)://` with a `token`, or over Redis as a `participant`.

    Over Redis, `address` may also be the folder of a run on the embedded server, and `run` picks
    one of several. A call that gets no answer is tried again for `patience_s`, and then raises
    RunError. A request that the market rejects raises InputError; a refused bid gets a receipt.
    """
    if address.startswith(("http://", "https://")):
        from gateclock.client.over_http import HttpClient

        if participant or run:
            raise InputError(
                "over HTTP the token decides who you are; leave out `participant` and `run`"
            )
        return HttpClient(address, token, patience_s)
    from gateclock.client.over_redis import RedisClient

    if token:
        raise InputError("a token is for an http:// address; over Redis, give `participant`")
    return RedisClient.open(address, participant, run, patience_s)
