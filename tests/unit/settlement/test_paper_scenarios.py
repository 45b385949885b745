import pytest

import gateclock
from markets import received

PLANTS = ["EF1", "EF2", "EF3", "EF4", "EF5"]


def revenues(run, period):
    return [received(run["ledger"], plant, period=period) / 1000 for plant in PLANTS]


def selling_prices(run, period):
    mw = run["awards"][run["awards"].period == period].set_index("unit").mw
    return [
        round(paid / mw[plant], 2)
        for plant, paid in zip(PLANTS, revenues(run, period), strict=True)
    ]


def test_the_cfd_papers_prices_and_revenues():
    run = gateclock.simulate("cfd-paper")
    assert (run["prices"].price / 1000).tolist() == [200, 400, 500, 405, 360]
    assert run["awards"].query("period == 2").capacity_mw.sum() == 824
    assert revenues(run, 2) == [68_400, 117_280, 48_400, 8_700, 11_400]
    assert revenues(run, 4)[1::3] == [-6_250, -9_800]
    assert revenues(run, 5) == [67_600, 115_680, 47_600, 8_300, 11_000]
    assert selling_prices(run, 2) == [310.91, 404.41, 220, 435, 228]
    again = run.resettle({f"contracts.{plant}.price": 400_000 for plant in PLANTS})
    assert selling_prices(again, 5) == [398.18, 398.90, 398.18, 390, 396]


@pytest.mark.parametrize(
    ("offer", "hours", "starts", "contract", "margin", "total"),
    [
        (550, 4, 2, 46_000, 25_000, 71_000),
        (600, 4, 2, 46_000, 40_000, 86_000),
        (640, 12, 1, -19_950, 76_000, 56_050),
        (700, 12, 1, -73_150, 20_500, -52_650),
    ],
)
def test_what_unit4_earns_under_revenue_support(offer, hours, starts, contract, margin, total):
    run = gateclock.simulate("revenue-support-paper", set={"units.unit4.price": offer})
    ledger, cost = run["ledger"], 600 * run["awards"].query("unit == 'unit4'").mw.sum()
    [row] = ledger.query(
        "kind == 'revenue_support' and account == 'participant:unit4'"
    ).itertuples()
    assert f"deemed hours {hours}, starts {starts})" in row.rule
    assert row.amount == contract
    assert received(ledger, "unit4", kind="energy") - cost == margin
    assert received(ledger, "unit4") - cost == total
