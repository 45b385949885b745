"""From a run folder's tables back to the records that they were written from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gateclock.domain.bids import Arrival
from gateclock.domain.book import Binding, Flags, Ints, Status
from gateclock.domain.calendar import Day
from gateclock.domain.commitment import Commitment
from gateclock.domain.errors import InputError
from gateclock.domain.gate import Gate
from gateclock.domain.incidents import Incidents, Outage
from gateclock.domain.logs import BALANCING, DAY_AHEAD, READINGS, TELEMETRY
from gateclock.domain.market_results import ListedResult, Traded, TradedCycle
from gateclock.domain.results import (
    LIMITS,
    Activation,
    BalancingResult,
    DayAheadResult,
    Flow,
    Intake,
    OrderResult,
    Readings,
    Revision,
    Schedule,
    Search,
    Telemetry,
    Trade,
)
from gateclock.domain.selection import select_bids
from gateclock.domain.state import LONG_AGO, State
from gateclock.domain.units import UNLIMITED_KW
from gateclock.engine.past import StepPast
from gateclock.engine.record import DayRecord
from gateclock.engine.steps import Stage, Step
from gateclock.markets.central.look_ahead import cycles_ahead
from gateclock.markets.day_ahead import DayAheadAuction
from gateclock.runs.recorded import RecordedRun
from gateclock.runs.tables.catalog import TABLES

Row = dict[str, Any]

_LET_IN = ("used", "replaced", "malformed")
_NOT_RESTORED = Intake(used=[], malformed={}, standing=[], digest="")


def restore_days(run: RecordedRun, *, with_bids: bool) -> Iterator[DayRecord]:
    """Each recorded day's inputs and results, without its entries, intakes and timings."""
    price_before = None
    for day in run.days:
        restored = RestoredDay(run, day)
        try:
            results = restored.results(price_before)
            arrivals = restored.arrivals if with_bids else {}
            incidents = restored.incidents()
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{run.place(day)}: its tables do not fit the scenario ({error!r}); "
                "the run folder is damaged"
            ) from None
        price_before = results[DAY_AHEAD][0].schedules[-1].price
        yield DayRecord(day, results, arrivals, incidents=incidents)


class RestoredDay:
    """One day's results as far as they have come. Each column's kind gives the engine's values."""

    def __init__(self, run: RecordedRun, day: Day) -> None:
        self._run, self._day, self._scenario = run, day, run.scenario
        self._shape = (len(day.cycles), len(run.scenario.fleet))

    def results(self, price_before: list[int] | None = None) -> dict[str, list[Any]]:
        """Every log's items but the ledger's."""
        day_ahead, timetable = self.day_ahead(price_before), self._run.timetable
        market = timetable.markets[DAY_AHEAD]
        if isinstance(market, DayAheadAuction) and market.keeps_offers:
            gate = timetable.gate(DAY_AHEAD, self._day.index)
            bids = select_bids(self._scenario, gate, self.arrivals[gate.auction])
            day_ahead = market.with_bids(day_ahead, bids.book)
        telemetry, readings = self._metering()
        return {
            DAY_AHEAD: [day_ahead],
            **self._listed_markets(),
            TELEMETRY: telemetry,
            BALANCING: self._balancing(),
            READINGS: readings,
        }

    def trading(self, *, with_balancing: bool) -> StepPast:
        """The day's auctions as a step would see them, for their positions and flows."""
        timetable, day = self._run.timetable, self._day
        results: dict[str, list[Any]] = {DAY_AHEAD: [self.day_ahead()], **self._listed_markets()}
        if with_balancing:
            results[BALANCING] = self._balancing()
        firsts = {log: timetable.indices(log, day).start for log in results}
        counts = {log: firsts[log] + len(items) for log, items in results.items()}
        step = Step("", 0, 0, Stage.SETTLEMENT, day, day.cycles, waits_for=counts)
        return StepPast(timetable, step, lambda log, index: results[log][index - firsts[log]])

    def _columns(self, name: str) -> dict[str, Any]:
        return TABLES[name].restore(self._scenario, self._run.read_day(self._day, name))

    def _rows(self, name: str) -> list[Row]:
        columns = self._columns(name)
        lists = (cells if isinstance(cells, list) else cells.tolist() for cells in columns.values())
        return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

    def _by_period(self, name: str, column: str = "period") -> list[list[Row]]:
        periods: list[list[Row]] = [[] for _ in self._day.cycles]
        for row in self._rows(name):
            periods[row[column] - 1].append(row)
        return periods

    def _by_unit(
        self,
        columns: Mapping[str, Any],
        name: str,
        rows: Flags | slice = slice(None),
        empty: int = 0,
    ) -> tuple[Ints, Flags]:
        """One column by period and unit, and which cells have a value."""
        cells = np.array(columns["period"], dtype=np.int64)[rows] - 1, columns["unit"][rows]
        values, given = np.full(self._shape, empty), np.zeros(self._shape, dtype=bool)
        values[cells] = columns[name].filled(empty)[rows]
        given[cells] = ~np.ma.getmaskarray(columns[name])[rows]
        return values, given

    def day_ahead(self, price_before: list[int] | None = None) -> DayAheadResult:
        awards, zeros = self._columns("awards"), self._scenario.fleet.zeros
        is_sale = np.array([side == "sell" for side in awards["side"]], dtype=bool)
        sell_kw, sells = self._by_unit(awards, "mw", is_sale)
        buy_kw, buys = self._by_unit(awards, "mw", ~is_sale)
        capacity_kw, _ = self._by_unit(awards, "capacity_mw", is_sale)
        clipped_kw, clipped_buy_kw = np.zeros((2, *self._shape), dtype=np.int64)
        auction = self._run.timetable.gate(DAY_AHEAD, self._day.index).auction
        for row in self._market_rows[auction]["clipped"]:
            side = clipped_kw if row["mw"] > 0 else clipped_buy_kw
            side[row["period"] - 1, self._scenario.fleet.numbers[row["unit"]]] = abs(row["mw"])
        limits = defaultdict[str, list[Row]](list)
        for row in self._rows("constraints"):
            limits[row["market"]].append(row)
        schedules = []
        for offset, (prices, flows) in enumerate(
            zip(self._by_period("prices"), self._by_period("flows"), strict=True)
        ):
            by_zone = {row["zone"]: row for row in prices}
            zones = [by_zone[zone] for zone in range(len(self._scenario.zones))]
            schedule = Schedule(
                price=[int(row["settlement_price"]) for row in zones],
                status=[Status[row["status"].upper()].value for row in zones],
                flow_kw=[int(row["mw"]) for row in flows if row["line"] is None],
                sells=sells[offset],
                sell_kw=sell_kw[offset],
                buys=buys[offset],
                buy_kw=buy_kw[offset],
                unserved_kw=zeros,
                clipped_kw=clipped_kw[offset],
                clipped_buy_kw=clipped_buy_kw[offset],
                capacity_kw=capacity_kw[offset] if self._scenario.has_capacity_schedule else None,
            )
            schedules.append(schedule)
        return DayAheadResult(
            intake=_NOT_RESTORED,
            schedules=schedules,
            price_before=price_before,
            search=self._search(),
            commitment=self._commitment() if self._scenario.is_central else None,
            binding=[
                Binding(row["period"] - 1, *(row[key] for key in _BINDING))
                for row in limits[DAY_AHEAD]
            ],
        )

    def _commitment(self) -> Commitment:
        columns, fleet = self._columns("commitment"), self._scenario.fleet
        cost, counts = self._by_unit(columns, "offered_cost")
        on, ahead = np.zeros(self._shape, dtype=bool), self._columns("look_ahead")
        on[np.array(columns["period"], dtype=np.int64) - 1, columns["unit"]] = columns["on"]
        periods = len(cycles_ahead(self._run.timetable.world, self._day))
        on_ahead = np.zeros((periods, len(fleet)), dtype=bool)
        on_ahead[np.array(ahead["next_period"], dtype=np.int64) - 1, ahead["unit"]] = True
        return Commitment(
            on=on,
            reserve_kw=self._by_unit(columns, "reserve_mw")[0],
            reserve_price=self._by_unit(columns, "reserve_price")[0].max(axis=1),
            cost=cost,
            counts=counts,
            ahead=on_ahead,
            minutes=fleet.zeros,
            started_on={},
        )

    def _search(self) -> Search | None:
        rows = self._rows("orders")
        orders = [OrderResult._make(row[key] for key in OrderResult._fields) for row in rows]
        searched = orders or self._scenario.is_central
        endings = self._run.read_day(self._day, "gates", ["search", "gap"]) if searched else None
        if not endings:
            return None
        # The day-ahead auction is the first of a day's gates.
        return Search(orders, endings["search"][0].as_py() == "stopped", endings["gap"][0].as_py())

    @cached_property
    def _market_rows(self) -> dict[str, dict[str, list[Row]]]:
        """By auction and table."""
        rows = defaultdict[str, dict[str, list[Row]]](lambda: defaultdict(list))
        for table in ("trades", "market_prices", "market_flows", "clipped"):
            for row in self._rows(table):
                rows[row["auction"]][table].append(row)
        return rows

    def _cleared_gates(self, log: str) -> Iterator[Gate]:
        timetable = self._run.timetable
        indices = timetable.indices(log, self._day)
        for index in range(indices.start, min(indices.stop, self._run.head(log))):
            yield timetable.gate(log, index)

    def _listed_markets(self) -> dict[str, list[ListedResult]]:
        results: dict[str, list[ListedResult]] = {}
        for log, market in self._run.timetable.market_of.items():
            if issubclass(kind := market.result_type, ListedResult):
                items = results[log] = []
                for gate in self._cleared_gates(log):
                    before = items[-1] if items else None
                    items.append(kind.restored(_NOT_RESTORED, gate, self._traded(gate), before))
        return results

    def _traded(self, gate: Gate) -> Traded:
        rows, zones = self._market_rows[gate.auction], len(self._scenario.zones)
        traded: dict[str, dict[int, TradedCycle]] = {}

        def cycle_of(row: Row) -> TradedCycle:
            cycles = traded.setdefault(row.get("product", gate.product.name), {})
            if (offset := gate.periods.index(row["period"])) not in cycles:
                cycles[offset] = TradedCycle([None] * zones, trades=[], flows=[], clipped=[])
            return cycles[offset]

        for row in rows["market_prices"]:
            cycle_of(row).price[row["zone"]] = row["price"]
            if row["unmet_mw"] is not None:
                cycle_of(row).unmet_kw.append(row["unmet_mw"])
        for row in rows["trades"]:
            cycle_of(row).trades.append(Trade(row["unit"], int(row["mw"]), int(row["price"])))
        for row in rows["market_flows"]:
            cycle_of(row).flows.append(_flow(row))
        for row in rows["clipped"]:
            cycle_of(row).clipped.append(Trade(row["unit"], int(row["mw"])))
        return traded

    def _balancing(self) -> list[BalancingResult]:
        by_period = zip(self._by_period("balancing"), self._by_period("activations"), strict=True)
        return [
            BalancingResult(
                intake=_NOT_RESTORED,
                imbalance_kw=[int(row["imbalance_mw"]) for row in zones],
                price=[int(row["price"]) for row in zones],
                unmet_kw=[int(row["unmet_mw"]) for row in zones],
                activations=[
                    Activation(row["unit"], int(row["mw"]), int(row["offer_price"]))
                    for row in moves
                ],
                direction=[row["direction"] for row in zones if row["direction"] is not None],
                exchanged=list(map(_flow, self._market_rows[gate.auction]["market_flows"])),
            )
            for gate, (zones, moves) in zip(self._cleared_gates(BALANCING), by_period, strict=False)
        ]

    def _metering(self) -> tuple[list[Telemetry], list[Readings]]:
        columns, days = self._columns("readings"), self._scenario.calendar.days
        deviation_kw, has_deviation = self._by_unit(columns, "deviation_mw")
        limits_kw = [
            self._by_unit(columns, name, empty=UNLIMITED_KW)[0]
            for name in ("available_mw", "up_mw", "down_mw")
        ]
        shed_kw, _ = self._by_unit(columns, "shed_mw")
        came = [bool(row.any()) for row in has_deviation]
        late = [
            [
                Revision(days[r["day"]].cycles[r["period"] - 1], r["unit"], int(r["metered_mw"]))
                for r in rows
            ]
            for rows in self._by_period("late_readings", "came_period")
        ]
        lowest_kw, _ = self._by_unit(columns, "lowest_mw", empty=-UNLIMITED_KW)
        highest_kw, _ = self._by_unit(columns, "highest_mw", empty=UNLIMITED_KW)
        codes = np.ma.array([LIMITS.index(name or "") for name in columns["limit"]], dtype=np.int64)
        limit, _ = self._by_unit({**columns, "limit": codes}, "limit")
        metered = self._by_unit(columns, "metered_mw")
        telemetry: tuple[Any, ...] = (
            deviation_kw,
            *limits_kw,
            shed_kw,
            lowest_kw,
            highest_kw,
            limit,
            came,
        )
        return (
            list(map(Telemetry, *telemetry)),
            list(map(Readings, *metered, late, self._states(columns, *metered))),
        )

    def _states(self, columns: Mapping[str, Any], kw: Ints, came: Flags) -> list[State | None]:
        """A folder of before version 3 has only the readings to tell a plant's output."""
        charge, has_charge = self._by_unit(columns, "charge_mwh")
        output_kw, has_output = self._by_unit(columns, "output_mw")
        minutes, _ = self._by_unit(
            {**columns, "minutes": _masked(columns["minutes_on_or_off"])}, "minutes", empty=LONG_AGO
        )
        if not has_output.any() and not self._run.records("readings", "output_mw"):
            output_kw, has_output = kw, came & self._scenario.fleet.has_plant_state
        given = [row.any() for row in has_charge | has_output]
        return [
            State(*state) if is_given else None
            for is_given, *state in zip(given, charge, output_kw, minutes, strict=True)
        ]

    @cached_property
    def arrivals(self) -> dict[str, list[Arrival]]:
        gates = self._run.timetable.gates_of(self._day)
        arrivals: dict[str, list[Arrival]] = {gate.auction: [] for gate in gates}
        columns = self._columns("bids")
        names = ("auction", "status", "reason", "unit", "id", "received_at", "wall_us", "bid")
        for auction, status, reason, *fields in zip(*(columns[n] for n in names), strict=True):
            if status != "standing":
                refusal = () if status in _LET_IN else (status, reason)
                arrivals[auction].append(Arrival(*fields, *refusal))
        return arrivals

    def incidents(self) -> Incidents:
        outages, late = self._rows("outages"), self._rows("late_results")
        return Incidents(
            [Outage(row["unit"], row["start"], row["end"], row["announced_at"]) for row in outages],
            {self._day.cycles[row["period"] - 1]: row["auction"] for row in late},
        )


_BINDING = ("name", "outage", "mw", "limit_mw", "shadow_price")


def _masked(cells: list[int | None]) -> Any:
    return np.ma.array([cell or 0 for cell in cells], np.int64, mask=[c is None for c in cells])


def _flow(row: Row) -> Flow:
    return Flow(row["from"], row["to"], int(row["mw"]))
