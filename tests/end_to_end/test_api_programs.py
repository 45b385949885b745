"""Trading programs, through restarts and beside a second web process."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack

import httpx
import psutil
import pytest

import gateclock as product
from api_site import AUCTION, BID, DAY, DOCS, GUEST, bearer, launch
from markets import SMALL
from stack import (
    DEADLINE_S,
    bus_of,
    finished,
    free_port,
    gateclock,
    output,
    service_process,
    sign_ins,
    started,
    until,
)


@pytest.mark.slow
def test_a_second_web_process_serves_the_same_tokens_events_and_report(tmp_path):
    few_files = ("sh", "-c", 'ulimit -Sn 256; exec "$@"', "sh")
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--linger", 600, days=1)
        bus, port = stack.enter_context(bus_of(site.folder)), free_port()
        flags = ("--redis", bus.url, "--port", port, "--public-url", "https://example.org/market")
        web = stack.enter_context(started("service", "web", *flags, before=few_files))
        address = f"http://127.0.0.1:{port}"
        with product.connect(address, token=site.tokens["mine"], patience_s=60) as client:
            assert client.submit(product.Bid(**BID)).accepted
            gateclock("speed", site.folder, 100_000)
            heard = list(client.events())
        with product.connect(site.address) as client:
            assert list(client.events(after=heard[9].id)) == heard[10:]
        link = site.http.get("/room/teams", headers=bearer(site.tokens["room"])).json()["report"]
        assert httpx.get(f"{address}/{link}", timeout=60).is_success
        assert httpx.get(f"{address}/{link}x").status_code == 404
        assert psutil.Process(web.pid).rlimit(psutil.RLIMIT_NOFILE)[0] > 1024
        for path, target in (
            ("/docs/?a=1", "/docs?a=1"),
            ("/market/docs/", "/docs"),
            ("/market", "/"),
        ):
            assert (
                httpx.get(address + path).headers["location"]
                == f"https://example.org/market{target}"
            )


@pytest.mark.slow
@pytest.mark.parametrize("over", ["http", "redis"])
def test_the_documented_continuous_trader_that_joins_late_places_each_order_once(tmp_path, over):
    program = re.findall(r"```python\n(.*?)```", DOCS, re.S)[1]
    mine = GUEST | {"markets": ["x"], "reports_done": True}
    buyer = GUEST | {"markets": ["x"], "reports_done": True, "type": "demand"}
    keys = {"units": SMALL["units"] | {"mine": mine, "other": buyer}, "speed": "max", "days": 1}
    markets = {"x": {"kind": "continuous", "opens": "D-1 16:00"}}
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--linger", 600, markets=markets, **keys)
        mine, other = (
            stack.enter_context(
                product.connect(site.address, token=site.tokens[name], patience_s=60)
            )
            for name in ("mine", "other")
        )

        def wait_at(number):
            for client in (mine, other):
                client.done(f"x-{DAY}-{number - 1}")
            until(lambda: f"x-{DAY}-{number}" in [gate.id for gate in mine.auctions()], 30)

        wait_at(12)
        if over == "redis":
            program = program.replace("sys.argv[1]", "sys.argv[1], participant='mine'")
        way = (
            site.folder if over == "redis" else f"{site.address}/trade#token={site.tokens['mine']}"
        )
        for answer in ("placed in", "already in"):  # The second is a restart, in the same window.
            trader = subprocess.Popen(
                [sys.executable, "-uc", program, way], stdout=subprocess.PIPE, text=True
            )
            stack.enter_context(trader)
            stack.callback(trader.kill)
            assert trader.stdout.readline().startswith(f"{answer} x-{DAY}-12")
        buy = product.Bid(id="buy", auction=f"x-{DAY}-12", unit="other", buy=[(24, 1000, 1)])
        bought = other.submit(buy)
        wait_at(13)
        windows = (mine.receipts(f"x-{DAY}-{number}") for number in range(1, 13))
        assert [sum(told.accepted for told in receipts) for receipts in windows] == [0] * 11 + [1]
        [placed] = mine.receipts(f"x-{DAY}-12")
        [fill] = until(lambda: mine.awards(DAY))
        assert (fill.order, fill.auction) == (f"{placed.id}/1", placed.auction)
        assert fill.time == max(placed.received_at, bought.received_at)
        assert other.awards(DAY)[0].order == "buy/1"


@pytest.mark.slow
def test_the_documented_program_trades_through_a_restart_of_the_web_service(tmp_path):
    program = re.search(r"```python\n(.*?)```", DOCS, re.S)[1]
    assert len(program.splitlines()) < 30
    with ExitStack() as stack:
        units = SMALL["units"] | {"mine": GUEST | {"reports_done": True}}
        site = launch(stack, tmp_path, "--linger", 600, units=units, speed="max", days=2)
        assert (
            "paused"
            in gateclock(
                "pause",
                until(lambda: site.http.get("/api/v1/market").json()["status"] == "running")
                and site.folder,
            ).stdout
        )
        command = [
            sys.executable,
            "-c",
            program,
            f"{site.address}/trade#token={site.tokens['mine']}",
        ]
        trader = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(trader.kill)
        assert "running" in gateclock("resume", site.folder).stdout
        with bus_of(site.folder) as bus:
            until(lambda: bus.view().head("settlement"))
            service_process(bus, "web").kill()
        lines = trader.communicate(timeout=140)[0].splitlines()
        assert (trader.returncode, lines.count("awarded 1440.0 MW-cycles")) == (0, 2), output(
            site.process
        )
        assert lines[-1] == f"earned {48 * 60 * 40}.00"
        until(lambda: "The market stays up" in output(site.process)[1])
        assert "report.html" in output(site.process)[0]
        site.process.terminate()
        assert finished(site.process).returncode == 0


@pytest.mark.slow
def test_a_resumed_run_keeps_its_address_tokens_and_bids(tmp_path):
    with ExitStack() as stack:
        site = launch(stack, tmp_path)
        client = product.connect(site.address, token=site.tokens["mine"], patience_s=DEADLINE_S)
        stack.enter_context(client)
        until(lambda: client.market().status == "running")
        receipt = client.submit(product.Bid(**BID))
        site.process.terminate()
        assert finished(site.process).returncode == 1
        links = sign_ins(stack.enter_context(started("resume", site.folder)), 3)
        assert links["Trading page of mine, whose token still holds"] == f"{site.address}/trade"
        assert client.receipts(AUCTION) == [receipt]


@pytest.mark.slow
def test_a_resumed_run_whose_port_is_taken_keeps_its_host(tmp_path):
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--host", "127.0.0.2")
        site.process.terminate()
        finished(site.process)
        stack.enter_context(socket.create_server(("127.0.0.2", httpx.URL(site.address).port)))
        resumed = stack.enter_context(started("resume", site.folder))
        assert sign_ins(resumed, 3)["Control room"].startswith("http://127.0.0.2:")
        assert "is not free" in output(resumed)[1]


def test_an_external_unit_that_does_not_report_done_is_refused_at_max():
    done = gateclock(
        "run", "balancing-paper", "--speed", "max", "--set", "units.P1.external=true", code=2
    )
    assert "reports_done" in done.stderr
