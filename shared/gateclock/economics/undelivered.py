"""What the cycles that are traded and not yet settled are expected to bring."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from gateclock.domain.book import Floats, Ints
from gateclock.domain.calendar import Day
from gateclock.domain.incidents import Incidents
from gateclock.domain.logs import SETTLEMENT
from gateclock.domain.money import KW_PER_MW, all_to_kw
from gateclock.domain.position import Position
from gateclock.domain.results import BalancingResult, Readings, Telemetry
from gateclock.economics.energy import cells_of, prices_by_unit
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.restore import RestoredDay
from gateclock.settlement.catalog import contracts_of
from gateclock.settlement.facts import Facts, Inputs

_EVER = 2**62


class Undelivered(NamedTuple):
    """`lacking_mw` is by period and unit: what a unit has traded and cannot deliver."""

    revenue_minor: Ints
    lacking_mw: Floats


def undelivered(run: RecordedRun, day: Day, incidents: Incidents) -> Undelivered:
    """Trades count at their prices. What a unit cannot give is bought back at its zone's."""
    scenario, first = run.scenario, max(0, run.head(SETTLEMENT) - day.cycles.start)
    position_mw, worth = np.zeros((2, len(day.cycles), len(scenario.fleet)))
    awards, trades = (run.read_day(day, name) for name in ("awards", "trades"))
    price, cells = prices_by_unit(run, day), cells_of(run, awards)
    sold_mw = np.where(pc.equal(awards["side"], "sell"), 1, -1) * awards["mw"].to_numpy()
    own_price = awards["own_price"].to_numpy()
    np.add.at(position_mw, cells, sold_mw)
    np.add.at(worth, cells, sold_mw * np.where(np.isnan(own_price), price[cells], own_price))
    cells, traded_mw = cells_of(run, trades), trades["mw"].to_numpy()
    markets = run.timetable.markets
    is_energy = [markets[name].product.moves_energy for name in trades["market"].to_pylist()]
    np.add.at(position_mw, cells, np.where(is_energy, traded_mw, 0))
    np.add.at(worth, cells, traded_mw * trades["price"].to_numpy())
    output_kw = _deliverable_kw(run, day, all_to_kw(position_mw), incidents)
    lacking_mw = position_mw - output_kw / KW_PER_MW
    lacking_mw[:first] = 0
    # Power that was bought and cannot be taken is worth nothing, as it may find no buyer.
    undone = lacking_mw * np.where(lacking_mw > 0, price, np.minimum(price, 0))
    amount = (worth - undone)[first:].sum(axis=0) * scenario.cycle_minutes / 60
    minor = np.rint(amount * 10**scenario.decimals).astype(np.int64)
    if scenario.rounds and scenario.contracts:
        minor += _contracts_minor(run, day, first, output_kw)
    return Undelivered(minor, lacking_mw)


def _deliverable_kw(run: RecordedRun, day: Day, wanted_kw: Ints, incidents: Incidents) -> Ints:
    """By the day-ahead forecast and the announced outages, whatever the units' state."""
    world, fleet = run.timetable.world, run.scenario.fleet
    cycles = world.cycles(day)
    out = np.zeros(wanted_kw.shape, dtype=bool)
    if incidents.outages:
        out = np.array([fleet.among(incidents.units_out(c.start_us, _EVER)) for c in cycles])
    known = world.expected(day, slice(None), 0, out)
    return world.plants.capability(day, slice(None), known).nearest_kw(wanted_kw)


def _contracts_minor(run: RecordedRun, day: Day, first: int, output_kw: Ints) -> Ints:
    """What the contracts that pay by the cycle would give the units' owners."""
    scenario, fleet = run.scenario, run.scenario.fleet
    result, minor = RestoredDay(run, day).day_ahead(), np.zeros(len(fleet), dtype=np.int64)
    contracts = [terms for terms in contracts_of(scenario).values() if terms.holds_on(day.date)]
    none = [0] * len(scenario.zones)
    for offset, cycle in list(enumerate(scenario.calendar.cycles_of(day)))[first:]:
        price, kw = result.schedules[offset].price, output_kw[offset]
        balancing = BalancingResult(
            intake=result.intake, imbalance_kw=none, price=price, unmet_kw=none, activations=[]
        )
        position = Position(kw, fleet.zeros, fleet.zeros, fleet.zeros)
        metering = Telemetry.missing(fleet), Readings(kw, fleet.everyone, [], None)
        facts = Facts(scenario, cycle, Inputs(result, balancing, *metering, position, {}), {})
        for contract in contracts:
            member = scenario.members[contract.unit]
            postings = (p for entry in contract.settle(facts) for p in entry.postings)
            minor[member.number] += sum(p.amount for p in postings if p.account == member.account)
    return minor
