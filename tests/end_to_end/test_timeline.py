"""Reserve, continuous trading and the pool in the live market, over HTTP and in a browser."""

import random
from datetime import date

import pytest
from playwright.sync_api import expect

import gateclock as product
from browser import browser
from digests import digests
from europe import assert_consistent
from gateclock.bus import lifecycle
from markets import STEADY, received, scenario_folder
from mixed import FIRM
from stack import (
    DEADLINE_S,
    bus_of,
    finished,
    gateclock,
    is_gone,
    service_process,
    sign_ins,
    started,
    until,
)

SERVICES = ["markets", "participants", "metering", "clock", "settlement", "balancing"]
DAY = date(2026, 1, 5)


@pytest.mark.parametrize(
    ("name", "cycles"),
    [
        ("europe", 16),
        pytest.param("vietnam-pool", 16, marks=pytest.mark.slow),
        pytest.param("europe", 192, marks=pytest.mark.slow),
    ],
)
def test_a_lock_step_run_with_kills_equals_simulate(tmp_path, name, cycles):
    live, flags = tmp_path / "live", ("--set", f"cycles={cycles}")
    with started("run", name, *flags, "--speed", "max", "--out", live) as process:
        with bus_of(live) as bus:
            services = [s for s in SERVICES if s != "markets" or bus.scenario.markets]
            for place, service in enumerate(random.Random(1).sample(services, len(services))):
                until(lambda place=place: bus.view().head("settlement") >= place * cycles // 8)
                victim = until(lambda service=service: service_process(bus, service))
                victim.kill()
                until(lambda victim=victim: is_gone(victim))
        end = finished(process)
    assert end.returncode == 0, end.stderr
    gateclock("simulate", name, *flags, "--out", tmp_path / "simulated")
    assert digests(live) == digests(tmp_path / "simulated")
    gateclock("verify", live)
    assert len(product.open_run(live).incidents)
    if name == "europe":
        assert_consistent(product.open_run(live))


@pytest.mark.slow
def test_a_portfolio_bids_live_as_in_simulate_though_its_process_is_killed(tmp_path):
    plant = {"zone": "z", "capacity_mw": 20, "participant": "firm", "strategy": "firm.py:Firm"}
    units = STEADY | {f"firm{price}": plant | {"price": price} for price in (1, 2, 3)}
    keys = {"units": units, "days": 2, "simulators": {"processes": 2}, "code": {"firm.py": FIRM}}
    market, live = scenario_folder(tmp_path / "market", **keys), tmp_path / "live"
    with started("run", market, "--speed", "max", "--out", live) as process:
        with bus_of(live) as bus:
            until(lambda: bus.view().head("settlement") >= 2)
            until(lambda: service_process(bus, "participants")).kill()
        end = finished(process)
    assert end.returncode == 0, end.stderr
    gateclock("simulate", market, "--out", tmp_path / "simulated")
    assert digests(live) == digests(tmp_path / "simulated")
    sold = product.open_run(live).awards.query("mw > 0 and unit.str.startswith('firm')")
    assert set(sold.unit) == {"firm2", "firm3"}


@pytest.mark.slow
def test_a_program_and_a_person_trade_reserve_and_continuously(tmp_path):
    guest = {"zone": "z", "external": True, "type": "storage", "capacity_mw": 50}
    units = STEADY | {name: guest | {"markets": ["r", "x"]} for name in ("program", "person")}
    markets = {
        "r": {"kind": "reserve", "opens": "D-1 07:00", "closes": "D-1 07:45", "up_mw": {"z": 5}},
        "x": {"kind": "continuous", "opens": "D-1 12:00"},
    }
    markets = {name: keys | {"default_bidders": False} for name, keys in markets.items()}
    market = scenario_folder(tmp_path / "market", units=units, cycles=4, speed=1, markets=markets)
    out = tmp_path / "run"
    with (
        browser() as (open_page, errors),
        started("run", market, "--out", out, "--linger", 600) as process,
    ):
        links = sign_ins(process, 3)
        link = links["Trading page of program"]
        with product.connect(link, patience_s=DEADLINE_S) as client, bus_of(out) as bus:

            def play_until(condition):
                lifecycle.set_speed(bus, 2400)
                until(condition)
                lifecycle.set_speed(bus, 1)

            def window():
                return next((found for found in client.auctions() if found.market == "x"), None)

            [reserve] = until(client.auctions)
            assert (reserve.sides, reserve.rules.block_starts) == (["up", "down"], [1])
            assert client.submit(
                product.Bid(auction=reserve.id, unit="program", sell=[(1, 8, 9)])
            ).accepted
            play_until(lambda: bus.view().head("x") >= 1)
            stale = product.Bid(
                id="first", auction=f"x-{DAY}-1", unit="program", sell=[(4, 30, 10)]
            )
            receipt = client.submit_orders(stale)
            assert (receipt.accepted, receipt.auction) == (True, window().id)
            play_until(lambda: client.order_book("x", DAY))
            assert [(order.id, order.mw) for order in client.order_book("x", DAY)] == [
                ("first/1", 10)
            ]

            room, desk = (
                open_page(links["Control room"]),
                open_page(links["Trading page of person"], 390),
            )
            expect(room.locator("#book")).to_contain_text("Sellers, MW3010")
            expect(room.locator("#book-period")).to_contain_text("Next (4)")
            expect(room.locator("#reserve")).to_contain_text("z up")
            expect(desk.locator("#countdown")).to_have_text("Trading from period 1")
            desk.get_by_label("Side").select_option("buy")
            for label, value in (("From period", 4), ("Price, EUR/MWh", 35), ("MW", 14)):
                desk.get_by_label(label, exact=True).fill(str(value))
            desk.get_by_role("button", name="Send bid").click()
            expect(desk.locator("#receipt")).to_contain_text("Accepted")
            play_until(lambda: [order.side for order in client.order_book("x", DAY)] == ["buy"])
            assert client.order_book("x", DAY)[0].unit is None
            expect(room.locator("#ticker")).to_contain_text("4zz3010")
            expect(desk.locator("#resting")).to_contain_text("4buy354")
            with desk.expect_response("**/bids*"):
                desk.locator("#resting").get_by_role("button", name="Cancel").click()
            play_until(lambda: not client.order_book("x", DAY))
            expect(desk.locator("#resting")).to_contain_text("You have no resting order")
            assert desk.evaluate("document.documentElement.scrollWidth") <= 390

            lifecycle.set_speed(bus, 40_000)
            until(lambda: bus.view().status == "finished")
            awards = [(award.product, award.mw, award.price) for award in client.awards(DAY)]
            assert awards[3:5] == [("reserve_up", 5, 8), ("energy", 10, 30)]
        assert errors == []
    assert received(product.open_run(out).ledger, "person", kind="intraday") == -300
    gateclock("verify", out)
