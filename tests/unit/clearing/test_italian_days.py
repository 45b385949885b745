"""Real books of the Italian exchange (GME), against the results that it published."""

import pandas as pd
import pytest

from gateclock import clear


@pytest.mark.parametrize("day", [f"2025-04-0{day}" for day in range(1, 6)])
def test_published_prices_and_flows_come_out(real_data, day):
    bids, links, prices, flows = (
        pd.read_csv(real_data / "gme" / day / f"{table}.csv")
        for table in ("bids", "links", "published-prices", "published-flows")
    )
    lowest, highest = (clear(bids, links, price_rule=rule) for rule in ("lowest", "highest"))
    published, low, high = (
        table.set_index(["period", "zone"]).price.sort_index()
        for table in (prices, lowest.prices, highest.prices)
    )
    assert len(published) == 168
    assert ((low <= published) & (published <= high)).all()

    mw = lowest.flows.set_index(["period", "from", "to"]).mw.to_dict()
    assert len(flows) == 144
    for period, source, target, published_mw in flows.itertuples(index=False):
        net_mw = mw[period, source, target] - mw[period, target, source]
        assert net_mw == pytest.approx(published_mw, abs=0.1), (period, source, target)
