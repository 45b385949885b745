import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gateclock
from gateclock.domain.errors import InputError, RunError
from gateclock.loading import change_scenario, load_scenario
from gateclock.runs.folder import RunFolder
from gateclock.runs.resettle import resettle
from gateclock.runs.verify import verify
from intraday import HEADER, IDA1, IDA3, TABLES, UNITS, intraday_folder
from markets import played, random_markets, received, scenario


def rows(table, *columns):
    return table[list(columns)].to_numpy().tolist()


def test_it_trades_against_the_flow_and_is_settled_at_its_own_price(tmp_path):
    run = gateclock.simulate(intraday_folder(tmp_path / "market"))
    assert rows(run.trades, "market", "period", "unit", "mw", "price") == [
        ["ida1", 13, "gas", 20, 55],
        ["ida1", 13, "wind", -20, 55],
        ["ida3", 13, "wind", 5, 45],
        ["ida3", 13, "gas", -5, 45],
    ]
    assert rows(run.market_flows.query("mw > 0"), "market", "from", "to", "mw") == [
        ["ida1", "south", "north", 20],
        ["ida3", "north", "south", 5],
    ]
    assert received(run.ledger, "wind", kind="intraday") == -20 * 55 + 5 * 45
    assert run.readings.query("period == 13").metered_mw.tolist() == [45, 55, -100]
    assert "imbalance" not in set(run.ledger.kind)
    assert run.awards.query("period == 13").mw.tolist() == [60, 40, 100]
    assert run.market_prices.query("market == 'ida3'").period.min() == 13


def test_a_bid_is_clipped_to_the_units_room_and_that_is_reported(tmp_path):
    bids = "gas,south,1,sell,70,25\ngas,south,1,sell,55,20\nwind,north,1,buy,80,75\n"
    run = gateclock.simulate(
        intraday_folder(tmp_path / "market", TABLES | {"ida1.csv": HEADER + bids})
    )
    assert rows(run.trades.query("period == 1"), "unit", "mw") == [["gas", 30], ["wind", -30]]
    assert rows(run.clipped, "unit", "mw") == [["gas", 15], ["wind", -15]]


def test_it_gets_only_the_link_capacity_that_is_left(tmp_path):
    later = HEADER + "wind,north,13,sell,12,40\ngas,south,13,buy,45,30\n"
    run = gateclock.simulate(intraday_folder(tmp_path / "market", TABLES | {"ida3.csv": later}))
    assert rows(run.trades.query("market == 'ida3'"), "mw", "price") == [[20, 12], [-20, 45]]
    rent = run.ledger.query("account == 'operator:congestion' and rule.str.startswith('ida3')")
    assert rent.amount.tolist() == [20 * (45 - 12)]


def test_balancing_moves_a_unit_only_within_what_intraday_has_left(tmp_path):
    units = UNITS | {
        "gas": UNITS["gas"] | {"offers": [{"sell": [[13, 60, 30]]}]},
        "city": UNITS["city"] | {"actual": 125},
    }
    run = gateclock.simulate(intraday_folder(tmp_path / "market", units=units))
    assert run.activations.mw.tolist() == [70 - 55]


def test_it_verifies_until_a_trade_is_changed_and_settles_again(tmp_path):
    gateclock.simulate(intraday_folder(tmp_path / "market"), days=2, out=tmp_path / "run")
    run = RunFolder(tmp_path / "run")
    assert verify(run)
    changed = change_scenario(run.scenario, ["imbalance.pricing=two_price"], tmp_path)
    again = resettle(run, changed, tmp_path / "again", [])
    assert again.read("ledger").equals(run.read("ledger"))
    assert verify(again)
    file = run.day_path(run.days[0]) / "trades.parquet"
    pq.write_table(pq.read_table(file).slice(1), file)
    with pytest.raises(RunError, match=r"trades\.parquet, row 1"):
        verify(run)
    file.unlink()
    with pytest.raises(RunError, match="damaged"):
        verify(run)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (
            "markets.ida1.closes=D 01:00",
            "ida1.closes: D 01:00 is after delivery starts, at D 00:00",
        ),
        ("markets.ida1.closes=D-1 13:00", "ida1.closes: must be later than `opens`, D-1 14:00"),
        ("markets.ida1.opens=D-1 09:00", "before the day-ahead gate closes, at D-1 11:30"),
        ("markets.ida1.opens=soon", "'soon' is no time of a gate"),
        ("markets.ida1.kind=intraday", "did you mean 'intraday_auction'"),
        ("markets.ida1.bids=none.csv", "ida1.bids: none.csv"),
        ("markets.ida3.delivers_from=12:10", "no 60-minute cycle starts at 12:10"),
        ("markets.ida3.close=D 10:00", "unknown key"),
        (
            "markets.settlement={kind: intraday_auction, opens: D-1 14:00, closes: D-1 15:00}",
            "every run uses",
        ),
        (
            "markets.a b={kind: intraday_auction, opens: D-1 14:00, closes: D-1 15:00}",
            "no name for a market",
        ),
        (
            "units.x={zone: north, external: true, markets: [ida]}",
            "unknown market 'ida'; did you mean",
        ),
        ("units.gas.markets=[ida1]", "is for a unit with `external: true`"),
        ("units.gas.external=true", "'gas' is external"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        load_scenario(intraday_folder(tmp_path / "market"), settings=[setting])


def test_rows_and_markets_that_can_have_no_effect_get_a_warning(tmp_path):
    tables = {"ida3.csv": HEADER + "gas,south,2,buy,45,30\ngas,south,13,buy,9999,1\n"}
    markets = {"ida1": IDA1 | {"default_bidders": False}, "ida3": IDA3 | {"bids": "ida3.csv"}}
    early, refused, idle = load_scenario(
        intraday_folder(tmp_path / "m", tables, markets=markets)
    ).warnings
    assert early.startswith(
        "ida3.csv: 'gas' has steps for period 2, but ida3 trades from period 13"
    )
    assert "ida3-2026-01-05 will refuse the bid of 'gas'" in refused
    assert "nobody bids in ida1" in idle


def test_a_run_that_ends_before_its_delivery_has_no_such_gate(tmp_path):
    run = gateclock.simulate(intraday_folder(tmp_path / "market", cycles=26))
    assert run.gates.query("market == 'ida3'").auction.tolist() == ["ida3-2026-01-05"]


STEPS = st.lists(
    st.tuples(st.integers(1, 4), st.sampled_from([-5, 20, 41, 90]), st.integers(0, 99)), max_size=5
)


@settings(max_examples=30)
@given(random_markets(), st.data())
def test_trades_balance_links_hold_and_imbalance_is_meter_less_position(keys, data):
    markets = {
        name: IDA1
        | {
            "replayed": {
                unit: [{"sell": data.draw(STEPS), "buy": data.draw(STEPS)}]
                for unit in keys["units"]
            }
        }
        for name in ("first", "second")
    }
    run = played(scenario(**keys | {"markets": markets, "metering": {}}))
    trades, ledger = run["trades"], run["ledger"]
    assert not trades.groupby(["market", "period"]).mw.sum().round(6).any()
    capacity = {(link["from"], link["to"]): link["mw"] for link in keys["links"]}
    net = {}
    for table in (run["flows"], run["market_flows"]):
        for period, source, target, mw in rows(table, "period", "from", "to", "mw"):
            net[period, source, target] = net.get((period, source, target), 0) + mw
            net[period, target, source] = net.get((period, target, source), 0) - mw
    assert all(mw <= capacity.get(way[1:], 0) + 1e-6 for way, mw in net.items())
    assert (
        not ledger.query("account == 'operator:clearing'")
        .groupby("period")
        .amount_minor.sum()
        .any()
    )
    own = ledger[ledger.account.str.startswith("participant:")]
    settled_mwh = own.groupby(["period", "unit"]).quantity.sum()
    for period, unit, mw in rows(run["readings"], "period", "unit", "metered_mw"):
        assert settled_mwh.get((period, unit), 0) == pytest.approx(
            mw * keys["cycle_minutes"] / 60, abs=1e-6
        )
