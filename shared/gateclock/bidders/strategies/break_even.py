"""A seller that counts what its contracts pay for each MWh."""

from bisect import bisect_left
from fractions import Fraction
from statistics import mean
from typing import Any

from gateclock.bidders.strategies.outlook import Outlook
from gateclock.domain.fields import Model
from gateclock.domain.money import Exact, exact
from gateclock.domain.premium import premium


class BreakEven(Model):
    """Offers each band at the lowest price at which it covers its cost, with its contracts' pay.

    It counts a tariff, a premium and a metered CfD. A band that no price pays for is not offered.
    """

    def bid(self, outlook: Outlook) -> dict[str, Any]:
        prices = [_lowest_price(outlook, period, cost) for period, cost, _ in outlook.sell]
        sell = [
            (period, price, mw)
            for (period, _, mw), price in zip(outlook.sell, prices, strict=True)
            if price is not None
        ]
        return {"sell": sell, "buy": outlook.buy}


def _lowest_price(outlook: Outlook, period: int, cost: float) -> float | None:
    tick, average = exact(outlook.tick), exact(mean(outlook.expected_prices))
    ticks = range(round(exact(outlook.floor) / tick), round(exact(outlook.cap) / tick) + 1)
    contracts = [
        {key: exact(v[period - 1]) if isinstance(v, list) else v for key, v in terms.items()}
        for terms in outlook.contracts.values()
    ]

    def covers_cost(count: int) -> bool:
        price = count * tick
        return price + sum(_pay(terms, price, average) for terms in contracts) >= exact(cost)

    place = bisect_left(ticks, True, key=covers_cost)
    return float(ticks[place] * tick) if place < len(ticks) else None


def _pay(terms: dict[str, Any], price: Fraction, average: Fraction) -> Exact:
    """What a contract pays for one more MWh at a day-ahead price."""
    pay: Exact = 0
    if price < 0 and not terms.get("pay_when_negative", True):
        return pay
    if terms["kind"] == "tariff":
        pay = terms["price"] - price
    elif terms["kind"] == "premium":
        # One cycle hardly moves the average price of a longer window.
        level = price if terms["window"] == "cycle" else average
        pay = premium(level, terms["reference"], terms["floor"], terms["cap"])
    elif terms.get("metered"):
        pay = exact(terms["metered"]) * (terms["price"] - price)
    return pay
