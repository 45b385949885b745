"""A sweep's `results.csv` and `zones.csv`, and the page that compares its cases."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from gateclock.economics.tables import FIGURES
from gateclock.reports.figure import Figure, figure, trace
from gateclock.reports.page import Section, heading_text, write_page
from gateclock.spreadsheets.csv_out import write_csv
from gateclock.sweeps.cases import Case, Plan
from gateclock.sweeps.folder import SweepFolder
from gateclock.sweeps.writing import whole

_COLUMNS = ["participant", "unit", *FIGURES]
_TYPES = dict.fromkeys(_COLUMNS[:2], "str") | dict.fromkeys(FIGURES, "float")
_ZONE_COLUMNS = ["zone", "mean_price", "price_std", "lowest_price", "highest_price", "co2_t"]
_EMPTY = [None] * len(_COLUMNS)
_MOST_PARTICIPANTS = 6
_MOST_LABELLED = 12
_LONGEST_LABEL = 40
_MOST_LISTED = 100


class Output:
    """Writes a sweep's results and its page.

    `digests` has each case's digest, in order. A run that failed has no rows.
    """

    def __init__(self, folder: SweepFolder, plan: Plan, digests: Sequence[str]) -> None:
        self._folder, self._plan, self._digests = folder, plan, digests

    def tables(self) -> Iterator[pd.DataFrame]:
        """The rows of `results.csv`, case by case."""
        for case, results in self._results():
            seeds = [seed for seed, result in results.items() for _ in result["rows"]]
            # The rows of an older release lack the last columns.
            rows = [(row + _EMPTY)[: len(_COLUMNS)] for r in results.values() for row in r["rows"]]
            figures = pd.DataFrame(rows, columns=_COLUMNS).astype(_TYPES)
            head = pd.DataFrame({"case": case.number, "seed": pd.Series(seeds, dtype=int)})
            yield pd.concat([head.assign(**case.cells), figures], axis=1)

    def zones(self) -> Iterator[pd.DataFrame]:
        """The rows of `zones.csv`, case by case."""
        for case, results in self._results():
            rows = [[seed, *row] for seed, result in results.items() for row in _zones(result)]
            figures = pd.DataFrame(rows, columns=["seed", *_ZONE_COLUMNS])
            head = pd.DataFrame({"case": case.number, "seed": figures.pop("seed").astype(int)})
            yield pd.concat([head.assign(**case.cells), figures], axis=1)

    def write(self, name: str, currency: str, failures: Sequence[str]) -> None:
        for file_name, tables in (("results.csv", self.tables()), ("zones.csv", self.zones())):
            with (
                whole(self._folder.path / file_name) as draft,
                draft.open("w", encoding="utf-8", newline="") as file,
            ):
                for number, table in enumerate(tables):
                    write_csv(table, file, header=not number)
        warnings: list[str] = []
        zones = []
        plan, system, profit = self._plan, [], []
        for case, results in self._results():
            warnings += [
                f"{case}, seed {seed}: {result['warning']}"
                for seed, result in results.items()
                if result["warning"] and len(warnings) < _MOST_LISTED
            ]
            zones += [
                [case.number, *row]
                for result in results.values()
                for row in _zones(result)[:_MOST_LABELLED]
            ]
            system += _spread(case, [result["system"] for result in results.values()])
            profit += _spread(case, list(map(_profit_by_participant, results.values())))
        sections: list[Section] = [("Failed runs", *failures[:_MOST_LISTED])] if failures else []
        if warnings:
            sections.append(
                ("Runs in which a strategy failed, so that its unit did not bid", *warnings)
            )
        if system:
            sections += self._sections(pd.DataFrame(system), pd.DataFrame(profit), currency)
            by_zone = pd.DataFrame(zones, columns=["case", *_ZONE_COLUMNS])
            means = by_zone.groupby(["case", "zone"], sort=False).mean()
            sections.append(("Day-ahead prices and CO2 by zone, as means over the seeds", means))
        lead = (
            f"Cases: {len(self._digests):,}. Seeds: {plan.seeds:,}. A point is the mean over the "
            f"seeds, and its bar runs from the lowest to the highest. Money is in {currency}."
        )
        with whole(self._folder.path / "index.html") as draft:
            write_page(draft, f"A sweep of {name}", lead, sections)

    def _results(self) -> Iterator[tuple[Case, dict[int, dict[str, Any]]]]:
        seeds = range(1, self._plan.seeds + 1)
        for case, digest in zip(self._plan.cases(), self._digests, strict=True):
            found = {seed: self._folder.result(digest, seed) for seed in seeds}
            yield case, {seed: result for seed, result in found.items() if result}

    def _sections(self, system: pd.DataFrame, profit: pd.DataFrame, currency: str) -> list[Section]:
        cells = pd.DataFrame({case.number: case.cells for case in self._plan.cases()}).T
        means = system.pivot(index="case", columns="name", values="mean")[system["name"].unique()]
        sections: list[Section] = [
            ("The cases", cells.join(means, how="right").rename_axis("case"))
        ]
        for name, spread in system.groupby("name", sort=False):
            if spread["lowest"].min() < spread["highest"].max():
                title = heading_text(name)
                sections.append((title[:1].upper() + title[1:], self._plot(spread, title)))
        means_by_case = profit.groupby("name", sort=False)["mean"]
        moved = (means_by_case.max() - means_by_case.min()).dropna().nlargest(_MOST_PARTICIPANTS)
        for name in moved.index:
            plot = self._plot(profit[profit["name"] == name], currency)
            sections.append((f"Profit of {name}", plot))
        return sections

    def _plot(self, spread: pd.DataFrame, y_title: str) -> Figure:
        places, x_title = spread["case"].tolist(), "case"
        if self._plan.vary and len(self._digests) <= _MOST_LABELLED:
            values = {
                case.number: ", ".join(map(str, case.cells.values()))[:_LONGEST_LABEL]
                for case in self._plan.cases()
            }
            places = [f"{number}: {values[number]}" for number in places]
            x_title = f"case: {', '.join(self._plan.vary)}"
        bars = {
            "array": (spread["highest"] - spread["mean"]).tolist(),
            "arrayminus": (spread["mean"] - spread["lowest"]).tolist(),
        }
        points = trace(
            "mean", places, spread["mean"], mode="markers", error_y=bars, marker={"size": 9}
        )
        return figure([points], x_title, y_title, showlegend=False)


def _zones(result: dict[str, Any]) -> list[list[Any]]:
    """A run that an older release kept has none."""
    return list(result.get("zones", []))


def _profit_by_participant(result: dict[str, Any]) -> dict[str, float]:
    profit: dict[str, float] = {}
    for row in result["rows"]:
        row_profit = row[_COLUMNS.index("profit")]
        profit[row[0]] = profit.get(row[0], 0) + (
            float("nan") if row_profit is None else row_profit
        )
    return profit


def _spread(case: Case, by_seed: list[dict[str, float]]) -> list[dict[str, Any]]:
    if not by_seed:
        return []
    spread = []
    for name in by_seed[0]:
        values = [figures[name] for figures in by_seed]
        ends = {"lowest": min(values), "highest": max(values)}
        spread.append({"case": case.number, "name": name, "mean": sum(values) / len(values)} | ends)
    return spread
