"""What a launcher tells about its own processes, and what the operator asks it to do to them."""

from typing import Literal

from pydantic import BaseModel, TypeAdapter

from gateclock.bus.run import Bus

Fault = Literal["kill", "kill_in_job", "freeze"]


class ChildState(BaseModel):
    """`last_death` says how it ended, and `died_us` when, by the launcher's clock."""

    name: str
    service: str
    pid: int
    beats: bool
    address: str = ""
    takes_jobs: bool = False
    restarts: int = 0
    last_death: str = ""
    died_us: int = 0
    frozen: bool = False
    dies_in_job: bool = False


class FaultRequest(BaseModel):
    """It names a child, and never a process id, so that it can reach no other process."""

    name: str
    fault: Fault


_STATES = TypeAdapter(list[ChildState])


def report(bus: Bus, children: list[ChildState]) -> None:
    """Also the launcher's heartbeat."""
    bus.call("launcher", _STATES.dump_json(children))


def reported(bus: Bus) -> list[ChildState]:
    return _STATES.validate_json(bus.redis.get(bus.key("children")) or "[]")


def request_fault(bus: Bus, request: FaultRequest) -> None:
    bus.redis.rpush(bus.key("faults"), request.model_dump_json())


def requested_faults(bus: Bus) -> list[FaultRequest]:
    """Each is given once. Looking first spares the server a write."""
    key = bus.key("faults")
    requests = bus.redis.exists(key) and bus.redis.lpop(key, 100)
    return list(map(FaultRequest.model_validate_json, requests or ()))
