"""The trading game: rounds, outages, standings, and a finished run in `gateclock view`."""

import re
import shutil
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

import gateclock as product
from browser import browser
from markets import SMALL, scenario_folder
from stack import bus_of, finished, gateclock, service_process, sign_ins, started, until

TEAMS = ("blue", "gold", "green", "grey", "pink", "red")
RELEASED = Path(__file__).parents[1] / "released/run-1"


def api(stack, link):
    address, _, token = link.partition("#token=")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    base = address.removesuffix("/trade").rstrip("/")
    return stack.enter_context(httpx.Client(base_url=f"{base}/api/v1", headers=headers, timeout=60))


def open_round(http, day):
    def is_held():
        paused = http.get("/market").json()["status"] == "paused"
        return paused and f"da-{day}" in [gate["id"] for gate in http.get("/auctions").json()]

    until(is_held)


def profits(folder, teams=TEAMS):
    by_team = product.open_run(folder).economics.groupby("participant").profit.sum()
    return {team: pytest.approx(by_team[team], abs=0.001) for team in teams}


def standings(http):
    return {row["participant"]: row["profit"] for row in http.get("/standings").json()}


def by_keyboard(page, name):
    """Tab to a button or link, and press Enter."""
    target = page.get_by_role("button", name=name, exact=True)
    target = target.or_(page.get_by_role("link", name=name, exact=True))
    expect(target).to_be_visible()
    for _ in range(200):
        page.keyboard.press("Tab")
        if target.evaluate("node => node === document.activeElement"):
            page.keyboard.press("Enter")
            return
    raise AssertionError(f"{name} cannot be reached by keyboard")


@pytest.mark.slow
def test_three_rounds_with_a_lecturer_two_teams_an_outage_and_a_killed_worker(tmp_path):
    out = tmp_path / "game"
    with (
        ExitStack() as stack,
        browser() as (open_page, errors),
        started("run", "classroom", "--rounds", "--out", out, "--linger", 600) as process,
    ):
        links = sign_ins(process, 7)
        room = open_page(links["Control room"])
        by_keyboard(room, "Join code of blue")
        expect(room.locator("#join-link")).to_contain_text("/trade#token=")
        assert room.locator("#join-code").evaluate("image => image.decode().then(() => true)")
        blue = open_page(room.locator("#join-link").inner_text(), 390)
        room.keyboard.press("Escape")
        red = open_page(links["Trading page of red"])

        # The form starts from the costs, and each unit has its own bands.
        expect(blue.locator("#costs")).to_contain_text("0 to 165 MW at 0 EUR/MWh")
        expect(blue.locator("#expected")).to_contain_text("Expected demand")
        expect(blue.get_by_label("Amount")).to_have_value("100")
        blue.get_by_label("Amount").fill("150")
        by_keyboard(blue, "Send bid")
        expect(blue.locator("#receipt")).to_contain_text("the unit's capacity is 200 MW")
        blue.get_by_label("Amount").fill("101")
        by_keyboard(blue, "Send bid")
        expect(blue.locator("#receipt")).to_contain_text("In 14 of its periods it offers more")
        expect(blue.locator("#receipt")).to_contain_text("Accepted for blue-solar")
        expect(red.locator(".band")).to_have_count(2)
        red.locator("#unit").select_option("red-gas (town)")
        expect(red.get_by_label("Price, EUR/MWh")).to_have_value("100")
        red.get_by_label("Price, EUR/MWh").fill("10")
        red.keyboard.press("Enter")
        expect(red.locator("#receipt")).to_contain_text("Accepted for red-gas")
        red.reload()
        red.locator("#unit").select_option("red-gas (town)")
        expect(red.get_by_label("Price, EUR/MWh")).to_have_value("10")
        expect(room.locator("#teams")).to_contain_text(
            re.compile("blue1 of 2 units.*goldhas not joined")
        )
        by_keyboard(room, "Close the round")

        expect(red.locator("#bid-title")).to_have_text("Your bid in round 2 of 3")
        expect(red.locator("#auction")).to_have_value("da-2026-06-02")
        expect(red.get_by_label("Price, EUR/MWh")).to_have_value("100")
        expect(red.locator("#receipt")).to_be_empty()
        expect(red.locator("#verdicts")).to_contain_text("Offer at 10: 1,440 of 1,440 MWh. Sold in")
        expect(red.locator("#verdicts")).to_contain_text("You sent no bid")
        expect(red.locator("#own-curves")).to_contain_text("Your bid")
        expect(red.locator("#own-standings")).to_contain_text("6red (you)")
        room.locator("#outage-unit").select_option("nuclear")
        by_keyboard(room, "Cause an outage")
        expect(blue.locator("#outages")).to_contain_text("nuclear is out from 06-01 09:00 to 06-02")
        by_keyboard(room, "System")
        by_keyboard(room, "Kill in next job: settlement")
        expect(room.locator("#processes")).to_contain_text("dies in its next job")
        by_keyboard(room, "Rounds")
        expect(room.locator("#round-state")).to_have_text("Open for bids for 2026-06-02")
        by_keyboard(room, "Close the round")

        expect(room.locator("#round-title")).to_have_text("Round 3 of 3")
        by_keyboard(room, "System")
        expect(room.locator("#incidents")).to_contain_text("settlement was ended by signal 9")
        expect(room.locator("#incidents")).to_contain_text("is enqueued again: its worker died")
        worker = room.locator("#processes tr", has_text="settlement")
        expect(worker).to_have_count(1)
        expect(worker.locator("td").nth(4)).to_have_text("1")
        by_keyboard(room, "Rounds")
        room.get_by_label("Timer, minutes").fill("0.02")
        room.keyboard.press("Enter")

        expect(room.locator("#standings-title")).to_have_text("Final standings")
        final = standings(api(stack, links["Control room"].partition("#")[0]))
        assert final == profits(out)
        assert list(final.values()) == sorted(final.values(), reverse=True)
        expect(room.locator("#standings")).to_contain_text(f"{round(final['red']):,}")
        expect(blue.locator("#total")).to_have_text(f"{round(final['blue']):,} EUR in all")
        money = blue.locator("#statement td").nth(1).bounding_box()
        assert money["x"] + money["width"] <= 390
        assert blue.evaluate("document.documentElement.scrollWidth") <= 390
        with room.expect_popup() as opened:
            by_keyboard(room, "Open the report")
        expect(opened.value.locator("main")).to_contain_text("Outages that the operator caused")
        expect(opened.value.locator("main")).to_contain_text("town day-ahead")
        assert errors == []
    gateclock("verify", out)
    run = product.open_run(out)
    assert run.outages.unit.tolist() == ["nuclear"] * 2
    nuclear = run.readings.query("unit == 'nuclear'").metered_mw.tolist()
    assert [mw == 0 for mw in nuclear] == [False] * 9 + [True] * 24 + [False] * 39
    # The first day was sold before the outage was announced, and the second after it.
    sold = run.awards.query("unit == 'nuclear'").mw.tolist()
    assert sold == [250] * 24 + [0] * 9 + [250] * 39


def test_the_scripted_outage_parts_the_teams_by_what_the_page_says():
    works = {"cycles": [1] * 33 + [0] * 39}
    run = product.simulate("classroom", set={"units.nuclear.availability": works})
    by_team = run.economics.groupby("participant").profit.sum()[list(TEAMS)]
    assert 1.03 < by_team.max() / by_team.min() < 1.1


def test_the_six_teams_earn_about_the_same_at_their_costs():
    run = product.simulate("classroom", seed=7)
    assert (run.prices.price[2], run.prices.price[18]) == (35, 150)
    by_team = run.economics.groupby("participant").profit.sum()
    assert by_team[list(TEAMS)].max() < 1.03 * by_team[list(TEAMS)].min()


@contextmanager
def game(tmp_path):
    """Its teams have no standing bid of their own."""
    teams = {
        "gas": {"zone": "z", "capacity_mw": 30, "price": 33.33, "external": True},
        "wind": {"zone": "z", "type": "wind", "forecast": 20, "error": 0.2, "external": True},
        "store": {"zone": "z", "type": "storage", "capacity_mw": 5, "external": True}
        | {"energy_mwh": 10, "initial": 0.5},
    }
    market = scenario_folder(tmp_path / "market", units=SMALL["units"] | teams, days=2)
    with ExitStack() as stack:
        process = stack.enter_context(
            started("run", market, "--rounds", "--out", tmp_path / "run", "--linger", 600)
        )
        links = sign_ins(process, 4)
        clients = {name.split()[-1]: api(stack, link) for name, link in links.items()}
        yield process, clients | {"anyone": api(stack, links["Control room"].partition("#")[0])}


@pytest.mark.slow
def test_rounds_over_http_and_what_a_team_may_not_do(tmp_path):
    with game(tmp_path) as (process, http):
        room, gas, anyone = http["room"], http["gas"], http["anyone"]
        until(lambda: anyone.get("/market").json()["status"] != "starting")
        assert anyone.get("/market").json()["status"] == "paused"
        assert standings(anyone) == {"gas": 0, "wind": 0, "store": 0}
        first, second = ({"auction": f"da-2026-01-0{day}", "unit": "gas"} for day in (5, 6))
        outlook = gas.get("/outlook", params=first).json()
        assert (outlook["sell"][0], outlook["demand_mw"]) == ([1, 33.33, 30], [100] * 24)
        # The price that all costs would give is the cost of another participant's plant.
        assert set(outlook["expected_prices"]) == {0}
        stored = http["store"].get("/outlook", params=first | {"unit": "store"})
        assert stored.json()["charge_mwh"] == 5
        assert gas.get("/outlook", params=second).status_code == 409
        for path, query in (
            ("/outlook", first),
            ("../../room/bid_form", first),
            ("../../room/teams", {}),
        ):
            assert http["wind"].get(path, params=query).status_code == 403
        early = gas.get("../../room/verdicts", params={"day": "2026-01-05"})
        assert early.status_code == 409
        steering = {"seconds": 1, "process": "clock", "fault": "kill", "participant": "wind"}
        for route in ("timer", "faults", "join_code"):
            assert gas.post(f"../../room/{route}", params=steering).status_code == 403
        assert room.post("../../room/faults?process=1&fault=kill").status_code == 404
        assert room.post("/clock/resume").status_code == 409
        assert room.post("/outages?unit=gaz&hours=1").json()["detail"].endswith("'gas'?")

        assert room.post("/clock/next").is_success
        assert gas.post("/bids", json=first | {"sell": [[1, 0, 1]]}).json()["refusal"] == "late"
        open_round(anyone, "2026-01-06")
        assert room.post("/clock/next", params={"auction": first["auction"]}).status_code == 409
        # It bid its costs, and two thirds of the day are still to be delivered.
        assert standings(anyone)["gas"] == pytest.approx(24 * 30 * (40 - 33.33))
        assert gas.get("/outlook", params=second).json()["expected_prices"] == [40] * 24
        assert room.post("/outages?unit=gas&hours=17").json()["start"] == "2026-01-05T09:00:00Z"
        assert gas.get("/outlook", params=second).json()["out_periods"] == [1, 2]
        with bus_of(tmp_path / "run") as bus:
            frozen = service_process(bus, "clock")
            room.post("../../room/faults?process=clock&fault=freeze").raise_for_status()
            until(lambda: frozen.status() == "stopped")
        assert "closed round 2" in gateclock("next", tmp_path / "run").stdout
        until(lambda: anyone.get("/market").json()["status"] == "finished")
        assert standings(anyone) == profits(tmp_path / "run", ("gas", "wind", "store"))
        why = gas.get("../../room/verdicts?day=2026-01-06").json()["units"][0]["bands"][0]["why"]
        assert why == (
            "Sold in 22 periods, where the price (40) was above it. "
            "Left out in 2 periods, as the unit was out."
        )
        assert room.post("/clock/next").status_code == 409
        process.terminate()
        assert finished(process).returncode == 0
    gateclock("verify", tmp_path / "run")
    gateclock(
        "resettle", tmp_path / "run", "--set", "imbalance.margin=0.1", "--out", tmp_path / "b"
    )
    gateclock("verify", tmp_path / "b")


@pytest.mark.slow
def test_a_game_that_is_killed_resumes_at_its_open_round(tmp_path):
    with game(tmp_path) as (process, http):
        open_round(http["anyone"], "2026-01-05")
        http["room"].post("/clock/next").raise_for_status()
        open_round(http["anyone"], "2026-01-06")
        bid = {"auction": "da-2026-01-06", "unit": "gas", "sell": [[1, 0, 1]]}
        receipt = http["gas"].post("/bids", json=bid).json()
        process.terminate()
        finished(process)
        again = ("run", tmp_path / "market", "--resume", "--out", tmp_path / "run")
        assert "its scenario differs in rounds;" in gateclock(*again, code=2).stderr
        with started(*again, "--rounds") as resumed:
            sign_ins(resumed, 4)
            open_round(http["anyone"], "2026-01-06")
            assert http["gas"].get("/receipts", params={"auction": bid["auction"]}).json() == [
                receipt
            ]


@pytest.mark.slow
def test_view_steps_through_a_released_run_and_leaves_its_folder_alone(tmp_path):
    run = shutil.copytree(RELEASED, tmp_path / "run")
    before = sorted(run.rglob("*"))
    with browser() as (open_page, errors), started("view", run) as process:
        room = open_page(sign_ins(process, 1)["Control room"])
        expect(room.locator("#prices")).to_contain_text("day-ahead")
        for view, part, text in (
            ("Rounds", "#standings", "P5"),
            ("Curves", "#curves", "Crossing"),
            ("Ledger", "#balances", "operator:imbalance"),
            ("System", "#lag", "Deadline to closed"),
        ):
            by_keyboard(room, view)
            expect(room.locator(part)).to_contain_text(text)
        assert errors == []
        process.terminate()
        assert finished(process).returncode == 0
    assert sorted(run.rglob("*")) == before
    shutil.rmtree(run / "days/2026-01-05")
    assert "has not finished" in gateclock("view", run, code=2).stderr


@pytest.mark.slow
def test_standings_that_are_asked_for_all_through_a_run_with_corrections_end_right(tmp_path):
    metering = {"late_share": 0.3, "correction_days": 1}
    market = scenario_folder(tmp_path / "market", days=5, speed="max", metering=metering)
    with ExitStack() as stack:
        run = started("run", market, "--out", tmp_path / "run", "--linger", 600)
        room = api(stack, sign_ins(stack.enter_context(run), 1)["Control room"])

        def has_finished():
            time.sleep(0.1)  # Within the token's rate.
            return standings(room) and room.get("/market").json()["status"] == "finished"

        until(has_finished)
        assert standings(room) == profits(tmp_path / "run", ("plant", "town"))
