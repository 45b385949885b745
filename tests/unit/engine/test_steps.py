import ast
import re
from pathlib import Path

import pytest

from gateclock.domain.errors import RunError
from gateclock.engine.past import StepPast
from gateclock.engine.timetable import Timetable
from intraday import IDA1, IDA3
from markets import scenario


def order(step):
    return step.due_us, step.stage


ROOT = Path(__file__).parents[3]


@pytest.fixture
def timetable():
    return Timetable(scenario(days=2, markets={"ida1": IDA1, "ida3": IDA3}))


@pytest.mark.parametrize(
    ("log", "index", "waits_for"),
    [
        ("day_ahead", 1, {"day_ahead": 1}),
        ("ida3", 0, {"day_ahead": 1, "ida1": 1, "ida3": 0}),
        ("balancing", 11, {"day_ahead": 1, "ida1": 1, "telemetry": 12, "balancing": 11}),
        ("balancing", 12, {"day_ahead": 1, "ida1": 1, "ida3": 1, "telemetry": 13, "balancing": 12}),
        (
            "settlement",
            0,
            {
                "day_ahead": 1,
                "ida1": 1,
                "telemetry": 1,
                "balancing": 1,
                "readings": 1,
                "settlement": 0,
            },
        ),
    ],
)
def test_a_step_waits_for_the_earlier_ones_of_its_cycles(timetable, log, index, waits_for):
    assert timetable.step(log, index).waits_for == waits_for


@pytest.mark.parametrize(("period", "knows"), [(13, True), (12, False)])
def test_a_bidder_knows_only_what_was_cleared_as_its_gate_opened(period, knows):
    market = scenario(markets={"ida3": IDA3 | {"delivers_from": "11:00"}})
    timetable = Timetable(market)
    bidding = timetable.bidding(timetable.gate("balancing", period - 1))
    assert ("ida3" in bidding.waits_for) == knows


@pytest.mark.parametrize("start", ["2026-03-28", "2026-10-24"])
def test_a_step_waits_only_for_steps_before_it_through_a_clock_change(start):
    timetable = Timetable(
        scenario(timezone="Europe/Rome", start=start, days=3, cycle_minutes=15, markets={"i": IDA3})
    )
    for log in timetable.logs:
        for index in range(timetable.count(log)):
            step = timetable.step(log, index)
            assert step.index == index
            for other, count in step.waits_for.items():
                assert not count or order(timetable.step(other, count - 1)) < order(step)


def test_a_result_that_was_not_waited_for_cannot_be_read(timetable):
    past = StepPast(timetable, timetable.step("ida1", 0), lambda *_: "there")
    assert past.day_ahead(0) == "there"
    for read in (lambda: past.day_ahead(1), lambda: past.telemetry(0), lambda: past.position(30)):
        with pytest.raises(RunError):
            read()


def test_nothing_outside_markets_compares_a_markets_name():
    name = re.compile(
        r"""['"](day[_-]ahead|balancing|intraday\w*)['"]|\b(DAY_AHEAD|BALANCING)\b|.*\.market"""
    )
    found = []
    for file in (*ROOT.glob("shared/**/*.py"), *ROOT.glob("services/**/*.py")):
        for node in ast.walk(ast.parse(file.read_text())) if file.parent.name != "markets" else ():
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.NotEq):
                sides = map(ast.unparse, (node.left, *node.comparators))
                found += [
                    f"{file.name}: {ast.unparse(node)}" for side in sides if name.fullmatch(side)
                ]
    for file in ROOT.glob("services/**/*.js"):
        found += re.findall(
            r"\.market [!=]==.*|[!=]== \"(?:day_ahead|balancing)\"", file.read_text()
        )
    assert found == []
