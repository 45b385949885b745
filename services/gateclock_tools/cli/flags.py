"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from gateclock.domain.errors import InputError
from gateclock_services.names import REDIS_VARIABLE
from gateclock_services.web_settings import LIMIT_NAMES

RunPath = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a dotted key of the scenario; may repeat."),
]
Redis = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar=REDIS_VARIABLE,
        help="A Redis 7+ or Valkey server of your own, or its sentinels.",
    ),
]
Replicas = Annotated[
    int | None,
    Option(
        min=0, max=5, metavar="N", help="Give the embedded server replicas, and three sentinels."
    ),
]
WaitReplicas = Annotated[
    int | None,
    Option(
        min=0,
        max=100,
        metavar="N",
        help="Replicas that must have a write before it is answered. "
        "Default: 1 with --replicas or sentinels, else 0.",
    ),
]
Encoding = Annotated[str | None, Option(help="A table's encoding, such as cp1258.")]
Decimal = Annotated[Literal[".", ","] | None, Option(help="A table's decimal mark.")]
DateOrder = Annotated[Literal["dmy", "mdy", "ymd"] | None, Option(help="A table's order in dates.")]
Sheet = Annotated[str | None, Option(help="The sheet to read in a workbook.")]
Port = Annotated[int, Option(min=0, max=65535, help="The web service's port; 0 takes a free one.")]
Host = Annotated[str, Option(help="The web service's address; 0.0.0.0 lets other hosts in.")]
PublicUrl = Annotated[
    str | None,
    Option(
        metavar="URL", envvar="GATECLOCK_PUBLIC_URL", help="The address that users see, at a proxy."
    ),
]
Proxies = Annotated[
    list[str] | None,
    Option("--trust-proxy", metavar="IP", help="Take X-Forwarded-For from this proxy; may repeat."),
]
Limits = Annotated[
    list[str] | None,
    Option("--http-limit", metavar="NAME=N", help=f"{', '.join(LIMIT_NAMES)}; may repeat."),
]


def required_redis(redis: str | None) -> str:
    if redis is None:
        raise InputError("--redis is missing; give the server's address, such as redis://host:6379")
    return redis
