"""Five plants' revenue with and without a contract for difference."""

from copy import deepcopy
from typing import Any

import pandas as pd

from gateclock.reports.figure import colour, figure, trace
from gateclock.reports.page import Section
from gateclock_tools.progress_bar import progress
from gateclock_tools.studies.study import Claim, Study, keys_of, played

PLANTS = ("EF1", "EF2", "EF3", "EF4", "EF5")
_SWEEPS: dict[str, tuple[str, tuple[Any, ...]]] = {
    "load": ("Load, MW", (250, 400, 600, 800, 1000, 1200, 1400)),
    "qc": ("Qc, % of the paper's", (0, 50, 100, 150)),
    "pc": ("Every plant's Pc, VND/kWh", (200, 300, 400, 420, 500)),
    "outage": ("Plants out", ("none", "EF2", "EF5", "EF2 and EF5")),
    "discount": ("Discount on all offers, VND/kWh", (0, 20, 40, 60, 80)),
    "withholding": ("Volume withheld from all bands, %", (0, 10, 20, 30, 40)),
}
# The paper's SMPs, and the two columns of its Table 4.
_SMP = {
    ("load", 250): 200,
    ("load", 800): 400,
    ("load", 1400): 500,
    ("outage", "EF2 and EF5"): 405,
    ("discount", 40): 360,
}
_SELLING = {
    "paper": (310.90, 404.41, 220, 435, 228),
    "paper_discounted": (398.18, 398.89, 398.18, 390, 396),
}


def _variant(base: dict[str, Any], **changes: Any) -> dict[str, Any]:
    """The paper's normal hour of 800 MW, with some changes."""
    keys = deepcopy(base) | {"cycles": 1}
    keys["units"]["load"]["forecast"] = changes.get("load", 800)
    for plant in PLANTS:
        unit, contract = keys["units"][plant], keys["contracts"][plant]
        unit["forecast"] = 0 if plant in changes.get("outage", "") else None
        for band in unit["bands"]:
            band["price"] = band["price"][0] - 1000 * changes.get("discount", 0)
            band["mw"] *= 1 - changes.get("withholding", 0) / 100
        contract["mw"] *= changes.get("qc", 100) / 100
        contract["price"] = 1000 * changes["pc"] if "pc" in changes else contract["price"]
    return keys


def _revenues(keys: dict[str, Any]) -> pd.DataFrame:
    """Each plant's revenue and selling price, in thousand VND and VND/kWh as the paper has them."""
    tables = played(keys)
    ledger, mw = tables["ledger"], tables["awards"].set_index("unit")["mw"]
    columns = {
        "mw": mw,
        "without_cfd": ledger[ledger["kind"] != "cfd"].groupby("unit")["amount"].sum() / 1000,
        "with_cfd": ledger.groupby("unit")["amount"].sum() / 1000,
    }
    frame = pd.DataFrame(columns).reindex(list(PLANTS)).fillna(0).rename_axis("plant")
    selling = frame["with_cfd"] / frame["mw"].where(frame["mw"] > 0)
    return frame.assign(smp=tables["prices"]["price"].iloc[0] / 1000, selling_price=selling)


def run() -> Study:
    base = keys_of("cfd-paper")
    points = [(name, value) for name, (_, values) in _SWEEPS.items() for value in values]
    cases = {
        point: _revenues(_variant(base, **dict([point]))) for point in progress(points, "cases")
    }
    tables = {
        name: pd.concat({value: cases[name, value] for value in values}, names=[name]).reset_index()
        for name, (_, values) in _SWEEPS.items()
    }
    smp = pd.DataFrame(
        [
            {
                "case": f"{_SWEEPS[point[0]][0]}: {point[1]}",
                "ours": cases[point]["smp"].iloc[0],
                "paper": paper,
            }
            for point, paper in _SMP.items()
        ]
    )
    selling = pd.DataFrame(
        {"ours": cases["load", 800]["selling_price"], "paper": _SELLING["paper"]}
    ).assign(
        ours_discounted=_revenues(_variant(base, discount=40, pc=400))["selling_price"],
        paper_discounted=_SELLING["paper_discounted"],
    )
    return Study(
        "A plant's revenue with and without a contract for difference",
        'After Doan Duc Tung and Luong Ngoc Toan, "Factors affecting the revenue of the '
        'electric factory in immediate market and through contract for difference" (2018).',
        tables | {"smp": smp, "selling_prices": selling.reset_index()},
        _claims(cases),
        [
            ("SMP, VND/kWh", smp),
            ("Selling prices of Table 4, VND/kWh", selling),
            *(_section(name, tables[name]) for name in _SWEEPS),
        ],
        [
            "Each MW of Table 1 is a band's own width. Read as cumulative, 800 MW would clear "
            "at 620 and not at the paper's 400.",
            "Capacity is paid on a second clearing with 3% more demand, which the paper's "
            "figures need and its text does not say.",
            "Table 4's second column comes out only with every Pc at 400, which the paper does "
            "not say. It cuts decimals off where we round.",
            "The paper gives no input for its SMP of 402 after withholding, so all plants "
            "withhold the same share here.",
            "Its IEEE 14-bus lines play no part in its results, and are left out.",
        ],
    )


def _section(name: str, table: pd.DataFrame) -> Section:
    traces = [
        trace(
            f"{plant} {label}",
            rows[name].tolist(),
            rows[column],
            mode="lines+markers",
            line={"color": colour(number), "dash": dash},
        )
        for number, (plant, rows) in enumerate(table.groupby("plant"))
        for column, label, dash in (
            ("with_cfd", "with", "solid"),
            ("without_cfd", "without", "dot"),
        )
    ]
    prices = ", ".join(f"{price:g}" for price in table.drop_duplicates(name)["smp"])
    title = _SWEEPS[name][0]
    return (
        title,
        f"SMP at each point, VND/kWh: {prices}.",
        figure(traces, title, "Revenue, thousand VND"),
    )


def _claims(cases: dict[tuple[str, Any], pd.DataFrame]) -> list[Claim]:
    def gain(*point: Any) -> "pd.Series[float]":
        return cases[point]["with_cfd"] - cases[point]["without_cfd"]

    def for_all(text: str, true: "pd.Series[bool]") -> Claim:
        exceptions = ", ".join(true[~true].index)
        return Claim(
            text, not exceptions, f"Not for {exceptions}." if exceptions else "For all five plants."
        )

    normal, out = cases["load", 800], cases["outage", "EF2 and EF5"]
    held, cheap = cases["withholding", 20], cases["discount", 40]
    smp = [case["smp"].iloc[0] for case in (normal, out, cheap, held)]
    lost = out["with_cfd"][["EF2", "EF5"]]
    return [
        for_all("At low load, a plant earns more with the contract.", gain("load", 250) > 0),
        for_all("At high load, a plant earns less with it.", gain("load", 1400) < 0),
        Claim(
            "With Pc at the market price, Qc does not matter.",
            not gain("pc", 420).any(),
            "Tested with Pc at SMP plus CAN, 420; at the SMP alone the plant pays CAN on Qc.",
        ),
        Claim(
            "An outage raises the SMP, and a plant that is out may have to pay.",
            bool(smp[1] > smp[0] and (lost < 0).all()),
            f"The SMP goes from {smp[0]:g} to {smp[1]:g}; EF2 gets {lost['EF2']:,.0f} and EF5 "
            f"{lost['EF5']:,.0f} thousand VND.",
        ),
        Claim(
            "A discount by all lowers the SMP, and withholding raises it.",
            bool(smp[2] < smp[0] < smp[3]),
            f"It is {smp[2]:g} at a discount of 40, and {smp[3]:g} with 20% withheld.",
        ),
    ]
