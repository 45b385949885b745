"""The documented proxy: real nginx with its default buffering, TLS and a path prefix."""

import shutil
import ssl
import subprocess
from contextlib import contextmanager
from itertools import islice

import httpx
import pytest
from playwright.sync_api import expect

import gateclock as product
from browser import browser
from manual import examples
from markets import STEADY, scenario_folder
from stack import free_port, gateclock, lacking, sign_ins, started, until

CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .;
    fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate certificate.pem; ssl_certificate_key key.pem;
        {location}
    }}
}}
"""


@contextmanager
def nginx(folder, port, location):
    if not (program := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
        lacking("nginx is not installed")
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=proxy -keyout key.pem"
    request += " -out certificate.pem -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    (folder / "nginx.conf").write_text(CONFIG.format(port=port, location=location))
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as server:
        try:
            until((folder / "nginx.pid").exists)
            yield folder / "certificate.pem"
        finally:
            server.kill()


@pytest.mark.slow
@pytest.mark.parametrize("keeps_host_and_path", [False, True])
def test_a_browser_bids_and_a_client_hears_events(tmp_path, monkeypatch, keeps_host_and_path):
    outer, inner = free_port(), free_port()
    [location] = examples("operations.md", "nginx")
    location = location.replace("8000", str(inner))
    if keeps_host_and_path:
        location = location.replace(f"{inner}/;", f"{inner}; proxy_set_header Host $host;")
    public = f"https://127.0.0.1:{outer}/market"
    units = STEADY | {"mine": {"zone": "z", "external": True, "capacity_mw": 50, "price": 10}}
    market = scenario_folder(tmp_path / "market", units=units, cycles=2)
    flags = ("--rounds", "--port", inner, "--public-url", public, "--trust-proxy", "127.0.0.1")
    with (
        nginx(tmp_path, outer, location) as certificate,
        started("run", market, *flags, "--out", tmp_path / "run") as process,
        browser() as (open_page, errors),
    ):
        link = sign_ins(process, 2)["Trading page of mine"]
        assert link.startswith(f"{public}/trade#token=")
        desk = open_page(link, 390, ignore_https_errors=True)
        expect(desk.locator("#expected")).to_contain_text("Expected demand")
        desk.get_by_role("button", name="Send bid").click()
        expect(desk.locator("#receipt")).to_contain_text("Accepted")
        assert errors == []

        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with product.connect(link) as client:
            # The run stands still, so these would stay in nginx's buffer until the client gave up.
            heard = [event.type for event in islice(client.events(), 2)]
        assert heard == ["clock_changed", "gate_opened"]
        foreign = {"Origin": "https://elsewhere.example"}
        trusting = ssl.create_default_context(cafile=certificate)
        assert (
            httpx.get(f"{public}/api/v1/market", headers=foreign, verify=trusting).status_code
            == 403
        )


@pytest.mark.slow
@pytest.mark.parametrize(("proxy", "second"), [("127.0.0.1", 200), ("127.0.0.9", 429)])
def test_only_a_named_proxy_may_say_whom_a_request_is_from(tmp_path, proxy, second):
    flags = ["--public-url", "https://Market.example:443/", "--trust-proxy", proxy]
    flags += ["--http-limit", "address-streams=1", "--port", port := free_port(), "--speed", 1]
    with started("run", "balancing-paper", *flags, "--out", tmp_path / "run") as process:
        assert sign_ins(process, 1)["Control room"].startswith("https://market.example/#token=")
        site = {"Host": "market.example", "Origin": "https://market.example"}
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=site, timeout=60) as http:

            def listen(address):
                return http.stream("GET", "/api/v1/events", headers={"X-Forwarded-For": address})

            with listen("192.0.2.1") as one, listen("192.0.2.2") as other:
                assert (one.status_code, other.status_code) == (200, second)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "value", "advice"),
    [
        ("--public-url", "example.org/market", "such as https://example.org/market"),
        ("--public-url", "https://example.org/room/", "uses /room itself"),
        ("--trust-proxy", "*", "IP address or network"),
        ("--http-limit", "token-rat=5", "did you mean 'token-rate'"),
        ("--http-limit", "streams=0", "a whole number from 1"),
    ],
)
def test_a_bad_web_setting_is_explained(tmp_path, flag, value, advice):
    assert advice in gateclock("run", "balancing-paper", flag, value, code=2, cwd=tmp_path).stderr
