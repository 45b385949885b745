"""Rates, and requests that no client should send."""

import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import gateclock as product
from api_site import BID, DAY, bearer, launch
from stack import (
    gateclock,
    until,
)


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
def test_a_token_has_a_rate_of_its_own(tmp_path):
    with ExitStack() as stack:
        site = launch(stack, tmp_path, "--http-limit", "token-rate=1")

        def status(token):
            return site.http.get("/api/v1/me", headers=bearer(token)).status_code

        issued = gateclock("token", site.folder, "town").stdout.strip()
        until(lambda: status(issued) == 429)
        assert status(site.tokens["mine"]) == 200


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
