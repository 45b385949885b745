"""Performs a step on the bus: read, perform, append."""

from collections.abc import Callable, Sequence
from functools import partial

from gateclock.bus import incidents, logs, step_results
from gateclock.bus.read_ahead import ReadAhead
from gateclock.bus.run import Bus
from gateclock.engine.perform import CHECKPOINTS, Engine
from gateclock.engine.steps import Step


def perform_step(
    bus: Bus,
    engine: Engine,
    step: Step,
    ahead: ReadAhead | None = None,
    note_stage: Callable[[], Sequence[int]] = tuple,
) -> None:
    """`note_stage` is called once the bids are read and once there is a result."""
    bids = checkpoint = None
    if step.gate:
        bids = (ahead or ReadAhead(bus)).select(step.gate)
        note_stage()
        if step.gate.real_time and not bus.scenario.lock_step:
            incidents.note_late_result(bus, step.gate, bus.view())
    elif kind := CHECKPOINTS.get(step.log):
        head, stored = logs.read_checkpoint(bus, step.log)
        if head != step.index:
            return
        checkpoint = kind.model_validate_json(stored)
    read, so_far = partial(step_results.read, bus), incidents.read(bus)
    result = engine.perform(step, read, bids=bids, checkpoint=checkpoint, incidents=so_far)
    step_results.publish(bus, step, result, checkpoint, note_stage())
