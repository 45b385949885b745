"""The cap, the proof of optimality, widening, and sharing a process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pytest

from gateclock.clearing.fast import auction, brackets, model
from gateclock.clearing.fast.auction import clear_book
from gateclock.clearing.optimality import NotOptimalError, check_optimality
from gateclock.domain.book import MAX_TICKS, Book, ClearingRules, Grid, Status
from gateclock.domain.errors import RunError

SELL, BUY = True, False


def book_of(*steps):
    """Each step is (zone, side, price, kw)."""
    zone, sell, price, kw = (np.array(column) for column in zip(*steps, strict=True))
    return Book(np.arange(len(steps)), zone, np.zeros_like(zone), sell, price, kw)


def two_zones(kw):
    return Grid(2, 1, np.array([0, 1]), np.array([1, 0]), np.array([[kw, kw]]))


def deep_auction(seed=0, steps=3000, zones=5, periods=4):
    rng = np.random.default_rng(seed)
    zone = rng.integers(0, zones, steps)
    price = rng.integers(0, 2000, steps) + 300 * zone
    period, sell = rng.integers(0, periods, steps), rng.random(steps) < 0.5
    book = Book(np.arange(steps), zone, period, sell, price, rng.integers(1, 100, steps))
    source, target = np.nonzero(~np.eye(zones, dtype=bool))
    return book, Grid(zones, periods, source, target, rng.integers(0, 900, (periods, len(source))))


def plain(outcome):
    return [np.asarray(column).tolist() for column in astuple(outcome)]


@pytest.mark.parametrize("price_rule", ["lowest", "highest", "midpoint"])
@pytest.mark.parametrize("supply_kw", [0, 99])
def test_unserved_demand_at_the_cap_is_a_shortage_at_the_cap(price_rule, supply_kw):
    book = book_of((0, SELL, 10, supply_kw), (0, BUY, 500, 100))
    outcome = clear_book(book, two_zones(0), ClearingRules(price_rule, floor=0, cap=500))
    assert outcome.price.tolist() == [[500, 0]]
    assert outcome.status.tolist() == [[Status.SHORTAGE, Status.NO_TRADE]]


@pytest.mark.parametrize(("cap", "demand_kw"), [(None, 101), (501, 101), (500, 100)])
def test_other_demand_is_no_shortage(cap, demand_kw):
    book = book_of((0, SELL, 10, 100), (0, BUY, 500, demand_kw))
    assert clear_book(book, two_zones(0), ClearingRules(cap=cap)).status[0, 0] == Status.CLEARED


def test_a_shortage_stays_behind_a_full_link():
    book = book_of((0, SELL, 10, 100), (1, BUY, 500, 50))
    outcome = clear_book(book, two_zones(20), ClearingRules(cap=500))
    assert outcome.price.tolist() == [[10, 500]]
    assert outcome.status.tolist() == [[Status.CLEARED, Status.SHORTAGE]]


@pytest.mark.parametrize(("rule", "price"), [("lowest", -50), ("midpoint", 225), ("highest", 500)])
def test_price_taking_steps_leave_the_price_from_floor_to_cap(rule, price):
    book = book_of((0, SELL, -MAX_TICKS, 10), (1, BUY, MAX_TICKS, 10))
    outcome = clear_book(book, two_zones(2**62), ClearingRules(rule, floor=-50, cap=500))
    assert outcome.price.tolist() == [[price, price]]


@pytest.mark.parametrize(
    ("price", "accepted_kw", "flow_kw", "condition"),
    [
        ([10, 30], [20, 30, 49], [20, 0], "in the money"),
        ([10, 29], [20, 30, 50], [20, 0], "at a loss"),
        ([10, 30], [20, 101, 50], [20, 0], "outside its volume"),
        ([10, 30], [-1, 30, 50], [20, 0], "outside its volume"),
        ([10, 30], [21, 29, 50], [21, 0], "capacity"),
        ([10, 30], [19, 31, 50], [19, 0], "not full"),
        ([10, 30], [19, 31, 50], [20, 1], "cheaper zone"),
        ([10, 30], [20, 31, 50], [20, 0], "does not balance"),
    ],
)
def test_the_check_rejects_a_result_that_is_one_kw_or_tick_out(
    price, accepted_kw, flow_kw, condition
):
    book, grid = book_of((0, SELL, 10, 100), (1, SELL, 30, 100), (1, BUY, 90, 50)), two_zones(20)
    check_optimality(book, grid, np.array([[10, 30]]), np.array([20, 30, 50]), np.array([[20, 0]]))
    with pytest.raises(NotOptimalError, match=condition):
        check_optimality(book, grid, np.array([price]), np.array(accepted_kw), np.array([flow_kw]))


@pytest.mark.parametrize("row", [0, 2**15 - 1, 2**15, 99_999])
def test_the_check_covers_every_row_of_a_large_book(row):
    book = book_of((0, SELL, 10, 5), (0, BUY, 90, 5)).take(np.arange(100_000) % 2)
    accepted_kw = book.kw.copy()
    result = np.array([[10, 10]]), accepted_kw, np.array([[0, 0]])
    check_optimality(book, two_zones(0), *result)
    accepted_kw[row] = 6
    with pytest.raises(NotOptimalError, match="outside its volume"):
        check_optimality(book, two_zones(0), *result)


@pytest.fixture
def model_sizes(monkeypatch):
    """The number of levels in each model that goes to Pyomo."""
    sizes, solve = [], auction.solve_transport
    monkeypatch.setattr(
        auction,
        "solve_transport",
        lambda problem: sizes.append(len(problem.supply_kw)) or solve(problem),
    )
    return sizes


@pytest.mark.parametrize("widen_by", [2**15, 64])
@pytest.mark.parametrize("seed", range(4))
def test_one_small_model_gives_the_result_of_the_whole(monkeypatch, model_sizes, seed, widen_by):
    book, grid = deep_auction(seed)
    monkeypatch.setattr(brackets, "MOST_TRIAL_PRICES", widen_by)
    reduced = clear_book(book, grid, ClearingRules())
    assert len(model_sizes) == 1
    assert model_sizes[0] < len(book) / 20
    monkeypatch.setattr(auction, "WIDENINGS", auction.WIDENINGS[-1:])
    monkeypatch.setattr(model, "NODES_PER_MODEL", 3 * grid.zones)
    assert plain(clear_book(book, grid, ClearingRules())) == plain(reduced)


@pytest.mark.parametrize("shift", [-5000, -100, 12, 5000])
def test_wrong_brackets_are_widened_until_the_result_is_right(monkeypatch, model_sizes, shift):
    book, grid = deep_auction()
    expected = clear_book(book, grid, ClearingRules())
    model_sizes.clear()

    def misplaced(curves, network):
        right = brackets.bracket_prices(curves, network)
        below = np.clip(right.below + shift, 0, len(right.trial_prices) - 2)
        return replace(right, below=below, above=below + 1)

    monkeypatch.setattr(auction, "bracket_prices", misplaced)
    assert plain(clear_book(book, grid, ClearingRules())) == plain(expected)
    assert model_sizes[0] < model_sizes[-1]


def test_a_wrong_answer_from_the_solver_is_never_returned(monkeypatch):
    monkeypatch.setattr(
        auction, "solve_transport", lambda problem: (problem.supply_kw, problem.forward_kw)
    )
    with pytest.raises(RunError, match="even on the whole book"):
        clear_book(*deep_auction(), ClearingRules())


def test_a_wrong_price_is_never_returned(monkeypatch):
    monkeypatch.setattr(auction, "pick_prices", lambda lowest, highest, rules: highest + 1)
    with pytest.raises(RunError, match="even on the whole book: a step"):
        clear_book(*deep_auction(steps=300), ClearingRules())


def test_threads_get_the_results_that_one_thread_gets():
    def cleared(seed):
        return plain(clear_book(*deep_auction(seed, steps=300), ClearingRules()))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cleared, range(12))) == [cleared(seed) for seed in range(12)]


def test_a_fresh_process_clears_silently_without_pandas_even_after_a_threaded_solve():
    script = """
import sys, highspy, numpy as np
from gateclock.clearing.fast.auction import Book, ClearingRules, Grid, clear_book
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("threads", 2)
highs.addVar(0, 1)
highs.run()
book = Book(*map(np.array, ([0, 1], [0, 0], [0, 0], [True, False], [40, 90], [9, 5])))
print(clear_book(book, Grid.of(1, [], [[]]), ClearingRules()).price[0])
print({"pandas", "pyomo.environ"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[40]\nset()\n", "")
