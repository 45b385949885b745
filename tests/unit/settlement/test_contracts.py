from datetime import date
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateclock.domain.money import exact
from gateclock.settlement.allocation import Annual
from gateclock.settlement.catalog import contract_kinds
from gateclock.settlement.payments.premium import premium
from markets import played, received, scenario

SOLAR = {"cap": "1.644", "floor": "1.1849", "reference": "0.22955"}
WIND = {"cap": "1.928", "floor": "1.58712", "reference": "0.17044"}
LEVELS = ["0.8", "1.2", "1.41945", "1.5", "1.7"]
CFD = {"kind": "cfd", "unit": "farm", "counterparty": "town", "price": 50}
PREMIUM = {"kind": "premium", "unit": "farm", "reference": 10, "floor": 45, "cap": 70}
SUPPORT = {"kind": "revenue_support", "unit": "farm", "capacity_mw": 10, "support_level": 1000}
SUPPORT |= {"gas_price": 5, "heat_rate": 8, "start_gas": 20}


def market(contract, price=40, farm=(), **changes):
    """`setter` sets any price that is asked for, and `farm` sells 10 MW below it."""
    units = {
        "setter": {"zone": "z", "capacity_mw": 500, "price": price},
        "farm": {"zone": "z", "forecast": 10, "price": -100} | dict(farm),
        "town": {"zone": "z", "type": "demand", "forecast": 100},
    }
    return scenario(**{"units": units, "contracts": {"c": contract}} | changes)


def paid(contract, **changes):
    ledger = played(market(contract, **changes))["ledger"]
    assert ((ledger.quantity * ledger.rate + ledger.offset - ledger.amount).abs() < 0.00501).all()
    return ledger.query("contract == 'c' and account == 'participant:farm'")


@pytest.mark.parametrize(
    ("terms", "premiums"),
    [
        (SOLAR, ["0.3849", "0.22955", "0.22455", "0.144", "0"]),
        (WIND, ["0.78712", "0.38712", "0.17044", "0.17044", "0.17044"]),
    ],
)
def test_the_premium_papers_figures(terms, premiums):
    terms = {name: Fraction(value) for name, value in terms.items()}
    assert [premium(Fraction(level), **terms) for level in LEVELS] == [*map(Fraction, premiums)]


@pytest.mark.parametrize(
    ("terms", "amounts"),
    [
        (CFD | {"mw": [3, 4]}, [3 * (50 - 40 - 2), 4 * (50 - 60 - 2)]),
        (CFD | {"mw": 3, "kind": "vesting"}, [30, -30]),
        (CFD | {"metered": 0.5, "counterparty": "support:x"}, [4 * 8, 4 * -12]),
        ({"kind": "tariff", "unit": "farm", "price": 55}, [8 * 15, 8 * -5]),
        ({"kind": "premium", "unit": "farm", "reference": 7}, [56, 56]),
        (PREMIUM | {"window": "cycle", "floor": 55, "cap": 65}, [8 * 15, 8 * 5]),
    ],
)
def test_what_each_contract_pays_in_a_cycle(terms, amounts):
    rows = paid(terms, price=[40, 60], farm={"actual": 8}, cycles=2, capacity={"price": 2})
    assert rows.amount.tolist() == amounts


@pytest.mark.parametrize(("pay", "total"), [(True, 2 * 10 * 45), (False, 10 * 45)])
def test_support_may_stop_while_the_price_is_negative(pay, total):
    rows = paid(PREMIUM | {"pay_when_negative": pay}, price=[-20, 20], cycles=2)
    assert rows.amount.sum() == total


def test_a_contract_pays_from_its_start_to_its_end_at_each_months_price():
    price = {"by_month": {"2026-01": 41, "2026-02": 42}}
    terms = CFD | {"mw": 1, "price": price, "start": "2026-01-31", "end": "2026-02-01"}
    by_day = paid(terms, start="2026-01-30", days=4).groupby("day").amount.sum()
    assert by_day.to_dict() == {date(2026, 1, 31): 24, date(2026, 2, 1): 48}


def test_capacity_is_shared_among_buyers_to_the_last_unit():
    towns = {name: {"zone": "z", "type": "demand", "forecast": 1} for name in "abc"}
    units = {"farm": {"zone": "z", "forecast": 3, "actual": 4}} | towns
    keys = {"units": units, "cycles": 1, "currency": "VND", "capacity": {"price": 25}}
    ledger = played(scenario(**keys))["ledger"]
    assert [received(ledger, each, kind="capacity") for each in units] == [100, -34, -33, -33]


@pytest.mark.parametrize(
    ("changes", "price", "amount", "flags"),
    [
        ({}, 40, 10_000, ""),  # At its cost, and not above it, the unit is deemed off.
        ({}, 50, 10_000 - (2400 - 100), ""),
        ({}, 100, -0.95 * (14_400 - 100 - 10_000), ""),
        ({"test_score": 0.8}, 50, 8000 - (1920 - 100), ""),
        ({"test_score": 0.79}, 50, 0, "breach "),
        ({"test_score": 0.5}, 100, -0.95 * (7200 - 100 - 5000), "breach "),
        ({"cpi": 110, "beta": 0.2, "om_cost": 5}, 50, 10_200 - (240 * 4.5 - 100), ""),
    ],
)
def test_the_four_stages_of_revenue_support(changes, price, amount, flags):
    [row] = paid(SUPPORT | changes, price=price).itertuples()
    assert (row.amount, row.flags) == (pytest.approx(amount), flags + "cut_short")


def test_deemed_running_carries_across_months_and_follows_the_days_gas_price():
    gas = {"2026-01-31": 5, "2026-02-01": 5, "2026-02-02": 7, "2026-02-03": 6}
    terms = SUPPORT | {"gas_price": {"by_day": gas}, "start": "2026-01-31"}
    january, february = paid(terms, price=50, start="2026-01-30", days=5).itertuples()
    assert (january.amount, january.flags) == (10_000 - (2400 - 100), "")
    assert "deemed hours 48, starts 1" in february.rule
    assert february.amount == 30_000 - (2400 + 480 - 120)


@pytest.mark.parametrize(("expected", "mwh"), [(500, 855), (1000, 950), (2000, 1045)])
def test_a_years_volume_is_clamped_and_scaled(expected, mwh):
    assert Annual(expected_mwh=expected, agreed_mwh=1000).year_kwh() == mwh * 1000


def test_an_allocated_cfd_takes_its_days_part_of_the_whole_month():
    annual = {"expected_mwh": 12 * 28 * 48, "agreed_mwh": 16_000, "alpha": 1}
    annual |= {"months": [1] * 12, "profile": {"daily": [1, 3]}}
    rows = paid(CFD | {"annual": annual}, start="2026-02-10")
    assert rows.quantity.tolist() == [1] * 12 + [3] * 12


@given(
    st.integers(0, 10**10),
    st.lists(st.integers(1, 99), min_size=12, max_size=12),
    st.lists(st.integers(1, 99), min_size=4, max_size=4),
    st.sampled_from([("2026-03-01", 31), ("2026-10-01", 31), ("2028-02-01", 29)]),
)
def test_allocated_volumes_sum_to_the_whole(kwh, months, daily, month):
    mwh = kwh / 1000
    annual = Annual(
        expected_mwh=mwh, agreed_mwh=mwh, alpha=1, months=months, profile={"daily": daily}
    )
    run = scenario(timezone="Europe/Rome", start=month[0], days=month[1])
    by_month = annual.months_kwh(run, run.start.year)
    cycles = map(run.calendar.cycle, range(run.calendar.cycle_count))
    assert sum(by_month) == kwh
    assert sum(annual.cycle_kwh(run, cycle) for cycle in cycles) == by_month[run.start.month - 1]


cents = st.integers(-9_999, 99_999).map(lambda each: each / 100)


@given(
    st.lists(cents, min_size=3, max_size=3),
    st.lists(cents, min_size=2, max_size=2),
    cents.map(abs),
    st.integers(1, 50_000),
    st.sampled_from(["cycle", "day", "month"]),
)
def test_a_premium_is_never_negative(prices, limits, reference, kw, window):
    terms = {"reference": reference, "floor": min(limits), "cap": max(limits), "window": window}
    rows = paid(PREMIUM | terms, price=prices, farm={"forecast": kw / 1000}, cycles=3)
    assert rows.amount_minor.sum() >= 0
    assert (rows.rate >= 0).all()


@given(cents, cents, cents.map(abs), st.integers(1, 90_000), st.booleans())
def test_a_unit_that_produces_qc_earns_pc(smp, strike, can, kw, whole_mw):
    mw = kw // 1000 + 1 if whole_mw else kw / 1000
    terms = CFD | {"price": strike, "mw": mw}
    run = market(terms, price=smp, farm={"forecast": mw}, cycles=1, capacity={"price": can})
    earned = played(run)["ledger"].query("account == 'participant:farm'").amount_minor.sum()
    # Energy, capacity and the contract are each rounded to a cent, unless nothing needs rounding.
    assert abs(int(earned) - exact(strike) * exact(mw) * 100) <= (0 if whole_mw else 1.5)


@pytest.mark.parametrize(
    ("terms", "key", "message"),
    [
        (PREMIUM | {"floor": 71}, ("floor",), "above the cap of 70"),
        (PREMIUM | {"cap": {"daily": [70, 44]}}, ("floor",), "above the cap of 44"),
        (PREMIUM | {"reference": -1}, ("reference",), "never negative"),
        (PREMIUM | {"unit": "fram"}, ("unit",), "did you mean 'farm'"),
        (CFD | {"mw": 1, "counterparty": "twon"}, ("counterparty",), "did you mean 'town'"),
        (CFD | {"mw": 1, "counterparty": "farm"}, ("counterparty",), "owns the unit"),
        (CFD | {"mw": [1, 2]}, ("mw",), "has 2 values, but the run needs 24"),
        (CFD | {"mw": 1, "metered": 1}, (), "exactly one of"),
        (CFD | {"mw": 1, "start": "2026-02-01", "end": "2026-01-01"}, ("end",), "before the start"),
        (
            CFD | {"annual": {"expected_mwh": 1, "agreed_mwh": 1, "profile": 0}},
            ("annual",),
            "no expected",
        ),
        (SUPPORT | {"gas_price": {"by_day": {"2026-01-04": 1}}}, ("gas_price",), "for 2026-01-05"),
        (SUPPORT | {"test_score": 90}, ("test_score",), "from 0 to 1"),
    ],
)
def test_a_contradictory_contract_names_its_key(terms, key, message):
    [problem] = contract_kinds()[terms["kind"]].model_validate(terms).problems(market(terms))
    assert problem.key == key
    assert message in problem.message
