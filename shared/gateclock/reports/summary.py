"""A run in a few small tables."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from gateclock.domain.gate import ENERGY, RESERVE
from gateclock.domain.incident_log import Incident
from gateclock.domain.incidents import Outage
from gateclock.domain.scenario import Scenario
from gateclock.economics.profit import ledger_sums
from gateclock.economics.system import system_figures
from gateclock.economics.tables import daily_figures, totals
from gateclock.reports.outages import units_out
from gateclock.runs.frames import to_frame
from gateclock.runs.incident_log import incidents_of
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import RestoredDay

_READ = (
    "prices",
    "flows",
    "balancing",
    "gates",
    "market_prices",
    "trades",
    "clipped",
    "constraints",
    "outages",
    "late_results",
)
_KEYS = ["account", "kind"]


class Summary(NamedTuple):
    """`payments` is in minor units, by account and kind. `tables` are those that were read."""

    prices: pd.DataFrame
    congestion: pd.DataFrame
    imbalance: pd.DataFrame
    payments: pd.DataFrame
    gates: pd.DataFrame
    postings: int
    searches: pd.DataFrame
    markets: pd.DataFrame
    system: pd.DataFrame
    by_type: pd.DataFrame
    by_unit: pd.DataFrame
    limits: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    incidents: list[Incident]
    # The profit of each participant that has an external unit, by day.
    teams: pd.DataFrame
    # A row for each unit and cycle of an outage.
    out: pd.DataFrame


def summarise(run: RecordedRun) -> Summary:
    # Arrow reads without Python's lock.
    with ThreadPoolExecutor(2) as readers:
        sums = readers.submit(ledger_sums, run)
        tables = dict(zip(_READ, map(to_frame, readers.map(run.read, _READ)), strict=True))
    prices, gates, hours = tables["prices"], tables["gates"], run.scenario.cycle_minutes / 60
    searched = gates["search"].notna().any()
    tables["orders"] = to_frame(
        run.read("orders") if searched else run.read_day(run.days[0], "orders")
    )
    daily = daily_figures(run, sums.result())
    system = system_figures(run.scenario, daily, sums.result())
    of_units = daily[daily["unit"].notna()]
    return Summary(
        _prices(prices),
        _congestion(tables["flows"][tables["flows"]["line"].isna()], prices, hours),
        _imbalance(tables["balancing"], hours),
        _by_account_and_kind(sums.result()),
        _gates(gates),
        sum(sums.result()["amount_minor_count"].to_pylist()),
        _searches(gates, tables["orders"]),
        _markets(run, tables, hours),
        pd.DataFrame(system, index=pd.Index([run.scenario.name], name="scenario")),
        totals(run.scenario, of_units, ["type"]).set_index("type"),
        totals(run.scenario, of_units, ["unit"]).set_index("unit"),
        binding_limits(tables["constraints"], hours),
        tables,
        incidents_of(run),
        _teams(run.scenario, daily),
        units_out(run.timetable.world, run.days, _caused(run, tables["outages"])),
    )


def _caused(run: RecordedRun, outages: pd.DataFrame) -> list[Outage]:
    days = (day for day in run.days if day.date in set(outages["day"]))
    return [outage for day in days for outage in RestoredDay(run, day).incidents().outages]


def _teams(scenario: Scenario, daily: pd.DataFrame) -> pd.DataFrame:
    of_teams = daily[daily["participant"].isin(scenario.outsiders)].fillna({"cost": 0})
    profit = totals(scenario, of_teams, ["participant", "day"])
    return profit.pivot(index="participant", columns="day", values="profit")


def late_results_note(late: pd.DataFrame) -> str:
    return (
        f"The result of {late['auction'].iloc[0]} came too late for the balancing offers of "
        f"{len(late)} {'cycles' if len(late) > 1 else 'cycle'}, so their balancing price may be "
        "at the cap or floor. The payments at that price are flagged late_result. Lower the "
        "speed, or let the gate close earlier."
    )


def beyond_limits_note(scenario: Scenario, tables: dict[str, pd.DataFrame]) -> str | None:
    """A market's own product has limits of its own, and no ramps or lines."""
    listed = tables["market_prices"]
    energy = (tables["prices"], tables["balancing"], listed[listed["product"] == ENERGY.name])
    prices = pd.concat([table[["start", "price"]] for table in energy]).dropna()
    beyond = prices[~prices["price"].between(scenario.prices.floor, scenario.prices.cap)]
    if not (cycles := beyond["start"].nunique()):
        return None
    return (
        f"In {cycles:,} {'cycles' if cycles > 1 else 'cycle'} a price lies beyond the floor or the "
        "cap. Those limit bids. With ramps, lines or a domain, one more MWh can cost or save more "
        "than any one bid."
    )


def payments(run: RecordedRun) -> pd.DataFrame:
    """What each account received under each kind, in minor units."""
    return _by_account_and_kind(ledger_sums(run))


def _by_account_and_kind(sums: pa.Table) -> pd.DataFrame:
    return to_frame(sums).groupby(_KEYS)["amount_minor_sum"].sum().unstack(fill_value=0)


def in_currency(scenario: Scenario, minor: int) -> str:
    """An amount, exact at any size."""
    whole, rest = divmod(abs(minor), 10**scenario.decimals)
    decimals = f".{rest:0{scenario.decimals}}" if scenario.decimals else ""
    return f"{'-' if minor < 0 else ''}{whole:,}{decimals}"


def _prices(prices: pd.DataFrame) -> pd.DataFrame:
    marked = prices.assign(
        short=prices["status"] == "shortage", idle=prices["status"] == "no_trade"
    )
    return marked.groupby("zone", sort=False).agg(
        lowest=("price", "min"),
        mean=("price", "mean"),
        highest=("price", "max"),
        shortage_cycles=("short", "sum"),
        no_trade_cycles=("idle", "sum"),
    )


def _markets(run: RecordedRun, tables: dict[str, pd.DataFrame], hours: float) -> pd.DataFrame:
    """The prices and volumes of the markets under `markets`, by zone. A price is for one `per`."""
    prices, trades, clipped = tables["market_prices"], tables["trades"], tables["clipped"]
    labels = {name: market.label for name, market in run.timetable.markets.items()}

    def by_place(table: pd.DataFrame, values: "pd.Series[Any]") -> Any:
        label = table["market"].map(labels).fillna("SMP").astype(str)
        market = label + " " + table["product"].str.removeprefix("reserve_")
        market = market.str.replace(" (energy|redispatch)$", "", regex=True)
        return values.groupby((market + ", " + table["zone"]).rename("market"), sort=False)

    spread = by_place(prices, prices["price"]).agg(lowest="min", mean="mean", highest="max")
    units = {name: market.product.unit for name, market in run.timetable.markets.items()}
    spread.insert(0, "per", by_place(prices, prices["market"].map(units).fillna("MWh")).first())
    volumes = {
        "sold_mwh": by_place(trades, trades["mw"].clip(lower=0) * hours).sum(),
        "bought_mwh": by_place(trades, (-trades["mw"]).clip(lower=0) * hours).sum(),
        "clipped_mwh": by_place(clipped, clipped["mw"].abs() * hours).sum(),
    }
    if prices["unmet_mw"].notna().any():
        volumes["unmet_mwh"] = by_place(prices, prices["unmet_mw"] * hours).sum()
    if not spread["per"].isin([ENERGY.unit, RESERVE.unit]).all():
        volumes = {name.removesuffix("_mwh"): volume for name, volume in volumes.items()}
    spread["per"] = spread["per"].replace(RESERVE.unit, "MW and hour")
    table: pd.DataFrame = spread.assign(**volumes).fillna(dict.fromkeys(volumes, 0))
    return table


def congested(flows: pd.DataFrame, prices: pd.DataFrame) -> "pd.Series[bool]":
    """Where a link carries power to a dearer zone, so that it must be full."""
    price = prices.set_index(["start", "zone"])["price"]
    source, target = (
        price.reindex(pd.MultiIndex.from_frame(flows[["start", end]])).to_numpy()
        for end in ("from", "to")
    )
    return (flows["mw"] > 0) & (target > source)


def _congestion(flows: pd.DataFrame, prices: pd.DataFrame, hours: float) -> pd.DataFrame:
    marked = flows.assign(
        link=flows["from"] + " > " + flows["to"],
        mwh=flows["mw"] * hours,
        congested=congested(flows, prices),
    )
    return marked.groupby("link", sort=False).agg(
        mwh=("mwh", "sum"), peak_mw=("mw", "max"), congested_cycles=("congested", "sum")
    )


def binding_limits(constraints: pd.DataFrame, hours: float) -> pd.DataFrame:
    """The dearest first. `overload_mw` is the most that could not be relieved."""
    marked = constraints.assign(
        limit=constraints["name"]
        + (" without " + constraints["outage"]).fillna("")
        + ", "
        + constraints["market"],
        worth=constraints["shadow_price"] * constraints["limit_mw"] * hours,
        over=(constraints["mw"].abs() - constraints["limit_mw"].abs()).clip(lower=0).round(2),
    )
    limits = marked.groupby("limit").agg(
        cycles=("worth", "size"),
        limit_mw=("limit_mw", "max"),
        highest_shadow_price=("shadow_price", "max"),
        overload_mw=("over", "max"),
        worth=("worth", "sum"),
    )
    return limits.sort_values("worth", ascending=False).drop(columns="worth")


def _imbalance(balancing: pd.DataFrame, hours: float) -> pd.DataFrame:
    mwh = balancing["imbalance_mw"] * hours
    marked = balancing.assign(
        long=mwh.clip(lower=0), short=(-mwh).clip(lower=0), unmet=balancing["unmet_mw"] * hours
    )
    return marked.groupby("zone", sort=False).agg(
        long_mwh=("long", "sum"),
        short_mwh=("short", "sum"),
        unmet_mwh=("unmet", "sum"),
        mean_price=("price", "mean"),
    )


def _gates(gates: pd.DataFrame) -> pd.DataFrame:
    return gates.groupby("market", sort=False).agg(
        gates=("auction", "size"),
        accepted=("accepted", "sum"),
        refused=("refused", "sum"),
        median_lag_ms=("close_lag_ms", "median"),
        worst_lag_ms=("close_lag_ms", "max"),
        median_publish_ms=("publish_ms", "median"),
    )


def _searches(gates: pd.DataFrame, orders: pd.DataFrame) -> pd.DataFrame:
    """For each day with block or complex orders: what became of them, and how the search ended."""
    counts = orders.groupby(["day", "status"]).size().unstack(fill_value=0)
    return counts.join(gates.dropna(subset="search").set_index("day")[["search", "gap"]])
