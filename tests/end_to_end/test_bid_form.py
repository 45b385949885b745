"""The bid form over a slow connection, where a person acts before an answer has come."""

import pytest
from playwright.sync_api import expect

from browser import browser
from markets import STEADY, scenario_folder
from stack import sign_ins, started, until

OWN = {"zone": "z", "external": True, "capacity_mw": 50, "participant": "team"}
COUNT_BANDS_SHOWN = """bands => {
  window.bandsShown = 0;
  new MutationObserver(() => bandsShown += bands.children.length).observe(bands, {childList: true});
}"""


class HeldForms:
    """Keeps the server's answers to requests for the form from the page, until they are let go."""

    def __init__(self, page):
        self.page, self.held, self.holding = page, [], True
        page.route("**/bid_form*", self.hold)

    def hold(self, route):
        self.held.append((route, route.fetch()))
        if not self.holding:
            self.let_go()

    def wait_for(self, unit):
        def is_held():
            self.page.title()  # Playwright runs handlers only during its own calls.
            return any(route.request.url.endswith(f"unit={unit}") for route, _ in self.held)

        until(is_held)

    def let_go(self):
        held, self.held = self.held, []
        for route, answer in held:
            route.fulfill(response=answer)

    def stop(self):
        self.holding = False
        self.let_go()


@pytest.fixture
def pages(tmp_path):
    units = STEADY | {"coal": OWN | {"price": 30}, "gas": OWN | {"price": 80}}
    market = scenario_folder(tmp_path / "market", units=units)
    with (
        browser() as (open_page, errors),
        started("run", market, "--rounds", "--out", tmp_path / "run") as process,
    ):
        links = sign_ins(process, 2)
        yield open_page(links["Control room"]), open_page(links["Trading page of team"])
        assert errors == []


@pytest.mark.slow
def test_a_late_answer_for_one_unit_never_fills_the_form_of_another(pages):
    _, desk = pages
    forms = HeldForms(desk)
    desk.reload()
    forms.wait_for("coal")
    desk.locator("#unit").select_option("gas")
    desk.locator("#bands").evaluate(COUNT_BANDS_SHOWN)
    forms.let_go()
    forms.wait_for("gas")
    assert desk.evaluate("bandsShown") == 0
    for name in ("Start from costs", "Add band", "Send bid"):
        desk.get_by_role("button", name=name).click()
    expect(desk.locator("#receipt")).to_contain_text("the form is still loading")
    assert desk.evaluate("bandsShown") == 0
    forms.stop()
    expect(desk.get_by_label("Price, EUR/MWh")).to_have_value("80")


@pytest.mark.slow
def test_a_late_answer_does_not_replace_a_bid_that_was_sent_meanwhile(pages):
    room, desk = pages
    expect(desk.get_by_label("Price, EUR/MWh")).to_have_value("30")
    desk.get_by_label("Price, EUR/MWh").fill("35")
    forms = HeldForms(desk)
    room.locator("#outage-unit").select_option("coal")
    room.get_by_label("Hours").fill("20")
    room.get_by_role("button", name="Cause an outage").click()
    forms.wait_for("coal")
    desk.get_by_role("button", name="Send bid").click()
    expect(desk.locator("#receipt")).to_contain_text("Accepted for coal")
    forms.stop()
    expect(desk.locator("#costs")).to_contain_text("The unit is out")
    assert desk.get_by_label("Price, EUR/MWh").input_value() == "35"
