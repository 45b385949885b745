from fractions import Fraction

import numpy as np
import pandas as pd

from gateclock.domain.rules import Imbalance
from gateclock.settlement.payments.imbalance import at_day_ahead, with_margin


def test_two_price_with_a_margin_gives_turkeys_published_prices(real_data):
    hours = pd.read_csv(real_data / "epias/ptf-smf_2015-2019.csv", encoding="cp1254", dtype=str)
    rules = Imbalance(pricing="two_price", margin=0.03)
    _, *texts, direction = (hours[name] for name in hours)
    day_ahead, balancing, long, short = (
        np.array([int(Fraction(text.replace(".", "").replace(",", ".")) * 100) for text in column])
        for column in texts
    )
    zone = np.array([("Fazlası" in text) - ("Açığı" in text) for text in direction])
    matched = np.ones(len(hours), dtype=bool)
    for is_long, published in ((matched.copy(), long), (~matched, short)):
        ticks = np.where(at_day_ahead(rules, is_long, zone), day_ahead, balancing)
        counts, step = with_margin(rules, is_long, ticks, Fraction(1))
        matched &= (
            np.abs(counts * step.numerator - published * step.denominator) <= step.denominator
        )
    assert len(hours) == 38_688
    assert matched.sum() >= 38_687
