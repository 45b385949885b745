from fractions import Fraction

import pandas as pd
from hypothesis import given

from markets import played, random_markets, scenario


def kw_by_zone(frame, mw, zone="zone"):
    return (mw * 1000).round().groupby([frame.period, frame[zone].rename("zone")]).sum()


def is_zero(*terms):
    return not pd.concat(terms).groupby(level=[0, 1]).sum().any()


@given(random_markets())
def test_every_entry_sums_to_zero_and_every_zone_balances(keys):
    market = scenario(**keys)
    run = played(market)
    ledger, awards, flows, balancing = (run[n] for n in ("ledger", "awards", "flows", "balancing"))

    assert not ledger.groupby("entry").amount_minor.sum().any()
    assert (
        not ledger[ledger.account == "operator:clearing"].groupby("period").amount_minor.sum().any()
    )
    assert (
        ledger[(ledger.kind == "congestion") & (ledger.amount > 0)].account == "operator:congestion"
    ).all()

    injection = kw_by_zone(awards, awards.mw.where(awards.side == "sell", -awards.mw))
    assert is_zero(
        injection, kw_by_zone(flows, flows.mw, "to"), kw_by_zone(flows, -flows.mw, "from")
    )
    left_mw = balancing.unmet_mw.where(balancing.imbalance_mw > 0, -balancing.unmet_mw)
    moved = kw_by_zone(run["activations"], run["activations"].mw)
    assert is_zero(moved, kw_by_zone(balancing, balancing.imbalance_mw - left_mw))

    half = Fraction(1, 2 * 10**market.decimals)
    for row in ledger.itertuples():
        assert abs(row.amount - row.offset - row.quantity * row.rate) <= half + 1e-6
