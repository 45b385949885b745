"""Clear a book on a grid: the one path that every auction takes."""

import numpy as np

from gateclock.clearing.fast.brackets import MOST_TRIAL_PRICES, bracket_prices
from gateclock.clearing.fast.curves import Curves, sort_curves
from gateclock.clearing.fast.flows import shortest_flows
from gateclock.clearing.fast.model import maximise_welfare
from gateclock.clearing.fast.network import Network, lay_network
from gateclock.clearing.fast.prices import pick_prices, supporting_prices
from gateclock.clearing.fast.status import zone_status
from gateclock.clearing.fast.ties import accept_steps
from gateclock.clearing.optimality import NotOptimalError, check_optimality
from gateclock.clearing.solver import solve_transport, solve_transport_from_arrays
from gateclock.domain.book import Book, ClearingRules, Grid, Ints, Outcome, Status
from gateclock.domain.errors import RunError

# Trial prices added to each side of the brackets at each attempt. The last takes in the whole book.
WIDENINGS = (0, 16, 512, MOST_TRIAL_PRICES + 2)


def clear_book(
    book: Book, grid: Grid, rules: ClearingRules, *, is_forecast: bool = False
) -> Outcome:
    """Maximise welfare, and return only a result that is proven optimal on the whole book.

    Safe to call from several threads. No call changes its arguments or the result of another.
    """
    node = book.period * grid.zones + book.zone
    curves = sort_curves(book, node, grid.periods * grid.zones)
    network = lay_network(grid, int(curves.kw_before[-1]))
    brackets = bracket_prices(curves, network)
    solve = solve_transport_from_arrays if is_forecast else solve_transport
    faults = []
    for widen_by in WIDENINGS:
        try:
            flow = maximise_welfare(curves, network, brackets.widen(widen_by), solve)
            return _outcome(book, grid, rules, node, curves, network, flow)
        except NotOptimalError as fault:
            faults.append(fault)
    raise RunError(
        f"clearing found no result that it can prove optimal, even on the whole book: {faults[-1]}"
    ) from faults[-1]


def _outcome(
    book: Book,
    grid: Grid,
    rules: ClearingRules,
    node: Ints,
    curves: Curves,
    network: Network,
    optimal_flow: Ints,
) -> Outcome:
    lowest, highest = supporting_prices(curves, network, optimal_flow)
    # Awards and flows are settled at `lowest`, so that the price rule cannot move them.
    accepted_kw, export_kw = accept_steps(book, node, curves, network, lowest, rules.tie_rule)
    flow = shortest_flows(network, lowest, export_kw)
    flow_kw = np.maximum(flow[network.arc_of_link], 0)
    price = pick_prices(lowest, highest, rules).reshape(grid.periods, grid.zones)
    check_optimality(book, grid, price, accepted_kw, flow_kw)
    status = zone_status(book, node, network, accepted_kw, flow, rules.cap).reshape(price.shape)
    return Outcome(
        np.where(status == Status.NO_TRADE.value, 0, price), status, accepted_kw, flow_kw, price
    )
