"""Continuous matching, against a plain reference that shares no code with it."""

import random
from itertools import combinations

import pandas as pd
import pytest
from typer.testing import CliRunner

from gateclock import InputError
from gateclock.dataframes.match import match_files
from gateclock_tools.cli import app

HEADER = "id,unit,zone,period,side,price,mw,type\n"
ZONES = "abcd"


class Reference:
    """It keeps each zone's net export, and asks every cut of the zones how much more fits."""

    def __init__(self, links):
        self.links, self.export, self.book, self.trades = links, dict.fromkeys(ZONES, 0), [], []

    def room(self, source, target):
        if source == target:
            return float("inf")
        cuts = (cut for size in (1, 2, 3) for cut in combinations(ZONES, size))
        return min(
            sum(mw for (a, b), mw in self.links.items() if a in cut and b not in cut)
            - sum(self.export[zone] for zone in cut)
            for cut in cuts
            if source in cut and target not in cut
        )

    def meets(self, buy, sell):
        sides = (buy["side"], sell["side"]) == ("buy", "sell")
        return sides and buy["price"] >= sell["price"] and self.room(sell["zone"], buy["zone"]) > 0

    def trade(self, buy, sell, price):
        mw = min(buy["mw"], sell["mw"], self.room(sell["zone"], buy["zone"]))
        buy["mw"], sell["mw"] = buy["mw"] - mw, sell["mw"] - mw
        self.export[sell["zone"]] += mw
        self.export[buy["zone"]] -= mw
        self.trades.append((buy["id"], sell["id"], price, mw))
        self.book = [order for order in self.book if order["mw"]]

    def take(self, order):
        if order["type"] == "cancel":
            self.book = [other for other in self.book if other["id"] != order["id"]]
            return
        before = ([dict(other) for other in self.book], dict(self.export), list(self.trades))
        sign = 1 if order["side"] == "buy" else -1
        while order["mw"]:
            others = [other for other in self.book if self.meets(*(order, other)[::sign])]
            if not (best := min(others, key=lambda other: sign * other["price"], default=None)):
                break
            if best["unit"] == order["unit"]:
                self.book.remove(best)
            else:
                self.trade(*(order, best)[::sign], best["price"])
        if order["mw"] and order["type"] == "fok":
            self.book, self.export, self.trades = before
        elif order["mw"] and order["type"] == "limit":
            self.book.append(order)
        while pairs := [(b, s) for b in self.book for s in self.book if self.meets(b, s)]:
            buy, sell = min(pairs, key=lambda p: (p[1]["price"] - p[0]["price"], -p[0]["price"]))
            self.trade(buy, sell, (buy["price"] + sell["price"]) / 2)


def random_orders(chance, count):
    orders = []
    for number in range(count):
        if orders and chance.random() < 0.15:
            orders.append(chance.choice(orders) | {"type": "cancel"})
            continue
        zone = chance.choice(ZONES)
        order = {
            "id": f"o{number}",
            "unit": f"{zone}{chance.randrange(3)}",
            "zone": zone,
            "period": 1,
        }
        order |= {"side": chance.choice(["buy", "sell"]), "price": chance.randint(-8, 8)}
        kind = chance.choice(["limit"] * 4 + ["ioc", "fok"])
        orders.append(order | {"mw": chance.randint(1, 12), "type": kind})
    return orders


def matched(tmp_path, orders, links=None):
    (tmp_path / "orders.csv").write_text(orders)
    (tmp_path / "links.csv").write_text(links or "")
    return match_files(tmp_path / "orders.csv", links and tmp_path / "links.csv")


@pytest.mark.parametrize("seed", range(25))
def test_matching_equals_the_reference(tmp_path, seed):
    chance = random.Random(seed)
    ways = [(a, b) for a in ZONES for b in ZONES if a != b]
    links = {ends: chance.randint(0, 15) for ends in chance.sample(ways, chance.randint(1, 8))}
    orders, reference = random_orders(chance, 150), Reference(links)
    table = "from,to,mw\n" + "".join(f"{a},{b},{mw}\n" for (a, b), mw in links.items())
    trades, book, _ = matched(tmp_path, pd.DataFrame(orders).to_csv(index=False), table)
    for order in orders:
        reference.take(dict(order))
    assert (
        list(trades.drop(columns="period").itertuples(index=False, name=None)) == reference.trades
    )
    assert list(zip(book.id, book.mw, strict=True)) == [(o["id"], o["mw"]) for o in reference.book]


def test_the_command_trades_over_two_links_as_far_as_they_reach(tmp_path):
    rows = ["1,p,a,1,sell,10,5,", "2,q,c,1,buy,20,5,fok", "3,q,c,1,buy,20,5,", "4,r,c,2,sell,1,5,"]
    (tmp_path / "o.csv").write_text(HEADER + "\n".join(rows))
    (tmp_path / "l.csv").write_text("from,to,mw\na,b,4\nb,c,3")
    command = ["match", str(tmp_path / "o.csv"), "--links", str(tmp_path / "l.csv")]
    assert CliRunner().invoke(app, [*command, "--out", str(tmp_path / "out")]).exit_code == 0
    trades = (tmp_path / "out/trades.csv").read_text()
    assert trades == "period,buy_order,sell_order,price,mw\n1,3,1,10.0,3.0\n"
    assert pd.read_csv(tmp_path / "out/book.csv").mw.tolist() == [2, 2, 5]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2,p,a,1,buy,10,5,gtc", "line 3: type: 'gtc' is unknown"),
        (
            "2,p,a,1,buy,10.001,5,ioc",
            "line 3: price: 10.001 is too large, or no multiple of the tick",
        ),
        ("1,q,a,1,buy,10,5,cancel", "line 3: id: '1' has another unit or period in line 2"),
    ],
)
def test_a_bad_order_is_named(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        matched(tmp_path, f"{HEADER}1,p,a,1,sell,10,5,limit\n{row}")


def test_a_second_spelling_of_a_zone_is_refused_and_a_slip_is_warned_of(tmp_path):
    def matched(zone):
        rows = f"1,a,north,1,sell,40,5\n2,b,{zone},1,buy,45,5\n"
        (tmp_path / "orders.csv").write_text(f"id,unit,zone,period,side,price,mw\n{rows}")
        return match_files(tmp_path / "orders.csv", None)

    with pytest.raises(InputError, match=r"line 3.*'North' is also written 'north'"):
        matched("North")
    assert "looks like" in matched("nroth").notes[0]
