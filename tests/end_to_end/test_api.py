import os
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import httpx
import psutil
import pytest

import gateclock as product
from gateclock_services.web_settings import HttpLimits
from markets import SMALL, scenario_folder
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

DOCS = (Path(__file__).parents[2] / "docs/participants.md").read_text()
DAY, AUCTION = date(2026, 3, 2), "da-2026-03-02"
GUEST = {"zone": "z", "external": True, "capacity_mw": 60}
BID = {"auction": AUCTION, "unit": "mine", "sell": [[1, 123.45, 5]]}
ON_DAY = {"day": str(DAY)}
OWN = {"participant": "mine"}
# Every route: who may call it, and a request on behalf of `mine`.
ROUTES = {
    "GET /market": ("anyone", {}),
    "GET /auctions": ("anyone", {}),
    "GET /prices": ("anyone", ON_DAY),
    "GET /market_prices": ("anyone", ON_DAY),
    "GET /events": ("anyone", {"seconds": 0}),
    "GET /order_book": ("holders", ON_DAY | {"market": "x"}),
    "GET /me": ("holders", {}),
    "GET /receipts": ("participants", {"auction": AUCTION}),
    "POST /done": ("participants", {"auction": AUCTION}),
    "GET /outlook": ("owner", {"auction": AUCTION, "unit": "mine"}),
    "GET /standings": ("operator", {}),
    "POST /clock/next": ("operator, in rounds", {}),
    "POST /outages": ("operator", {"unit": "other", "hours": 1}),
    "POST /bids": ("owner", {}),
    "POST /bids/batch": ("owner", {}),
    "DELETE /bids": ("owner", {"auction": AUCTION, "unit": "mine"}),
    "GET /units": ("owner and operator", OWN),
    "GET /awards": ("owner and operator", OWN | ON_DAY),
    "GET /orders": ("owner and operator", OWN | ON_DAY),
    "GET /statement": ("owner and operator", OWN),
    "POST /clock/speed": ("operator", {"speed": 1}),
    "POST /clock/{action}": ("operator", {}),
    "POST /tokens": ("operator", {"participant": "plant"}),
    "GET /participants": ("operator", {}),
    "GET /ledger": ("operator", {}),
    "GET /ledger/postings": ("operator", ON_DAY),
}
# With no token, a wrong one, another participant's, the owner's and the operator's.
STATUS = {
    "anyone": [200, 200, 200, 200, 200],
    "holders": [401, 401, 200, 200, 200],
    "participants": [401, 401, 200, 200, 403],
    "owner": [401, 401, 403, 200, 403],
    "owner and operator": [401, 401, 403, 200, 200],
    "operator": [401, 401, 403, 403, 200],
    "operator, in rounds": [401, 401, 403, 403, 409],
}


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


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ExitStack() as stack:
        markets = {"x": {"kind": "continuous", "opens": "D-1 16:00"}}
        site = launch(stack, tmp_path_factory.mktemp("site"), markets=markets)
        until(lambda: site.http.get("/api/v1/market").json()["status"] == "running")
        yield site


pytestmark = pytest.mark.xdist_group("site")


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def test_every_route_with_no_token_anothers_and_the_right_one(site):
    paths = site.http.get("/openapi.json").json()["paths"]
    listed = {
        f"{method.upper()} {path.removeprefix('/api/v1')}"
        for path in paths
        for method in paths[path]
    }
    assert listed == set(ROUTES)
    for route, (who, query) in ROUTES.items():
        method, path = route.format(action="resume").split()
        body = {"POST /bids": BID, "POST /bids/batch": [BID]}.get(route)
        answers = [
            site.http.request(
                method, f"/api/v1{path}", params=query, json=body, headers=bearer(token)
            )
            for token in (
                None,
                "wrong",
                site.tokens["other"],
                site.tokens["mine"],
                site.tokens["room"],
            )
        ]
        assert [200 if each.is_success else each.status_code for each in answers] == STATUS[who], (
            route
        )
    assert site.http.post("/api/v1/bids", content=b"{").status_code == 401


@pytest.mark.parametrize("over", ["http", "redis"])
def test_both_clients_have_the_same_calls(site, over):
    way = (
        (site.address, {"token": site.tokens["mine"]})
        if over == "http"
        else (str(site.folder), OWN)
    )
    with product.connect(way[0], **way[1]) as client:
        assert (client.market().cap, [unit.name for unit in client.units()]) == (1000, ["mine"])
        assert [(each.id, each.status) for each in client.auctions()] == [(AUCTION, "open")]
        assert len(client.auctions(DAY)) == 25
        first, again = client.submit_many([product.Bid(**BID)] * 2)
        assert (first.accepted, again.repeated) == (True, True)
        assert client.receipts(AUCTION).count(first) == 1
        assert client.withdraw(AUCTION, "mine").accepted
        assert (
            "above the cap" in client.submit(product.Bid(**BID | {"sell": [[1, 2000, 1]]})).reason
        )
        outlook = client.outlook(AUCTION, "mine")
        assert (outlook.day, outlook.capacity_mw, len(outlook.demand_mw)) == (DAY, 60, 24)
        assert client.prices(DAY) == client.awards(DAY) == client.statement() == []
        one, two = islice(client.events(), 2)
        assert next(client.events(after=one.id)) == two
        for unit in ("other", "plant"):
            with pytest.raises(product.InputError, match="no external unit of yours"):
                client.submit(product.Bid(**BID | {"unit": unit}))
        with pytest.raises(product.InputError, match="has no day"):
            client.prices(date(2000, 1, 1))
        assert client.auctions(str(DAY)) == client.auctions(DAY)
        assert client.statement(str(DAY), str(DAY)) == []
        for bad in (lambda: client.awards("soon"), lambda: next(client.events(after="junk"))):
            with pytest.raises(product.InputError):
                bad()


def test_a_batch_is_answered_in_order_or_not_sent_at_all(site):
    def post(bids):
        return site.http.post("/api/v1/bids/batch", json=bids, headers=bearer(site.tokens["mine"]))

    good = BID | {"id": "of-a-batch"}
    for other, status in ((BID | {"unit": "other"}, 403), (BID | {"sell": 1}, 422)):
        assert post([good, other]).status_code == status
    assert post([good, BID | {"sell": 1}]).json()["detail"].count("valid bids: 1.sell")
    assert post([good] * 1001).status_code == 422
    assert post([]).json() == []
    later = BID | {"auction": "bal-2026-03-02-1"}
    receipts = post([good, later, BID | {"sell": [[1, 2000, 1]]}, good]).json()
    assert [(told["refusal"], told["repeated"]) for told in receipts] == [
        (None, False),
        ("early", False),
        ("invalid", False),
        (None, True),
    ]


def test_requests_that_share_a_call_each_get_their_own_answer(site):
    def send(number):
        holder = ("mine", "other", "nobody")[number % 3]
        unit, price = ("mine", "other")[number % 2], 2000 if number % 5 == 0 else 1
        bid = BID | {"id": f"shared-{number}", "unit": unit, "sell": [[1, price, 1]]}
        answer = site.http.post(
            "/api/v1/bids", json=bid, headers=bearer(site.tokens.get(holder, "x"))
        )
        assert answer.status_code == (401 if holder == "nobody" else 200 if holder == unit else 403)
        if answer.is_success:
            assert (answer.json()["id"], answer.json()["accepted"]) == (bid["id"], price == 1)

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(send, range(60)))


def test_the_page_of_the_api_has_every_route_and_message_and_loads_nothing(site):
    page, contract = site.http.get("/docs").text, site.http.get("/openapi.json").json()
    assert all(route.replace(" ", " /api/v1") in page for route in ROUTES)
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r'id="([^"]+)"', page))
    assert not re.search(r"<script|https?://", page)
    stream = contract["paths"]["/api/v1/events"]["get"]["responses"]["200"]["content"]
    assert stream["text/event-stream"]["schema"]["$ref"].endswith("/Event")
    assert "auction" in contract["components"]["schemas"]["Event"]["properties"]
    assert "connect again with Last-Event-ID" in site.http.get("/api/v1/events?seconds=0").text


@pytest.mark.slow
def test_a_batch_counts_towards_the_rate_and_is_halved_to_fit(tmp_path):
    with ExitStack() as stack:
        limits = ("--http-limit", "token-rate=1", "--http-limit", "body-bytes=100000")
        site = launch(stack, tmp_path, *limits)
        until(lambda: site.http.get("/api/v1/market").json()["status"] == "running")
        signed = bearer(site.tokens["other"])
        many = [BID | {"unit": "other"}] * 1000
        assert site.http.post("/api/v1/bids/batch", json=many, headers=signed).is_success
        assert "--http-limit token-rate" in site.http.get("/api/v1/me", headers=signed).text
        bids = [product.Bid(**BID | {"sell": [[1, 1, 0.001]] * 2000}) for _ in range(5)]
        with product.connect(site.address, token=site.tokens["mine"], patience_s=60) as client:
            assert [(r.id, r.accepted) for r in client.submit_many(bids)] == [
                (b.id, True) for b in bids
            ]
        assert 'route="/api/v1/bids/batch",status="200"} 3' in site.http.get("/metrics").text
        with product.connect(site.address, token=site.tokens["mine"], patience_s=60) as client:
            foreign = product.Bid(**BID | {"unit": "other"})
            with pytest.raises(product.InputError, match=r"yours.* the first 3 bids were sent"):
                client.submit_many(iter([*bids[:3], foreign, *bids[3:]]))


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


def test_the_curl_example(site):
    command = re.search(r"```sh\n(.*?)```", DOCS, re.S)[1]
    variables = os.environ | {"ADDRESS": site.address, "TOKEN": site.tokens["mine"]}
    assert '"accepted":true' in subprocess.check_output(
        ["sh", "-c", command], env=variables, text=True
    )


def test_bids_are_sealed_and_no_token_is_kept(site):
    for steps in (BID["sell"], [[1, 123.45, 500]]):
        site.http.post(
            "/api/v1/bids", json=BID | {"sell": steps}, headers=bearer(site.tokens["mine"])
        )
    until(lambda: "bids_refused" in site.http.get("/api/v1/events?seconds=0").text)
    curves = site.http.get("/room/curves", params={"auction": AUCTION, "period": 1, "zone": "z"})
    assert curves.status_code == 409
    for path in (
        "/api/v1/events?seconds=0",
        "/room/state",
        f"/room/market?day={DAY}",
        f"/api/v1/receipts?auction={AUCTION}",
    ):
        answer = site.http.get(path, headers=bearer(site.tokens["other"]))
        assert answer.is_success
        assert not re.search(r"123\.45|mine", answer.text)
    metrics = site.http.get("/metrics").text
    assert 'gateclock_bids_total{answer="accepted"}' in metrics
    assert re.search(r'http_requests_total{route="[^"]*/curves",status="409"}', metrics)
    assert re.search(r'http_request_seconds_count{route="/api/v1/bids"}', metrics)
    assert 'route="/room/market"' in metrics
    assert 'route="/api/v1/market"' in metrics
    stored = b"".join(file.read_bytes() for file in site.folder.rglob("*") if file.is_file())
    assert b"123.45" in stored
    assert not any(token.encode() in stored for token in site.tokens.values())


def test_another_site_cannot_act_through_the_browser(site):
    for foreign in ({"Origin": "https://elsewhere.example"}, {"Host": "elsewhere.example"}):
        answer = site.http.post(
            "/api/v1/clock/pause", headers=bearer(site.tokens["room"]) | foreign
        )
        assert answer.status_code == 403
    assert "frame-ancestors 'none'" in site.http.get("/").headers["content-security-policy"]


@pytest.mark.slow
def test_a_token_has_a_rate_of_its_own(tmp_path):
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--http-limit", "token-rate=1")

        def status(token):
            return site.http.get("/api/v1/me", headers=bearer(token)).status_code

        issued = gateclock("token", site.folder, "town").stdout.strip()
        until(lambda: status(issued) == 429)
        assert status(site.tokens["mine"]) == 200


def test_size_and_streams_have_limits(site):
    large, signed = bytes(HttpLimits().body_bytes + 1), bearer(site.tokens["mine"])
    for body in (large, iter([large])):
        assert site.http.post("/api/v1/bids", content=body, headers=signed).status_code == 413
    with ExitStack() as stack:
        streams = [
            stack.enter_context(site.http.stream("GET", "/api/v1/events")).status_code
            for _ in range(HttpLimits().address_streams + 1)
        ]
        client = stack.enter_context(product.connect(site.address, patience_s=0))
        with pytest.raises(product.RunError, match="the limit is 40 for an address"):
            next(client.events())
    assert (streams[0], streams[-1]) == (200, 429)
    until(lambda: site.http.get("/api/v1/events?seconds=0").is_success)


@pytest.mark.slow
def test_schemathesis_finds_no_500(tmp_path):
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--speed", 100_000, "--linger", 600, days=1)
        until(lambda: site.http.get("/api/v1/market").json()["status"] == "finished")
        known = f'day = "{DAY}"\nseconds = 0'
        (tmp_path / "schemathesis.toml").write_text(
            '[[operations]]\ninclude-path = "/api/v1/events"\nparameters = '
            f"{{seconds = 0}}\n[[operations]]\ninclude-path-regex = "
            f'"awards|prices|postings"\n[operations.parameters]\n{known}\n'
        )
        for who, tag in (("mine", "participants"), ("room", "operator")):
            flags = (
                "--checks not_a_server_error --phases coverage,fuzzing --max-examples 12 --seed "
                f"1 --include-tag {tag} --rate-limit 45/s"
            )
            command = [
                Path(sys.executable).with_name("schemathesis"),
                "run",
                f"{site.address}/openapi.json",
                *flags.split(),
            ]
            done = subprocess.run(
                [*command, "-H", f"Authorization: Bearer {site.tokens[who]}"],
                cwd=tmp_path,
                capture_output=True,
                text=True,
                timeout=140,
            )
            assert done.returncode == 0, done.stdout
        assert "Traceback" not in (site.folder / "logs/web.log").read_text()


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
