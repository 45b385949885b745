"""Sign-in tokens. Only their hashes are stored, and each holder has one at a time."""

import secrets
from hashlib import sha256

from gateclock.bus.run import Bus

# No participant can have this name.
OPERATOR = ""


def issue(bus: Bus, holder: str) -> str:
    """A new token for a participant or the operator, which ends their earlier one."""
    token = secrets.token_urlsafe(24)
    bus.call("token", holder, _hash(token))
    return token


def holder_of(bus: Bus, token: str) -> str | None:
    holder = bus.redis.hget(bus.key("tokens"), _hash(token))
    return None if holder is None else str(holder.decode())


def holders(bus: Bus) -> set[str]:
    return {holder.decode() for holder in bus.redis.hkeys(bus.key("holders"))}


def _hash(token: str) -> str:
    # A token has 192 random bits, so a fast hash with no salt is enough.
    return sha256(token.encode(errors="replace")).hexdigest()
