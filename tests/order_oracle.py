"""One selection of block and complex orders, by two LPs that share no code with the product."""

import highspy


def welfare_if_valid(bids, links, chosen):
    """`chosen` is a set of orders, whose ratios are left free, or each order's ratio."""
    ratios = chosen if isinstance(chosen, dict) else dict.fromkeys(chosen)
    rows = [
        {k: v for k, v in row.items() if v == v and v is not None}
        for row in bids.to_dict("records")
    ]
    for row in rows:
        row["order"], row["sign"] = (
            row.get("block_order", row.get("complex_order")),
            1 if row["side"] == "sell" else -1,
        )
    rows = [row for row in rows if row["order"] is None or ratios.get(row["order"], 0) != 0]
    orders = {row["order"]: row for row in rows if row["order"]}
    if any(first.get("parent_block", name) not in orders for name, first in orders.items()):
        return None
    flows = [
        link | {"period": period}
        for link in links.to_dict("records")
        for period in set(bids.period)
    ]
    welfare = _allocate(rows, orders, flows, ratios)
    return welfare if welfare is not None and _has_prices(rows, orders, flows) else None


def _model():
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    return model


def _solved(model):
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal


def _allocate(rows, orders, flows, ratios):
    model, share, balance, groups, least = _model(), {}, {}, {}, {}
    for name, first in orders.items():
        share[name] = model.addVariable(
            ratios[name] or first.get("min_ratio", 1), ratios[name] or 1
        )
    for name, first in orders.items():
        if "parent_block" in first:
            model.addConstr(share[name] <= share[first["parent_block"]])
        if "exclusive_group" in first:
            groups.setdefault((first["unit"], first["exclusive_group"]), []).append(share[name])
    for row in rows:
        row["x"] = model.addVariable(0, row["mw"])
        balance.setdefault((row["period"], row["zone"]), []).append(row["sign"] * row["x"])
        if "block_order" in row:
            model.addConstr(row["x"] == row["mw"] * share[row["order"]])
        elif row["order"]:
            least.setdefault((row["order"], row["period"]), []).append(row)
    for flow in flows:
        flow["x"] = model.addVariable(0, flow["mw"])
        balance[flow["period"], flow["from"]].append(-1 * flow["x"])
        balance[flow["period"], flow["to"]].append(1 * flow["x"])
    for terms in balance.values():
        model.addConstr(sum(terms) == 0)
    for members in groups.values():
        model.addConstr(sum(members) <= 1)
    for order_rows in least.values():
        minimum = sum(row.get("min_mw", 0) for row in order_rows)
        model.addConstr(sum(row["x"] for row in order_rows) >= minimum)
        for row in sorted(order_rows, key=lambda row: row["sign"] * row["price"]):
            row["firm"] = min(row["mw"], minimum)
            minimum -= row["firm"]
            model.addConstr(row["x"] >= row["firm"])
    model.minimize(sum(row["sign"] * row["price"] * row["x"] for row in rows))
    if not _solved(model):
        return None
    for row_or_flow in (*rows, *flows):
        row_or_flow["x"] = model.val(row_or_flow["x"])
    return -model.getObjectiveValue() - sum(first.get("fixed_cost", 0) for first in orders.values())


def _has_prices(rows, orders, flows):
    model = _model()
    price = {(flow["period"], flow["from"]): None for flow in flows}
    limits = [row["price"] for row in rows]
    price = {node: model.addVariable(min(0, *limits), max(100, *limits)) for node in price}
    gain = {name: -first.get("fixed_cost", 0) for name, first in orders.items()}
    for row in rows:
        margin = row["sign"] * (price[row["period"], row["zone"]] - row["price"])
        if row["order"]:
            gain[row["order"]] += margin * row["x"]
        if "block_order" not in row and row["x"] > row.get("firm", 0) + 1e-6:
            model.addConstr(margin >= 0)
        if "block_order" not in row and row["x"] < row["mw"] - 1e-6:
            model.addConstr(margin <= 0)
    for flow in flows:
        spread = price[flow["period"], flow["to"]] - price[flow["period"], flow["from"]]
        if flow["x"] > 1e-6:
            model.addConstr(spread >= 0)
        if flow["x"] < flow["mw"] - 1e-6:
            model.addConstr(spread <= 0)

    def family(name):
        children = (child for child, first in orders.items() if first.get("parent_block") == name)
        return gain[name] + sum(family(child) for child in children)

    for name in orders:
        model.addConstr(family(name) >= -1e-6)
    model.solve()
    return _solved(model)
