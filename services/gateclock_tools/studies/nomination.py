"""What a retailer earns by buying more or less than its customers use, under one price and two."""

from typing import Any

import pandas as pd

from gateclock.reports.figure import columns_of
from gateclock.reports.page import Section
from gateclock_tools.progress_bar import progress
from gateclock_tools.studies.study import Claim, played

_RULES = ("one_price", "two_price")
_USED_MW = 50
_NOMINATED_MW = (30, 40, 50, 60, 70)
# What the rest of the zone buys, of the 1,000 MW that it uses on average.
_ZONES = {"even": 1000, "mostly short": 970}
_DAYS = 4


def _load(used_mw: float, bought_mw: float, error: float) -> dict[str, Any]:
    bids = [{"buy": [(period, 1000, bought_mw) for period in range(1, 25)]}]
    keys = {"zone": "z", "type": "demand", "controllable": False}
    return keys | {"forecast": used_mw, "error": error, "bids": bids}


def _paid(rule: str, zone: str, nominated_mw: float) -> float:
    """What the retailer pays per MWh used, when day-ahead costs 50 and balancing 40 or 60."""
    flexibility = {"up_mw": 300, "down_mw": 300, "spread": 0.2}
    units = {
        "plant": {"zone": "z", "capacity_mw": 2000, "price": 50, "flexibility": flexibility},
        "others": _load(1000, _ZONES[zone], error=0.03),
        "retailer": _load(_USED_MW, nominated_mw, error=0),
    }
    keys = {"zones": ["z"], "days": _DAYS, "imbalance": {"pricing": rule}, "units": units}
    ledger = played(keys)["ledger"]
    return float(-ledger["amount"][ledger["unit"] == "retailer"].sum() / (_USED_MW * 24 * _DAYS))


def nomination_table() -> pd.DataFrame:
    cases = [(rule, zone, mw) for rule in _RULES for zone in _ZONES for mw in _NOMINATED_MW]
    paid = {case: _paid(*case) for case in progress(cases, "nominations")}
    rows = [
        (rule, zone, mw, round(cost, 4), round(paid[rule, zone, _USED_MW] - cost, 4))
        for (rule, zone, mw), cost in paid.items()
    ]
    return pd.DataFrame(
        rows, columns=["rule", "zone", "nominated_mw", "paid_per_mwh", "gain_per_mwh"]
    )


def nomination_section(table: pd.DataFrame) -> Section:
    cases = table.assign(case=table["rule"].str.replace("_", " ") + ", zone " + table["zone"])
    gains = cases.pivot(index="nominated_mw", columns="case", values="gain_per_mwh")
    return (
        "What nominating too much or too little earns",
        f"A retailer's customers use {_USED_MW} MW whatever it nominates, that is, buys day-ahead. "
        "Power costs 50 USD/MWh day-ahead, 60 in balancing when the zone is short, and 40 when it "
        f"is long. The rest of the zone strays at random for {_DAYS} days, either around what it "
        "bought or mostly above it. The gain is counted from what a true nomination pays. This "
        "market is ours, and not the paper's.",
        columns_of(gains, "Nominated, MW", "Gain, USD for each MWh used", mode="lines+markers"),
        gains,
    )


def nomination_claims(table: pd.DataFrame) -> list[Claim]:
    wrong = table[table["nominated_mw"] != _USED_MW]
    gain = wrong.set_index(["rule", "zone", "nominated_mw"])["gain_per_mwh"].sort_index()
    short, two = gain.loc[("one_price", "mostly short")], gain.loc["two_price"]
    return [
        Claim(
            "Under one price, a wrong nomination pays if it goes against the zone's usual error.",
            bool(short.max() > 0 and short.idxmax() > _USED_MW),
            f"In a zone that is mostly short, nominating {short.idxmax()} MW for {_USED_MW} gains "
            f"{short.max():.2f} USD/MWh.",
        ),
        Claim(
            "Under two prices, no wrong nomination pays.",
            bool(two.max() < 0),
            f"Each loses, from {-two.max():.2f} to {-two.min():.2f} USD/MWh.",
        ),
    ]
