"""Commands for one service on its own."""

import os
import re
from typing import Annotated

from typer import Argument, Option

from gateclock.domain.errors import InputError, suggest
from gateclock_services.listening import LOOPBACK, listen
from gateclock_services.names import SERVICES, WEB_VARIABLE
from gateclock_services.web_settings import WebSettings
from gateclock_tools.cli.flags import Host, Limits, Port, Proxies, PublicUrl, Redis, required_redis


def service(
    name: Annotated[str, Argument(metavar="NAME", help=", ".join((*SERVICES, "sweep")))],
    redis: Redis = None,
    run: Annotated[
        str | None, Option(metavar="ID", help="Needed if several runs are live.")
    ] = None,
    shard: Annotated[
        str, Option(metavar="I/N", help="For participants: share I of N of the units, from 0.")
    ] = "0/1",
    port: Port = 8000,
    host: Host = LOOPBACK,
    public_url: PublicUrl = None,
    proxies: Proxies = None,
    limits: Limits = None,
    launched: Annotated[bool, Option(hidden=True)] = False,
    rejoins: Annotated[bool, Option(hidden=True)] = False,
) -> None:
    """Run one service. It waits for a run on the server, and ends when that run does.

    `sweep` is a worker for sweeps, and goes on until it is stopped.
    """
    if name == "sweep":
        from gateclock.bus.connection import reach
        from gateclock.sweeps.job import serve

        reach(url := required_redis(redis)).close()
        serve(url)
        return
    from gateclock_services import host as hosting

    share = re.fullmatch(r"([0-9]{1,4})/([0-9]{1,4})", shard)
    if not share or int(share[1]) >= int(share[2]):
        raise InputError(f"--shard {shard}: write I/N with I below N, such as 0/2 or 1/2")
    name, url = service_named(name), required_redis(redis)
    listener = listen(host, port) if name == "web" else None
    web = WebSettings.from_json(os.environ.get(WEB_VARIABLE)).changed(public_url, proxies, limits)
    hosting.host(
        name,
        url,
        run,
        (int(share[1]), int(share[2])),
        listener,
        launched=launched,
        rejoins=rejoins,
        web=web,
    )


def health(redis: Redis = None) -> None:
    """Exit 0 if a service on this host has a heartbeat in a live run, or no run is live."""
    from gateclock_services.host import check_health

    print(check_health(required_redis(redis)))


def service_named(name: str) -> str:
    if (spelled := name.strip().replace("_", "-")) not in SERVICES:
        raise InputError(f"unknown service {name!r}; {suggest(name, SERVICES)}")
    return spelled
