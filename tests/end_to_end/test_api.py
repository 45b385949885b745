"""The routes of the HTTP API, on one shared run."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import date
from itertools import islice

import pytest

import gateclock as product
from api_site import AUCTION, BID, DAY, DOCS, bearer, launch
from gateclock_services.web_settings import HttpLimits
from stack import (
    until,
)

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


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ExitStack() as stack:
        markets = {"x": {"kind": "continuous", "opens": "D-1 16:00"}}
        site = launch(stack, tmp_path_factory.mktemp("site"), markets=markets)
        until(lambda: site.http.get("/api/v1/market").json()["status"] == "running")
        yield site


pytestmark = pytest.mark.xdist_group("site")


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
