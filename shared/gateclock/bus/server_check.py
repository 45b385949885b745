"""Whether a Redis server of the user's own can hold a market."""

from typing import Any

import redis

from gateclock.bus.connection import OUTAGES, Connection, require_loaded
from gateclock.domain.errors import InputError, RunError
from gateclock.domain.retry import retry

_OLDEST_VERSION = 7
_PATIENCE_S = 10
_DURABLE = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
_PROBE = "gateclock:check"


def check_server(connection: Connection, wait_replicas: int | None = None) -> list[str]:
    """Refuses a server that cannot work. Returns warnings where it could lose bids in a crash.

    With `wait_replicas`, also where its replicas do not fit that.
    """
    try:
        return retry(
            lambda: [*_check(connection), *_check_replicas(connection, wait_replicas)],
            OUTAGES,
            _PATIENCE_S,
        )
    except OUTAGES as error:
        raise RunError(f"the Redis server cannot be used just now: {error}") from None


def _check(server: Any) -> list[str]:
    info, settings = _shown(server.info), _shown(lambda: server.config_get(*_DURABLE))
    require_loaded(info)
    # Hosted servers forbid CONFIG, and INFO tells most of the same.
    if "maxmemory_policy" in info:
        settings["maxmemory-policy"] = info["maxmemory_policy"]
    if "aof_enabled" in info:
        settings["appendonly"] = "yes" if info["aof_enabled"] else "no"
    version = str(info.get("redis_version", _OLDEST_VERSION))
    if int(version.split(".")[0]) < _OLDEST_VERSION:
        raise InputError(f"--redis: the server is Redis {version}; use Redis 7+ or Valkey")
    if info.get("cluster_enabled"):
        raise InputError("--redis: the server is in cluster mode; use one with cluster-enabled no")
    if info.get("role") == "slave":
        raise InputError("--redis: the server is a replica; give its primary, or its sentinels")
    if (policy := settings.get("maxmemory-policy", "")).startswith("allkeys"):
        raise InputError(
            f"--redis: under maxmemory-policy {policy} the server deletes accepted bids when it is "
            "full; set maxmemory-policy noeviction"
        )
    _check_rights(server)
    wrong = [f"{key} {want}" for key, want in _DURABLE.items() if settings.get(key, want) != want]
    if wrong:
        return [f"the Redis server may lose accepted bids in a crash; set {', '.join(wrong)}"]
    if unknown := [key for key in _DURABLE if key not in settings]:
        return [
            f"the Redis server does not show {', '.join(unknown)}, so its durability is unknown"
        ]
    return []


def _check_replicas(server: Any, wait_replicas: int | None) -> list[str]:
    if wait_replicas is None:
        return []
    if wait_replicas:
        try:
            server.wait(0, 1)
        except redis.ResponseError as error:
            raise InputError(f"--wait-replicas: the server refuses WAIT: {error}") from None
    replicas = _shown(server.info).get("connected_slaves")
    if replicas is None or wait_replicas == replicas == 0:
        return []
    has = f"the Redis server has {replicas} {'replica' if replicas == 1 else 'replicas'}"
    if not wait_replicas:
        return [
            f"{has} that nothing waits for, so a failover may lose accepted bids; "
            "add --wait-replicas 1"
        ]
    if replicas < wait_replicas:
        return [f"{has} and --wait-replicas is {wait_replicas}, so bids wait until more join"]
    if replicas == wait_replicas:
        return [f"{has}, so after a failover bids wait until another joins"]
    return []


def _shown(ask: Any) -> dict[str, Any]:
    try:
        return dict(ask())
    except OUTAGES:
        raise
    except redis.ResponseError:
        return {}


def _check_rights(server: Any) -> None:
    try:
        server.eval("return redis.call('EXISTS', KEYS[1])", 1, _PROBE)
        server.publish(_PROBE, "")
        with server.pubsub() as listener:
            listener.subscribe(_PROBE)
            listener.get_message(timeout=1)
    except OUTAGES:
        raise
    except redis.ResponseError as error:
        raise InputError(
            f"--redis: {str(error).rstrip('.')}; the user needs scripts, and the keys and channels "
            "of the ACL rules ~gateclock:* &gateclock:*"
        ) from None
