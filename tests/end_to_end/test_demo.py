"""The script of docs/demo.md, with each thing in view on a presenter's screen."""

import re

import pytest
from playwright.sync_api import expect

from browser import browser
from gateclock.bus import lifecycle
from stack import bus_of, gateclock, sign_ins, started


def in_view(page, *selectors):
    for selector in selectors:
        expect(page.locator(selector).first).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("scrollY") == 0


@pytest.mark.slow
def test_each_step_of_the_demo_is_seen_without_scrolling(tmp_path):
    out = tmp_path / "demo"
    flags = ("--speed", 1500, "--replicas", 2, "--linger", 600, "--out", out)
    with browser() as (open_page, errors), started("run", "europe", *flags) as process:
        room = open_page(sign_ins(process, 1)["Control room"], 1440)

        def view(name):
            room.get_by_role("link", name=name, exact=True).click()

        expect(room.locator("#lanes")).to_contain_text("Intraday auction ida1")
        expect(room.locator("#prices")).to_contain_text("north day-ahead")
        in_view(room, "#tiles", "#lanes", "#prices")
        view("Curves")
        expect(room.locator("#curves")).to_contain_text(re.compile("wind.*Crossing"))
        in_view(room, "#curves")

        view("System")
        room.get_by_role("button", name="Kill in next job: balancing").click()
        expect(room.locator("#incidents")).to_contain_text("is enqueued again: its worker died")
        room.get_by_role("button", name="Freeze: settlement").click()
        queue = room.locator(".box.queue", has_text="Settlement")
        expect(queue).to_contain_text(re.compile(r"([2-9]|\d\d) due"))
        in_view(room, "#diagram", "#incidents", "#kill-primary")
        in_view(room, "#processes th:has-text('Restarts')")
        room.get_by_role("button", name="Kill the primary").click()
        expect(room.locator("#incidents")).to_contain_text(re.compile("failover|primary", re.I))
        expect(room.locator("#processes tr", has_text="primary, running")).to_have_count(1)
        expect(room.locator("#connection")).to_be_hidden()
        in_view(room, "#diagram", "#incidents")

        view("Rounds")
        room.locator("#outage-unit").select_option("south-solar")
        expect(room.locator("#time")).to_have_text(re.compile("^(09|1[0-5]):"))
        in_view(room, "#outage")
        room.get_by_role("button", name="Cause an outage").click()
        expect(room.locator("#outages")).to_contain_text("south-solar is out")
        view("Market")
        expect(room.locator(".tile.troubled").first).to_contain_text("4,000")
        expect(room.locator("#prices")).to_contain_text("beyond the axis, up to 4,000")
        in_view(room, "#tiles", "#prices", "#outages")
        expect(room.locator("#mix")).to_contain_text(re.compile("outage: .*solar"))
        view("Ledger")
        expect(room.locator("#balances tbody tr").first).to_contain_text("All accounts0.00")
        in_view(room, "#balances tbody tr")

        with bus_of(out) as bus:
            if bus.view().status != "finished":
                lifecycle.set_speed(bus, 6000)
        view("Rounds")
        in_view(room, "#report a")
        with room.expect_popup() as opened:
            room.get_by_role("link", name="Open the report").click()
        expect(opened.value.locator("section").first).to_contain_text("south-solar went out")
        # While no server is the primary, the page's requests are answered with 503.
        assert [error for error in errors if "503" not in error] == []
    gateclock("verify", out)
