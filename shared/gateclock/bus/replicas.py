"""Waits until replicas have what this process has written or read, before it is given out."""

from typing import Any

import redis

from gateclock.bus.connection import Connection, drop_connections, packed, sentinels_of

# A replica that is further behind counts as away.
WAIT_S = 3.0
_REPLY_GRACE_S = 1.0
# WAIT answers for its connection's last write, so every wait makes one, also after a mere read.
_MARK = """#!lua flags=allow-oom
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HINCRBY', KEYS[1], 'serial', 1) end
return redis.call('HMGET', KEYS[1], 'serial', 'accepted')"""


class NotReplicated(redis.ConnectionError):
    """What was written may or may not last. Its text is safe to show to anyone."""


class Confirmation:
    """Commands to send after others on one connection, and the reading of their replies."""

    def __init__(self, pool: Connection, state_key: str, replicas: int, wait_s: float) -> None:
        self._redis, self._replicas, self._wait_s = pool, replicas, wait_s
        self.commands = packed("HMGET", state_key, "serial", "accepted")
        if replicas:
            wait = packed("WAIT", replicas, round(wait_s * 1000))
            self.commands = packed("EVAL", _MARK, 1, state_key) + wait

    def read(self, connection: Any) -> int:
        """The count of writes that must last from now on."""
        writes = sum(int(count or 0) for count in connection.read_response())
        if not self._replicas:
            return writes
        have = connection.read_response(timeout=self._wait_s + _REPLY_GRACE_S)
        sentinels = sentinels_of(self._redis)
        # During a failover the old primary keeps the replicas that are not promoted, for a moment.
        if sentinels and sentinels.disown((connection.host, connection.port)):
            problem = "the market's Redis is changing to another server"
        elif have < self._replicas:
            problem = f"the market's Redis waits for a replica: {shortage(have, self._replicas)}"
        else:
            return writes
        drop_connections(self._redis)  # They may lead to a primary that is cut off.
        raise NotReplicated(problem)


def shortage(have: int, needed: int) -> str:
    return f"{have} {'keeps' if have == 1 else 'keep'} up, and --wait-replicas is {needed}"


def replicas_keeping_up(connection: Any) -> int | None:
    """By the primary's own account, or None if it gives none."""
    try:
        info = connection.info("replication")
    except redis.ResponseError:
        return None
    listed = (info.get(f"slave{number}") for number in range(info.get("connected_slaves", 0)))
    online = [told for told in listed if isinstance(told, dict) and told["state"] == "online"]
    return len([replica for replica in online if replica["lag"] <= WAIT_S])
