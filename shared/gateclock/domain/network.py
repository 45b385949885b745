"""The physical grid as a scenario states it: lines, nodes, or a flow-based domain."""

from typing import Annotated

from pydantic import AfterValidator, Field

from gateclock.domain.fields import Model, Mw, Name

MAX_NODES = 20_000
# The check of every outage holds a number for each pair of lines.
MAX_SECURED_LINES = 5_000


def _not_zero(reactance: float) -> float:
    if not 1e-9 <= abs(reactance) <= 1e9:
        raise ValueError(
            f"is {reactance:g}; give a small one such as 0.0001, or join the two nodes"
        )
    return reactance


class Line(Model):
    """It carries its angle difference over its reactance, up to its limit either way."""

    name: Name
    source: Name = Field(alias="from")
    """Where a positive flow comes from."""
    target: Name = Field(alias="to")
    """Where it goes."""
    reactance: Annotated[float, AfterValidator(_not_zero)]
    """In any one unit; with a `shift` anywhere, per unit on a base of 100 MVA."""
    mw: Mw | None = None
    """Its limit. Left out, it has none."""
    shift: Annotated[float, Field(ge=-360, le=360)] = 0
    """A phase shift in degrees, which is taken from the angle difference."""


class Node(Model):
    """A place on the grid within a zone."""

    node: Name
    zone: Name


class DomainRow(Model):
    """The sum of each zone's PTDF times its net position may be at most the RAM."""

    name: Name
    ram_mw: Annotated[float, Field(ge=-(10**7), le=10**7)]
    """The remaining available margin."""
    ptdf: dict[Name, Annotated[float, Field(ge=-1000, le=1000)]]
    """By zone. In a table, a column for each."""
    period: Annotated[int, Field(ge=1)] | None = None
    """Left out, it holds in every period."""
