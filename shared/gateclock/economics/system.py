"""A few figures for a whole run."""

import math

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gateclock.domain.scenario import Scenario
from gateclock.economics.tables import totals


def system_figures(scenario: Scenario, daily: pd.DataFrame, sums: pa.Table) -> dict[str, float]:
    """From the `daily_figures` and `ledger_sums`. A figure that is not known is NaN."""
    figures = totals(scenario, daily, ["participant", "unit", "type"])
    is_demand, is_unit = figures["type"] == "demand", figures["unit"].notna()
    # What a counterparty pays is a consumer's cost only if it owns nothing but demand.
    producers = figures["participant"][is_unit & ~is_demand]
    consumers = figures[is_demand | ~figures["participant"].isin(producers)]
    used_mwh, paid = (-consumers[name].sum() for name in ("metered_mwh", "revenue"))
    support = sums["amount_minor_sum"].filter(pc.starts_with(sums["account"], "support:"))
    return {
        "consumer_cost_per_mwh": float(paid / used_mwh) if used_mwh else math.nan,
        "support_cost": -sum(support.to_pylist()) / 10**scenario.decimals,
        "production_cost": float(figures["cost"].sum(skipna=False)),
        "curtailed_mwh": float(figures["curtailed_mwh"].sum(skipna=False)),
        "shed_mwh": float(figures["shed_mwh"].sum(skipna=False)),
    }
