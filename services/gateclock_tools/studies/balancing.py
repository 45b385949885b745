"""One price against two, in the balancing paper's three cases."""

import pandas as pd

from gateclock.reports.figure import columns_of
from gateclock_tools.progress_bar import progress
from gateclock_tools.studies.nomination import (
    nomination_claims,
    nomination_section,
    nomination_table,
)
from gateclock_tools.studies.study import Claim, Study, keys_of, played

RULES = ("one_price", "two_price")
# The paper's Table 5: what each unit gets under one price, and where two prices change that.
_ONE_PRICE = {
    1: {"d1": -1560, "P2": 560, "P5": 1000, "d2": -936, "P8": 156, "P9": 780},
    2: {"P4": -156, "P5": 156, "P10": 891, "P11": -165, "P8": -330, "P9": -396},
    3: {
        "P4": -160,
        "d1": -1560,
        "P2": 720,
        "P5": 1000,
        "P10": 891,
        "P11": -165,
        "d2": -396,
        "P8": -330,
    },
}
_TWO_PRICE = {(2, "P11"): -185, (3, "P11"): -185, (3, "d2"): -444}
_PRICES = [40, 39, 39, 33, 40, 33]


def run() -> Study:
    keys = keys_of("balancing-paper")
    runs = {
        rule: played(keys | {"imbalance": {"pricing": rule}}) for rule in progress(RULES, "rules")
    }
    paper = {
        (case, unit): paid for case, units in _ONE_PRICE.items() for unit, paid in units.items()
    }
    columns = {}
    for rule, published in zip(RULES, (paper, paper | _TWO_PRICE), strict=True):
        ledger = runs[rule]["ledger"].query("kind != 'energy'")
        columns[rule] = ledger.groupby(["period", "unit"])["amount"].sum()
        columns[f"paper_{rule}"] = pd.Series(published)
    payments = pd.DataFrame(columns).rename_axis(["case", "unit"])
    surplus = 0 - payments.groupby("case").sum()
    prices = runs["one_price"]["balancing"][["period", "zone", "imbalance_mw", "price"]]
    prices = prices.rename(columns={"period": "case"}).assign(paper_price=_PRICES)
    bars = payments[list(RULES)].set_axis([f"{case}: {unit}" for case, unit in payments.index])
    nominations = nomination_table()
    return Study(
        "One price or two in the balancing market",
        'After Thân Thành Đạt and Lê Hồng Lâm, "Analysis of the one price and two price '
        'mechanism in balancing market" (2023).',
        {
            "payments": payments.reset_index(),
            "prices": prices,
            "surplus": surplus.reset_index(),
            "nominations": nominations,
        },
        _claims(payments, surplus) + nomination_claims(nominations),
        [
            ("Balancing prices, USD/MWh", prices),
            (
                "Payments, USD",
                columns_of(
                    bars.rename(columns=lambda name: name.replace("_", " ")),
                    "Case and unit",
                    "Received, USD",
                    type="bar",
                ),
                payments,
            ),
            ("What the operator keeps, USD", surplus),
            nomination_section(nominations),
        ],
        [
            "P9 offers 20 MW upward. With the 30 MW of the paper's Table 4, case 1 would give "
            "38.5 in a2, against the paper's own 39.",
            "Case 3 has P11 at 0.8 of its schedule, as Table 5 needs, though Table 1 leaves "
            "that out.",
            "Long is paid. Equations 11, 13 and 15 have the opposite sign to Table 5.",
            "In case 3 any price from 33 to 34 supports a2's result; the rule `lowest` gives "
            "the paper's 33.",
            "Ties go by the units' order, and units have room to move up beyond their day-ahead "
            "offer.",
        ],
    )


def _claims(payments: pd.DataFrame, surplus: pd.DataFrame) -> list[Claim]:
    one, two = (", ".join(f"{amount:g}" for amount in surplus[rule]) for rule in RULES)
    same = sum(int((payments[rule] == payments[f"paper_{rule}"]).sum()) for rule in RULES)
    change = payments["two_price"] - payments["one_price"]
    losers = ", ".join(f"{unit} in case {case}" for case, unit in change[change < 0].index)
    return [
        Claim(
            "The payments are those of Table 5.",
            same == 2 * len(payments),
            f"{same} of {2 * len(payments)} are equal.",
        ),
        Claim(
            "Under one price, payments cancel out.",
            not surplus["one_price"].any(),
            f"The surpluses are {one}.",
        ),
        Claim(
            "Two prices leave the operator a surplus in some cases.",
            bool(surplus["two_price"].min() >= 0 and surplus["two_price"].any()),
            f"The surpluses are {two}.",
        ),
        Claim(
            "Two prices take away the gain from helping by accident.",
            bool(change.max() <= 0 and losers),
            f"Worse off: {losers}.",
        ),
    ]
