"""Sign-in tokens. Only their hashes are stored, and each holder has one at a time."""

import hmac
import secrets
from collections.abc import Sequence
from hashlib import sha256

from gateclock.bus.run import Bus

# No participant can have this name.
OPERATOR = ""


def issue(bus: Bus, holder: str) -> str:
    """A new token for a participant or the operator, which ends their earlier one."""
    token = secrets.token_urlsafe(24)
    bus.call("token", holder, _hash(token))
    return token


def holders_of(bus: Bus, tokens: Sequence[str]) -> list[str | None]:
    found = bus.redis.hmget(bus.key("tokens"), list(map(_hash, tokens)))
    return [None if holder is None else holder.decode() for holder in found]


def operators_key(bus: Bus, purpose: str) -> str:
    """A secret that all processes agree on, and that ends with the operator's token."""
    if not (stored := bus.redis.hget(bus.key("holders"), OPERATOR)):
        return secrets.token_hex()
    return hmac.new(stored, purpose.encode(), sha256).hexdigest()


def holders(bus: Bus) -> set[str]:
    return {holder.decode() for holder in bus.redis.hkeys(bus.key("holders"))}


def _hash(token: str) -> str:
    # A token has 192 random bits, so a fast hash with no salt is enough.
    return sha256(token.encode(errors="replace")).hexdigest()
