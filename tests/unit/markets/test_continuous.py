"""Continuous trading as a market, and strategies in the markets after the day-ahead one."""

import random
from datetime import date

import pytest

import gateclock
from gateclock.domain.bids import Bid
from gateclock.domain.calendar import MINUTE_US
from gateclock.domain.gate import Gate
from gateclock.engine.simulation import Simulation
from gateclock.runs.tables.catalog import day_tables
from markets import SMALL, played, received, scenario, scenario_folder

XBID = {"kind": "continuous", "opens": "D-1 22:00", "default_bidders": False}


def traders(**zones):
    keys = {"type": "storage", "capacity_mw": 20, "external": True, "markets": ["x"]}
    return {name: keys | {"zone": zone} for name, zone in zones.items()}


def trade(market, messages):
    """Each message is sent in the window that is open some minutes after trading starts."""
    simulation, tables = Simulation(market), None
    while stop := simulation.advance():
        if not isinstance(stop, Gate):
            tables = day_tables(simulation.timetable, stop)
            continue
        first_us = market.calendar.days[0].start_us - 120 * MINUTE_US
        for minute, keys in messages:
            if stop.opens_us <= first_us + minute * MINUTE_US < stop.closes_us:
                assert simulation.submit(Bid(auction=stop.auction, **keys)).accepted
    return {name: table.to_pandas() for name, table in tables.items()}


def small(**keys):
    units = SMALL["units"] | traders(a="z", b="z")
    return scenario(units=units, cycles=4, markets={"x": XBID | {"window_minutes": 10} | keys})


def fills(tables):
    return tables["trades"][["period", "unit", "mw", "price"]].to_numpy().tolist()


def test_the_resting_order_sets_the_price_and_no_unit_passes_its_room():
    messages = [
        (0, {"unit": "a", "sell": [(4, 30, 15), (4, 35, 15)]}),
        (10, {"unit": "b", "buy": [(4, 99, 18)], "order_type": "ioc"}),
        (20, {"unit": "b", "buy": [(4, 99, 9)]}),
    ]
    tables = trade(small(), messages)
    assert fills(tables)[::2] == [[4, "a", 15, 30], [4, "a", 3, 35], [4, "a", 2, 35]]
    assert received(tables["ledger"], "a", kind="intraday") == 15 * 30 + 5 * 35
    assert tables["clipped"][["unit", "mw"]].to_numpy().tolist() == [["a", 10], ["b", -7]]


@pytest.mark.parametrize(
    ("keys", "left"),
    [
        ({"cancel": ["one/1"]}, [35]),
        ({"cancel": ["one"]}, []),
        ({"withdraw": True}, []),
        ({"cancel": ["gone"]}, [30, 35]),
    ],
)
def test_cancelling(keys, left):
    messages = [
        (0, {"unit": "a", "id": "one", "sell": [(4, 30, 5), (4, 35, 5)]}),
        (10, {"unit": "a"} | keys),
        (20, {"unit": "b", "cancel": ["one"], "buy": [(4, 99, 10)]}),
    ]
    assert [price for _, _, _, price in fills(trade(small(), messages))[::2]] == left


@pytest.mark.parametrize("seed", range(3))
def test_the_trades_do_not_depend_on_the_length_of_a_window(seed):
    """The order within a window is drawn, so each message has a window of the longer kind too."""
    chance, units = random.Random(seed), traders(a="n", b="n", c="s", d="s")
    links = [{"from": "n", "to": "s", "mw": 9}, {"from": "s", "to": "n", "mw": 4}]
    messages = []
    for minute in range(0, 240, 12):
        unit = chance.choice(list(units))
        for later in range(0, 12, 3):
            steps = [(chance.choice([5, 6]), chance.randint(-5, 5), chance.randint(1, 9))]
            kind = chance.choice(["limit", "limit", "limit", "ioc", "fok"])
            side = {chance.choice(["buy", "sell"]): steps, "order_type": kind}
            messages.append((minute + later, {"id": f"m{len(messages)}", "unit": unit} | side))
    found = [
        trade(
            scenario(
                zones=["n", "s"],
                links=links,
                units=units,
                cycles=6,
                markets={"x": XBID | {"window_minutes": minutes}},
            ),
            messages,
        )
        for minutes in (3, 12)
    ]
    short, long = (sorted(fills(tables), key=lambda row: row[0]) for tables in found)
    assert (short, len(short) > 20) == (long, True)
    assert found[0]["ledger"].equals(found[1]["ledger"])


def test_two_days_trade_at_once_and_windows_end_with_books_and_auctions():
    auction = {"kind": "intraday_auction", "opens": "D-1 22:00", "closes": "D-1 22:10"}
    markets = {"i": auction, "x": XBID | {"opens": "D-1 16:00", "closes_minutes": 30}}
    timetable = Simulation(scenario(days=2, markets=markets)).timetable
    first, second = (
        [gate for gate in timetable.gates_of(day) if gate.market == "x"]
        for day in timetable.scenario.calendar.days
    )
    assert second[0].opens_us < first[-1].opens_us
    ends = [timetable.scenario.calendar.local(gate.closes_us).strftime("%H:%M") for gate in first]
    assert ends[5:11] == ["22:00", "22:10", "23:00", "23:30", "00:00", "00:30"]
    assert [gate.periods[0] for gate in first[8:11]] == [1, 2, 2]


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "continuous", "opens": "D-1 16:00"},
        {"kind": "intraday_auction", "opens": "D-1 23:00", "closes": "D-1 23:30"},
    ],
)
def test_default_bidders_trade_the_known_share_of_their_error(keys):
    wind = {"zone": "z", "type": "wind", "forecast": 50, "actual": 30}
    units = SMALL["units"] | {
        "wind": wind,
        "town": {"zone": "z", "type": "demand", "forecast": 100},
    }
    run = played(
        scenario(
            units=units,
            cycles=1,
            markets={"m": keys | ({"closes_minutes": 0} if keys["kind"] == "continuous" else {})},
        )
    )
    assert run["trades"].groupby("unit").mw.sum().round(3).to_dict() == {"plant": 16, "wind": -16}
    assert run["balancing"].imbalance_mw.tolist() == [-4]


STRATEGY = """
class Base:
    def bid_reserve(self, outlook):
        return {"sell": [(1, 3, 10)]}

class Mine(Base):
    def bid(self, outlook):
        outlook.memory["day-ahead"] = True
        assert outlook.reserve_up_mw == [10, 10] and outlook.sell[0][2] == 190
        return {"sell": outlook.sell}

    def bid_continuous(self, outlook):
        assert outlook.market == "x" and "day-ahead" not in outlook.memory
        wanted = [(period, price, mw) for period, _, _, price, mw in outlook.order_book]
        return {"sell": wanted, "order_type": "ioc"}

    def bid_balancing(self, outlook):
        return {"sell": [(outlook.periods[0], outlook.position_mw[0], 10)]}
"""


def test_a_strategy_bids_in_each_market_for_which_it_has_a_method(tmp_path, caplog):
    plant = SMALL["units"]["plant"] | {"strategy": "mine.py:Mine"}
    town = {"zone": "z", "type": "demand", "forecast": 100, "actual": 108, "controllable": False}
    markets = {
        "r": {"kind": "reserve", "opens": "D-1 07:00", "closes": "D-1 07:30", "up_mw": {"z": 10}},
        "x": XBID | {"replayed": {"town": [{"day": date(2026, 1, 5), "buy": [[2, 77, 5]]}]}},
    }
    market = scenario_folder(
        tmp_path / "m", units={"plant": plant, "town": town}, cycles=2, markets=markets
    )
    (market / "mine.py").write_text(STRATEGY)
    run = gateclock.simulate(market)
    assert "failed" not in caplog.text
    assert run.trades.query("unit == 'plant'").price.tolist() == [3, 3, 77]
    # The second balancing gate opened before that trade.
    assert run.activations[["mw", "offer_price"]].to_numpy().tolist() == [[8, 100], [3, 100]]
