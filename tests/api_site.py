"""A running market with two external units, for the tests of the HTTP API."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import httpx

from markets import SMALL, scenario_folder
from stack import (
    sign_ins,
    started,
)

DOCS = (Path(__file__).parents[1] / "docs/participants.md").read_text()
DAY, AUCTION = date(2026, 3, 2), "da-2026-03-02"
GUEST = {"zone": "z", "external": True, "capacity_mw": 60}
BID = {"auction": AUCTION, "unit": "mine", "sell": [[1, 123.45, 5]]}


def launch(stack, folder, *flags, **changes):
    units = SMALL["units"] | {"mine": GUEST, "other": GUEST}
    market = scenario_folder(
        folder / "market", **{"units": units, "start": DAY, "speed": 1} | changes
    )
    process = stack.enter_context(started("run", market, "--out", folder / "run", *flags))
    links = sign_ins(process, 1 + len(changes.get("units", units)) - len(SMALL["units"]))
    address = links["Control room"].partition("/#")[0]
    tokens = {name.split()[-1]: link.partition("#token=")[2] for name, link in links.items()}
    http = stack.enter_context(httpx.Client(base_url=address, timeout=60))
    return SimpleNamespace(
        process=process, folder=folder / "run", address=address, tokens=tokens, http=http
    )


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}
