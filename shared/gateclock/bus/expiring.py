"""A connection that gives every key an expiry. RQ gives none to its lists and started jobs."""

from typing import Any

from redis.client import Pipeline

from gateclock.bus.connection import Connection, connect

KEPT_S = 3600
# The commands with which RQ makes a key, or takes its expiry away.
_MAKING = {"HSET", "HINCRBY", "HINCRBYFLOAT", "SADD", "ZADD", "LPUSH", "RPUSH", "XADD", "PERSIST"}
_EXPIRE_LASTING = """
for _, key in ipairs(KEYS) do
  if redis.call('TTL', key) == -1 then redis.call('EXPIRE', key, ARGV[1]) end
end
"""


class ExpiringConnection(Connection):
    """Sets the expiry in the transaction that makes the key, so a kill cannot come in between."""

    def __init__(self, url: str, reply_s: float) -> None:
        self._pools_owner = connect(url, reply_s)
        super().__init__(connection_pool=self._pools_owner.connection_pool)

    def pipeline(self, transaction: Any = True, shard_hint: Any = None) -> Pipeline:
        return _Pipeline(self.connection_pool, self.response_callbacks, transaction, shard_hint)

    def execute_command(self, *args: Any, **options: Any) -> Any:
        if args[0] not in _MAKING:
            return super().execute_command(*args, **options)  # type: ignore[no-untyped-call]
        with self.pipeline() as pipeline:
            pipeline.pipeline_execute_command(*args, **options)
            return pipeline.execute()[0]

    def close(self) -> None:
        if owner := getattr(self, "_pools_owner", None):
            owner.close()


class _Pipeline(Pipeline):
    def execute(self, raise_on_error: bool = True) -> list[Any]:
        keys = {args[1] for args, _ in self.command_stack if args[0] in _MAKING}
        if not keys:
            return super().execute(raise_on_error)
        self.eval(_EXPIRE_LASTING, len(keys), *keys, KEPT_S)
        return super().execute(raise_on_error)[:-1]
