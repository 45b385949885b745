"""Balancing across zones."""

import random

import pytest

from gateclock.clearing.coupled import clear_coupled
from gateclock.clearing.merit_order import clear_by_zone
from gateclock.clearing.spare import Spare
from gateclock.domain.book import Book, ClearingRules
from markets import played, received, scenario


def market(north_mw, south_mw, link_mw, pricing="one_price"):
    """Each town strays by some MW. North moves at 22 and 18, and south at 55 and 45."""
    units = {}
    for zone, price, mw in (("n", 20, north_mw), ("s", 50, south_mw)):
        plant = {"zone": zone, "capacity_mw": 200, "bids": [{"sell": [[1, price, 100]]}]}
        offers = {"sell": [[1, price * 11 / 10, 40]], "buy": [[1, price * 9 / 10, 40]]}
        units[f"{zone}-plant"] = plant | {"offers": [offers]}
        units[f"{zone}-town"] = {
            "zone": zone,
            "type": "demand",
            "forecast": 100,
            "actual": 100 - mw,
        }
    links = [{"from": a, "to": b, "mw": link_mw} for a, b in ("ns", "sn")]
    keys = {"balancing": {"coupled": True}, "imbalance": {"pricing": pricing}, "cycles": 1}
    return played(scenario(zones=["n", "s"], links=links, units=units, **keys))


@pytest.mark.parametrize(
    ("imbalances", "link_mw", "prices", "moves", "flows"),
    [
        ((10, -10), 99, [50, 50], [], [10]),
        ((10, -30), 99, [22, 22], [20], [30]),
        ((0, -30), 10, [22, 55], [10, 20], [10]),
        ((30, -30), 10, [18, 55], [-20, 20], [10]),
        ((30, 0), 99, [45, 45], [-30], [30]),
        ((0, -90), 99, [1000, 1000], [40, 40], [40]),
        ((0, 0), 99, [50, 50], [], []),
    ],
)
def test_imbalances_net_and_the_best_offers_serve_both(imbalances, link_mw, prices, moves, flows):
    run = market(*imbalances, link_mw)
    assert run["balancing"].price.tolist() == prices
    assert (run["activations"].mw.tolist(), run["market_flows"].mw.tolist()) == (moves, flows)


def test_two_prices_follow_the_area_and_the_operator_keeps_the_rent():
    # North is long, but its area is short: it helps, and gets the day-ahead price.
    assert received(market(10, -30, 99, "two_price")["ledger"], "n-town", kind="imbalance") == 500
    assert received(market(0, -30, 10)["ledger"], "operator:imbalance") == 10 * (55 - 22)


@pytest.mark.parametrize("seed", range(40))
def test_without_links_it_is_each_zones_merit_order_and_links_never_cost_more(seed):
    chance = random.Random(seed)
    steps = [
        (unit, unit % 3, 0, chance.random() < 0.5, chance.randint(-3, 6), chance.randint(1, 30))
        for unit in range(18)
    ]
    book, imbalance_kw = Book.of(steps), [-chance.randint(0, 60) for _ in range(3)]
    rules = ClearingRules(chance.choice(["lowest", "highest"]), chance.choice(["pro_rata", "time"]))
    alone = clear_by_zone(book, imbalance_kw, rules)
    apart = clear_coupled(book, imbalance_kw, Spare({}), rules)
    assert (apart.accepted_kw, apart.unmet_kw) == (alone.accepted_kw, alone.unmet_kw)
    assert apart.price == alone.price
    spare = Spare({(a, b): chance.randint(0, 20) for a in range(3) for b in range(3) if a != b})
    joined = clear_coupled(book, imbalance_kw, spare, rules)

    def cost(result):
        return (book.price * result.accepted_kw).sum() + 1000 * sum(result.unmet_kw)

    assert cost(joined) <= cost(alone)
    assert min(spare.kw.values()) >= 0
    assert sum(joined.accepted_kw) + sum(joined.unmet_kw) == -sum(imbalance_kw)
