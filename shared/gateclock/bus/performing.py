"""Performs a step on the bus: read, perform, append."""

from collections.abc import Callable, Sequence
from functools import partial

from gateclock.bus import gates, logs, results
from gateclock.bus.run import Bus
from gateclock.domain.selection import select_bids
from gateclock.engine.perform import CHECKPOINTS, Engine
from gateclock.engine.steps import Step


def perform_step(
    bus: Bus, engine: Engine, step: Step, note_stage: Callable[[], Sequence[int]] = tuple
) -> None:
    """`note_stage` is called once the bids are read and once there is a result."""
    bids = checkpoint = None
    if step.gate:
        bids = select_bids(bus.scenario, step.gate, gates.accepted(bus, step.gate.auction))
        note_stage()
    elif kind := CHECKPOINTS.get(step.log):
        head, stored = logs.read_checkpoint(bus, step.log)
        if head != step.index:
            return
        checkpoint = kind.model_validate_json(stored)
    result = engine.perform(step, partial(results.read, bus), bids=bids, checkpoint=checkpoint)
    results.publish(bus, step, result, checkpoint, note_stage())
