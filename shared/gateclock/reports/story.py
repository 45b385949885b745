"""What happened in a run, in a few sentences and figures."""

from collections.abc import Iterator
from math import isnan

import pandas as pd

from gateclock.domain.scenario import Scenario
from gateclock.reports.summary import Summary

_SIZES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
_MOST_SOURCES = 3


def size_of(amount: float) -> tuple[float, str]:
    """The power of a thousand in which an amount is easily read, and its name."""
    return next(((size, name) for size, name in _SIZES if abs(amount) >= 100 * size), (1, ""))


def in_words(amount: float) -> str:
    """
    >>> [in_words(amount) for amount in (12.5, 9876, 23_456, -1_234_567, 4.2e12)]
    ['12.5', '9,876', '23,456', '-1.23 million', '4.2 trillion']
    """
    for size, name in _SIZES[:-1]:
        if abs(amount) >= size:
            return f"{float(f'{amount / size:.3g}'):g} {name}"
    return f"{amount + 0:,.0f}" if abs(amount) >= 300 else f"{round(amount, 2) + 0:g}"


def key_figures(scenario: Scenario, summary: Summary) -> list[tuple[str, str, str]]:
    """Each as its name, value and unit."""
    system, currency, by_type = summary.system.iloc[0], scenario.currency, summary.by_type
    used = by_type[by_type.index == "demand"]
    made_whole = summary.payments.get("make_whole", pd.Series([0])).clip(lower=0).sum()
    figures = [
        ("Mean price", summary.tables["prices"]["price"].mean(), f"{currency}/MWh"),
        ("Consumed", -used["metered_mwh"].sum(), "MWh"),
        ("Consumers paid", system["consumer_cost_per_mwh"], f"{currency}/MWh"),
        ("Cost of production", system["production_cost"], currency),
        ("Producers' profit", by_type.drop(used.index)["profit"].sum(skipna=False), currency),
        ("Make-whole", made_whole / 10**scenario.decimals or float("nan"), currency),
        ("Net support", system["support_cost"] or float("nan"), currency),
        ("CO2", by_type["co2_t"].sum() or float("nan"), "t"),
    ]
    known = (
        (name, f"{in_words(value)} {unit}") for name, value, unit in figures if not isnan(value)
    )
    return [(name, *text.partition(" ")[::2]) for name, text in known]


def story(scenario: Scenario, summary: Summary) -> list[str]:
    parts = (_prices, _sources, _limits, _trouble)
    return [sentence for part in parts for sentence in part(scenario, summary)]


def clock_time(start: pd.Timestamp) -> str:
    return f"{start:%H:%M} on {start.day} {start:%B}"


def _prices(scenario: Scenario, summary: Summary) -> Iterator[str]:
    prices = summary.tables["prices"].dropna(subset="price")
    if prices.empty:
        yield "Nothing was traded day-ahead."
        return
    low, peak = prices["price"].min(), prices.nlargest(1, "price").iloc[0]
    unit, where = f"{scenario.currency}/MWh", f" in {peak['zone']}" if scenario.zones[1:] else ""
    if low == peak["price"]:
        yield f"The day-ahead price was {in_words(low)} {unit} throughout."
    else:
        yield (
            f"Day-ahead prices ran from {in_words(low)} to {in_words(peak['price'])} {unit}, "
            f"and peaked{where} at {clock_time(peak['start'])}."
        )


def _sources(_: Scenario, summary: Summary) -> Iterator[str]:
    mwh = summary.by_type["metered_mwh"].drop(["demand", "storage"], errors="ignore")
    shares = (mwh[mwh > 0] / mwh[mwh > 0].sum()).nlargest(_MOST_SOURCES)
    shares = shares.rename({"other": "other plants"})
    if len(shares) and list(shares.index) != ["other plants"]:
        *first, last = (f"{name} {share:.0%}" for name, share in shares.items())
        yield f"The power came from {', '.join(first)}{' and ' if first else ''}{last}."


def _limits(_: Scenario, summary: Summary) -> Iterator[str]:
    full = summary.congestion["congested_cycles"]
    if len(summary.limits):
        name, cycles = summary.limits.index[0], summary.limits["cycles"].iloc[0]
        yield f"The limit that mattered most was {name.rpartition(', ')[0]}, in {_cycles(cycles)}."
    elif full.any():
        link = str(full.idxmax()).replace(" > ", " to ")
        yield f"The link from {link} was full in {_cycles(full.max())}, which parted the prices."


def _trouble(scenario: Scenario, summary: Summary) -> Iterator[str]:
    system, balancing = summary.system.iloc[0], summary.tables["balancing"]
    first = summary.out.drop_duplicates("unit")
    if len(first) > _MOST_SOURCES:
        yield f"{len(first):,} units had outages."
    else:
        for unit, start in zip(first["unit"], first["start"], strict=True):
            yield f"The unit {unit} went out at {clock_time(start)}."
    if system["shed_mwh"] > 0:
        yield f"Supply fell short, and {in_words(system['shed_mwh'])} MWh of demand were shed."
    if len(unmet := balancing[balancing["unmet_mw"] > 0]):
        price = max(unmet["price"], key=abs)
        yield (
            f"Balancing offers fell short in {_cycles(unmet['start'].nunique())}, and that price "
            f"went to {in_words(price)} {scenario.currency}/MWh."
        )
    if system["curtailed_mwh"] >= 1:
        yield f"{in_words(system['curtailed_mwh'])} MWh of wind and sun went unused."


def _cycles(count: int) -> str:
    return f"{count:,} {'cycle' if count == 1 else 'cycles'}"
