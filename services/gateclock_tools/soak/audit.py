"""Holds the senders' own receipts against what the auctions were cleared on."""

from collections.abc import Collection, Iterator

import pandas as pd

_BID = ["auction", "unit", "id"]


def audit(
    receipts: pd.DataFrame,
    bids: pd.DataFrame,
    deadlines_us: dict[str, int],
    windows: Collection[str] = (),
) -> list[str]:
    """A line for each way in which the senders' receipts and the run's bids disagree.

    `receipts` are in each sender's order, and `bids` is the run's table.
    In the `windows` of continuous trading, no bid replaces another.
    """
    return [
        f"{len(rows)} {what}, such as {', '.join(rows[_BID].iloc[0])}"
        for what, rows in _faults(receipts, bids, deadlines_us, windows)
        if len(rows)
    ]


def _faults(
    receipts: pd.DataFrame,
    bids: pd.DataFrame,
    deadlines_us: dict[str, int],
    windows: Collection[str],
) -> Iterator[tuple[str, pd.DataFrame]]:
    ours = bids["unit"].isin(receipts["unit"].unique()) & (bids["id"] != "")
    held = bids[ours & bids["status"].isin(["used", "replaced"])]
    yield "bids are in their auction twice", held[held.duplicated(_BID)]

    held = held.drop_duplicates(_BID)[[*_BID, "status"]]
    sent = receipts.merge(held, on=_BID, how="left")
    accepted, got_in = sent["answer"] == "accepted", sent["status"].notna()
    yield "accepted bids are not in their auction", sent[accepted & ~got_in]
    unanswered = sent["answer"] == "unanswered"
    yield "bids are in their auction, though not accepted", sent[got_in & ~accepted & ~unanswered]
    known = held.merge(receipts[_BID], how="left", indicator=True)
    yield "bids are in an auction, though nobody sent them", known[known["_merge"] == "left_only"]

    inside = sent[got_in]
    last = ~inside.duplicated(["auction", "unit"], keep="last") | inside["auction"].isin(windows)
    yield (
        "bids were used though replaced, or the reverse",
        inside[last != (inside["status"] == "used")],
    )
    # By the gate's stamp, and independently by the sender's own clock.
    late = (inside["market_us"] >= inside["auction"].map(deadlines_us).astype("int64")) | (
        inside["sent_after_s"] > 0.001
    )
    yield "bids got in after the deadline", inside[late]
