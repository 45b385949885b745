"""A round of each short lesson, and what the Trade page tells a student."""

import re

import pytest
from playwright.sync_api import expect

from browser import browser
from stack import gateclock, sign_ins, started


def close_round(room, number):
    expect(room.locator("#round-state")).to_contain_text(f"Open for bids for 2026-06-0{number}")
    room.get_by_role("button", name="Close the round").click()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lesson", "price", "above_cost", "cause"),
    [
        ("pay-as-bid", "49", "14.5", "Day-ahead auction"),
        ("co2", "20", "15", "Day-ahead auction"),
        ("forward", "49", "14.5", "Forward contract (CfD)"),
    ],
)
def test_a_round_of_each_lesson(tmp_path, lesson, price, above_cost, cause):
    flags = ("--rounds", "--out", tmp_path / "run", "--linger", 600)
    with browser() as (open_page, errors), started("run", f"lesson-{lesson}", *flags) as process:
        links = sign_ins(process, 5)
        room = open_page(links["Control room"], 1440)
        blue = open_page(links["Trading page of blue"], 390)
        blue.get_by_label("Price, EUR/MWh").first.fill(price)
        blue.get_by_role("button", name="Send bid").click()
        expect(blue.locator("#receipt")).to_contain_text("Accepted")
        expect(room.locator("#teams")).to_contain_text(re.compile("blue✓.*goldhas not joined"))
        close_round(room, 1)
        expect(room.locator("#review-teams")).to_contain_text(f"blue{above_cost}0gold00")
        expect(room.locator("#review-verdict")).to_contain_text("With all teams at their costs")
        expect(room.locator("#review-curves")).to_contain_text("blue")
        expect(room.locator("#standings")).to_contain_text("gold (sent no bid)")
        for number in range(2, 3 if lesson == "pay-as-bid" else 4):
            close_round(room, number)
        expect(room.locator("#standings-title")).to_have_text("Final standings")
        expect(blue.locator("#profit")).to_contain_text(cause)
        with room.expect_popup() as opened:
            room.get_by_role("link", name="Open the report").click()
        expect(opened.value.locator("main")).to_contain_text("Round 2: the merit order by team")
        expect(opened.value.locator("main")).to_contain_text("gold (sent no bid)")
        assert errors == []
    gateclock("verify", tmp_path / "run")


@pytest.mark.slow
def test_the_trade_page_keeps_edits_warns_of_slips_and_knows_an_ended_link(tmp_path):
    flags = ("--rounds", "--out", tmp_path / "run", "--linger", 600)
    with browser() as (open_page, _), started("run", "classroom", *flags) as process:
        links = sign_ins(process, 7)
        room, gold = open_page(links["Control room"]), open_page(links["Trading page of gold"], 390)
        gold.set_viewport_size({"width": 390, "height": 660})
        expect(gold.get_by_label("Price, EUR/MWh")).to_have_value("10")
        gold.get_by_label("Price, EUR/MWh").fill("17")
        gold.locator("#unit").select_option("gold-oil (town)")
        expect(gold.get_by_label("Price, EUR/MWh")).to_have_value("110")
        gold.get_by_label("Side").select_option("buy")
        gold.get_by_label("To period").fill("3")
        gold.keyboard.press("Enter")
        expect(gold.locator("#receipt")).to_contain_text("leaves out 21 of the 24 periods")
        expect(gold.locator("#receipt")).to_contain_text("this plant cannot consume")
        expect(gold.locator("#receipt")).to_be_in_viewport(ratio=0.99)
        gold.locator("#unit").select_option("gold-hydro (town)")
        expect(gold.locator("#receipt")).to_have_text("These changes are not sent yet.")
        expect(gold.get_by_label("Price, EUR/MWh")).to_have_value("17")

        close_round(room, 1)
        close_round(room, 2)
        expect(gold.locator("#profit")).to_contain_text("Imbalance")
        room.get_by_role("button", name="Join code of gold").click()
        expect(gold.locator("#problem")).to_contain_text("Your link has ended")
        expect(gold.locator("#sign")).to_have_text("Sign in")
        expect(gold.locator("#bid")).to_be_hidden()
