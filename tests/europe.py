"""What must hold in every cycle of a run with many markets."""

import pandas as pd

CYCLE = ["day", "period"]


def assert_consistent(run):
    energy = run.trades.query("product == 'energy'")
    assert energy.groupby([*CYCLE, "market"]).mw.sum().abs().max() < 1e-6
    awards = run.awards.assign(mw=lambda rows: rows.mw.where(rows.side == "sell", -rows.mw))
    assert awards.groupby(CYCLE).mw.sum().abs().max() < 1e-6

    flows = pd.concat([run.flows, run.market_flows]).groupby([*CYCLE, "from", "to"]).mw.sum()
    capacity = {(link["from"], link["to"]): link["mw"] for link in run.scenario["links"]}
    for (*cycle, source, target), mw in flows.items():
        assert mw - flows.get((*cycle, target, source), 0) <= capacity[source, target] + 1e-6

    keys, hours = [*CYCLE, "unit"], run.scenario["cycle_minutes"] / 60
    position = pd.concat([awards, energy, run.activations]).groupby(keys).mw.sum()
    due = run.readings.set_index(keys).metered_mw.sub(position, fill_value=0) * hours
    postings = run.ledger.query("kind == 'imbalance' and account.str.startswith('participant:')")
    posted = postings.astype({"period": int}).groupby(keys).quantity.sum()
    assert due.sub(posted, fill_value=0).abs().max() < 1e-6
