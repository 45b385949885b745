"""What unit4 earns under revenue support, as its offer moves away from its cost."""

import pandas as pd

from gateclock.reports.figure import columns_of
from gateclock_tools.progress_bar import progress
from gateclock_tools.studies.study import Claim, Study, keys_of, played

_COST = 600


def run() -> Study:
    keys, rows = keys_of("revenue-support-paper"), {}
    for offer in progress(range(550, 701, 10), "offers"):
        keys["units"]["unit4"]["price"] = offer
        ledger = played(keys)["ledger"].query("unit == 'unit4'")
        energy, contract = (
            ledger[ledger["kind"] == kind] for kind in ("energy", "revenue_support")
        )
        rows[offer] = {
            "sold_mwh": energy["quantity"].sum(),
            "contract": contract["amount"].sum(),
            "market_margin": energy["amount"].sum() - _COST * energy["quantity"].sum(),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("offer")
    table["total"] = table["contract"] + table["market_margin"]
    lines = table.drop(columns="sold_mwh").rename(columns={"market_margin": "market margin"})
    inputs = pd.DataFrame(
        {"figure": ["Best offer, RMB/MWh"], "ours": [table["total"].idxmax()], "paper": [_COST]}
    )
    return Study(
        "Revenue support and the incentive to bid at cost",
        'After Baike Chen, Yuxia Rong and Zhaoxia Jing, "Generation revenue regulation and '
        'incentive contract design in electricity market".',
        {"offers": table.reset_index()},
        _claims(table),
        [
            (
                "unit4's day",
                columns_of(lines, "unit4's offer, RMB/MWh", "RMB", mode="lines+markers"),
                table,
            ),
            ("Beside the paper", "Its other results are plots without numbers.", inputs),
        ],
        [
            "The paper's load curve is unpublished. Ours has its peak of 2,025 MW.",
            "Its total revenue is net of variable cost, and so is ours.",
            "The contract is monthly, and is settled here on the one day that the study has.",
            "The paper gives only the variable cost of 600 and the start-up cost of 3,000; the "
            "gas price and heat rate behind them are ours.",
            "Its IEEE 30-bus lines play no part in its results, and are left out.",
        ],
    )


def _claims(table: pd.DataFrame) -> list[Claim]:
    [at_cost] = table[table.index == _COST].to_dict("records")
    below, above = table[table.index < _COST], table[table.index > _COST]
    best = table["total"].idxmax()
    gains = above["market_margin"] > at_cost["market_margin"]
    exceptions = ", ".join(map(str, gains[~gains].index)) or "none"
    return [
        Claim(
            "Total revenue is highest when the unit offers its cost.",
            best == _COST,
            f"It is highest at {best}: {table['total'].max():,.0f} RMB.",
        ),
        Claim(
            "Offering below cost leaves the contract payment as it is.",
            bool((below["contract"] == at_cost["contract"]).all()),
            f"It is {below['contract'].min():,.0f} to {below['contract'].max():,.0f} RMB, and "
            f"{at_cost['contract']:,.0f} at cost.",
        ),
        Claim(
            "Offering above cost cuts the contract payment, even below zero.",
            bool(above["contract"].max() < at_cost["contract"] and above["contract"].min() < 0),
            f"It falls as far as {above['contract'].min():,.0f} RMB.",
        ),
        Claim(
            "Offering above cost raises the market margin.",
            bool(gains.all()),
            f"Offers at which it does not, as the unit sells too little: {exceptions}.",
        ),
    ]
