from fractions import Fraction

import pandas as pd

from gateclock.domain.rules import Imbalance
from gateclock.settlement.payments.imbalance import imbalance_price


def test_two_price_with_a_margin_gives_turkeys_published_prices(real_data):
    hours = pd.read_csv(real_data / "epias/ptf-smf_2015-2019.csv", encoding="cp1254", dtype=str)
    rules, matched = Imbalance(pricing="two_price", margin=0.03), 0
    for _, *texts, direction in hours.itertuples(index=False):
        day_ahead, balancing, long, short = (
            Fraction(t.replace(".", "").replace(",", ".")) for t in texts
        )
        zone = ("Fazlası" in direction) - ("Açığı" in direction)
        matched += all(
            abs(imbalance_price(rules, is_long, zone, day_ahead, balancing) - published)
            <= Fraction(1, 100)
            for is_long, published in ((True, long), (False, short))
        )
    assert len(hours) == 38_688
    assert matched >= 38_687
