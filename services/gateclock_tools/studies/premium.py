"""Five feed-in premiums for solar and wind in two zones, with and without the link's limit."""

from typing import Any

import pandas as pd

from gateclock.reports.figure import columns_of
from gateclock.reports.page import Section
from gateclock_tools.studies.study import Claim, Study, keys_of, played

SCHEMES = ("fixed", "cycle", "day", "week", "month")
_GRIDS = ("without limit", "with limit")
_MILLION = 10**6
# The paper's Table 6, by cycle, day and month. It has no weekly row.
_PAPER = {
    ("without limit", "solar", "A1"): (0.17, 0.21, 0.22),
    ("without limit", "solar", "A2"): (0.17, 0.21, 0.22),
    ("with limit", "solar", "A1"): (0.18, 0.23, 0.23),
    ("with limit", "solar", "A2"): (0.16, 0.18, 0.19),
    ("without limit", "wind", "A1"): (0.23, 0.19, 0.17),
    ("without limit", "wind", "A2"): (0.23, 0.19, 0.17),
    ("with limit", "wind", "A1"): (0.26, 0.20, 0.20),
    ("with limit", "wind", "A2"): (0.20, 0.18, 0.17),
}


def run(days: int = 30) -> Study:
    base, rows, prices = keys_of("premium-paper"), list[dict[str, Any]](), dict[str, Any]()
    # A premium does not move a bid, so one run can carry all five schemes side by side.
    contracts = {
        f"{terms['unit']} {scheme}": terms
        | ({"floor": None, "cap": None} if scheme == "fixed" else {"window": scheme})
        for terms in base["contracts"].values()
        for scheme in SCHEMES
    }
    for grid, links in zip(
        _GRIDS, ([link | {"mw": 10**6} for link in base["links"]], base["links"]), strict=True
    ):
        tables = played(
            base | {"days": days, "contracts": contracts, "links": links}, f"days {grid}"
        )
        daily = tables["prices"].groupby(["day", "zone"])["price"].mean().unstack() / _MILLION
        prices |= {f"{zone} {grid}": daily[zone] for zone in daily}
        rows += [
            {"grid": grid} | _average(tables["ledger"], base["units"][terms["unit"]], name, terms)
            for name, terms in contracts.items()
        ]
    table = pd.DataFrame(rows)
    paper = {
        (*case, scheme): value
        for case, values in _PAPER.items()
        for scheme, value in zip(("cycle", "day", "month"), values, strict=True)
    }
    table["paper_premium"] = [
        paper.get(key)
        for key in table[["grid", "type", "zone", "scheme"]].itertuples(index=False, name=None)
    ]
    daily_prices = pd.DataFrame(prices).rename_axis("day")
    return Study(
        "Feed-in premiums with a cap and a floor",
        'After Le Hong Lam, Le Quang Son and Nguyen Tan Thanh, "Propose an incentive '
        'methodology of renewable energy to participate in competitive electricity market" '
        "(2023). Figures are in million VND/MWh.",
        {"premiums": table, "daily_prices": daily_prices.reset_index()},
        _claims(table),
        [
            ("Daily average price", columns_of(daily_prices, "Day", "Million VND/MWh")),
            *(_section(table, kind) for kind in ("solar", "wind")),
            ("Beside the paper's Table 6", table),
        ],
        [
            "The paper's bids are unpublished, so this month is our own, and its premiums "
            "cannot be expected to equal the paper's.",
            "Our average premium is what was paid, per MWh produced. The paper averages over "
            "time, which for solar includes the night.",
            'The paper writes "lower than CAP" before equations 10, 14 and 18, where it means '
            "the floor.",
            "Its equation 2 multiplies each zone's balance by price; ours balances MW.",
            "Weeks start on Monday, so the month's first and last are cut short.",
        ],
    )


def _average(
    ledger: pd.DataFrame, unit: dict[str, Any], name: str, terms: dict[str, Any]
) -> dict[str, Any]:
    postings = ledger[ledger["unit"] == terms["unit"]]
    market = postings[postings["contract"] == ""]
    # Its award, its activations and its imbalance add up to what it produced.
    scale = market["quantity"].sum() * _MILLION
    paid = postings["amount"][postings["contract"] == name].sum()
    return {
        "type": unit["type"],
        "zone": unit["zone"],
        "scheme": name.split()[-1],
        "reference": terms["reference"] / _MILLION,
        "income": round((market["amount"].sum() + paid) / scale, 5),
        "premium": round(paid / scale, 5),
    }


def _section(table: pd.DataFrame, kind: str) -> Section:
    rows = table[table["type"] == kind]
    bars = rows.assign(case=rows["zone"] + " " + rows["grid"]).pivot(
        index="case", columns="scheme", values="premium"
    )
    return f"Average premium for {kind}", columns_of(
        bars[list(SCHEMES)], "Zone and link", "Million VND/MWh", type="bar"
    )


def _claims(table: pd.DataFrame) -> list[Claim]:
    away = table.assign(away=(table["premium"] - table["reference"]).abs())
    distance = away.pivot(index=["grid", "type", "zone"], columns="scheme", values="away")[
        list(SCHEMES[1:])
    ]
    means = ", ".join(f"{scheme} {value:.3f}" for scheme, value in distance.mean().items())
    steady = (distance.diff(axis=1).fillna(0) <= 0).all(axis=1)
    income = table[table["grid"] == _GRIDS[1]].pivot(
        index=["type", "scheme"], columns="zone", values="income"
    )
    gap = (income["A2"] - income["A1"]).abs().unstack()[list(SCHEMES)]
    claims = [
        Claim(
            "Longer windows keep the premium nearer the reference, on average.",
            bool(distance.mean().is_monotonic_decreasing),
            f"Mean distance: {means}.",
        ),
        Claim(
            "They do so for every plant, at every step in length.",
            bool(steady.all()),
            f"True for {steady.sum()} of {len(steady)} plants and grids.",
        ),
    ]
    for kind, gaps in gap.iterrows():
        text = f"With the link's limit, cap and floor narrow {kind}'s income gap between the zones."
        shown = ", ".join(f"{scheme} {value:.3f}" for scheme, value in gaps.items())
        claims.append(
            Claim(text, bool((gaps.drop("fixed") < gaps["fixed"]).all()), f"The gap: {shown}.")
        )
    return claims
