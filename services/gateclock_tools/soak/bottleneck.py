"""Whether it was the senders or the market that could not keep up."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

# Bids have queued if one in ten left its sender this late.
_QUEUED_MS, _QUEUED_SHARE = 20, 0.1
# A Python process cannot use much more than one core.
_BUSY, _SLOW_ANSWER_MS = 0.8, 50
VERDICTS = {
    "senders": "The senders were the limit, not the market: they had no CPU left. Add --senders",
    "connections": (
        "The senders were the limit, not the market: bids waited for a free connection while the "
        "market answered promptly. Raise --connections, or over Redis --senders"
    ),
    "host": "The host was the limit: the senders and the market together used all its cores",
    "market": "The market was the limit: bids queued in the senders as it answered too slowly",
}


def bottleneck(answered: pd.DataFrame, samples: Sequence[dict[str, Any]], cores: int) -> str | None:
    """None if bids left their senders in time. A sample has the `cores` that each process used."""
    waited_ms = (answered["sent_after_s"] - answered["due_after_s"]) * 1000
    queued = waited_ms > _QUEUED_MS
    if not queued.any() or queued.mean() < _QUEUED_SHARE:
        return None
    used = pd.DataFrame([sample["cores"] for sample in samples]).fillna(0)
    busy = used.columns[used.quantile(0.75) > _BUSY]
    if any(name.startswith("sender") for name in busy):
        return "senders"
    if len(busy):
        return "market"
    if len(used) and used.sum(axis=1).quantile(0.75) > _BUSY * cores:
        return "host"
    answer_ms = (answered["latency_ms"] - waited_ms)[queued].mean()
    return "market" if answer_ms > _SLOW_ANSWER_MS else "connections"
