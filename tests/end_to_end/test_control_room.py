import pytest
from playwright.sync_api import expect

from browser import browser
from gateclock.bus import lifecycle
from markets import STEADY, scenario_folder
from stack import bus_of, gateclock, sign_ins, started, until

# Names that would be markup, if anything let them.
GUEST, ZONE = "<img src=x onerror=alert(1)>", "<b>z</b>"


@pytest.mark.slow
def test_a_person_watches_bids_misses_a_gate_and_is_paid(tmp_path):
    units = {name: unit | {"zone": ZONE} for name, unit in STEADY.items()}
    units[GUEST] = {"zone": ZONE, "external": True, "capacity_mw": 50}
    folder, out = (
        scenario_folder(tmp_path / "market", zones=[ZONE], units=units, cycles=4, speed=1),
        tmp_path / "run",
    )
    with (
        browser() as (open_page, errors),
        started("run", folder, "--out", out, "--linger", 600) as process,
    ):
        links = sign_ins(process, 2)
        room, desk = (
            open_page(links["Control room"]),
            open_page(links[f"Trading page of {GUEST}"], 390),
        )
        expect(room.locator("#gates")).to_contain_text("Day-ahead 2026-01-05")
        assert "token" not in room.url
        expect(desk.locator("#countdown")).to_contain_text("Closes in 3:")
        desk.get_by_label("Price, EUR/MWh").fill("10")
        desk.get_by_label("MW", exact=True).fill("7")
        desk.keyboard.press("Enter")
        expect(desk.locator("#receipt")).to_contain_text("Accepted at 08:")
        desk.reload()
        expect(desk.locator("#receipt")).to_contain_text("for this auction was accepted at 08:")
        expect(desk.get_by_label("MW", exact=True)).to_have_value("7")
        desk.get_by_label("Price, EUR/MWh").fill("20")
        desk.get_by_label("MW", exact=True).fill("9")

        room.get_by_role("button", name="Pause").click()
        expect(desk.locator("#status")).to_have_text("paused")
        room.get_by_label("Speed").fill("6000")
        room.get_by_role("button", name="Set").click()
        room.get_by_role("button", name="Resume").click()
        expect(room.locator("#prices")).to_contain_text(f"{ZONE} day-ahead")
        expect(room.locator("#tiles")).to_contain_text("40")
        expect(desk.locator("#countdown")).to_have_text("This gate has closed")
        expect(desk.get_by_role("button", name="Send bid")).to_be_disabled()

        with bus_of(out) as bus:
            lifecycle.set_speed(bus, 40_000)
            until(lambda: bus.view().status == "finished")
        expect(desk.locator("#bill")).to_contain_text("2026-01-05 come to 1,120.00 EUR")
        expect(desk.locator("#statement")).to_contain_text("7 × 40")
        assert desk.evaluate("document.documentElement.scrollWidth") <= 390
        room.get_by_role("link", name="Curves").click()
        expect(room.locator("#curves")).to_contain_text("Crossing: 100.0 MW at 40")
        room.get_by_role("link", name="System").click()
        expect(room.locator("#lag")).to_contain_text("Deadline to closed, ms")
        room.get_by_role("link", name="Rounds").click()
        expect(room.locator("#standings")).to_contain_text(GUEST)
        expect(desk.locator("#verdicts")).to_contain_text(GUEST)
        assert desk.locator("main img, main b").count() == 0
        room.get_by_role("link", name="Ledger").click()
        room.get_by_role("button", name="1,120.00").click()
        room.locator("#postings button").first.click()
        expect(room.locator("#entry")).to_contain_text(f"participant:{GUEST}")
        assert room.locator("main img, main b, #entry img").count() == 0

        gateclock("report", out, "--out", tmp_path / "report.html")
        report = open_page((tmp_path / "report.html").as_uri())
        expect(report.locator(".plot").first).to_contain_text(f"{ZONE} balancing")
        assert report.locator("main img, main b").count() == 0
        assert errors == []
        process.terminate()
        expect(room.locator("#connection")).to_contain_text("The run has ended")
        assert process.wait(60) == 0
