"""How the web service is reached, and what one caller may take. It imports little, for `--help`."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from ipaddress import ip_network
from urllib.parse import urlsplit

from gateclock.domain.errors import InputError, suggest

_USUAL_PORTS = {"http": 80, "https": 443}
# Under such a path, a request whose prefix a proxy took off would look like one that still has it.
_OWN_PATHS = ("api", "room", "static")


@dataclass(frozen=True)
class HttpLimits:
    """Rates are requests a second."""

    body_bytes: int = 2 * 2**20
    address_rate: int = 300
    token_rate: int = 50
    streams: int = 200
    address_streams: int = 40


LIMIT_NAMES = [limit.name.replace("_", "-") for limit in fields(HttpLimits)]


@dataclass(frozen=True)
class WebSettings:
    """`public_url` is the address that users see, and `proxies` may say whom a request is from."""

    public_url: str = ""
    proxies: Sequence[str] = ()
    limits: HttpLimits = field(default_factory=HttpLimits)

    def changed(
        self, public_url: str | None, proxies: Sequence[str] | None, limits: Sequence[str] | None
    ) -> "WebSettings":
        """By those of the flags that are given."""
        return WebSettings(
            _checked_url(public_url) if public_url else self.public_url,
            list(map(_checked_proxy, proxies)) if proxies else self.proxies,
            HttpLimits(**asdict(self.limits) | dict(map(_checked_limit, limits or ()))),
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str | None) -> "WebSettings":
        keys = json.loads(text or "{}")
        return cls(**keys | {"limits": HttpLimits(**keys.get("limits", {}))})


# For load that all comes from one address, and is meant to find what the service itself can take.
NO_LIMITS = WebSettings(
    limits=HttpLimits(address_rate=10**9, token_rate=10**9, streams=10**9, address_streams=10**9)
)


def _checked_url(url: str) -> str:
    """As a browser spells it, with no slash at the end."""
    advice = "write the address that users type, such as https://example.org/market"
    try:
        parts = urlsplit(url.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError as error:
        raise InputError(f"--public-url: {error}; {advice}") from None
    if (
        parts.scheme not in _USUAL_PORTS
        or not host
        or parts.query
        or parts.fragment
        or parts.username
    ):
        raise InputError(f"--public-url: {advice}, with no user, query or fragment")
    if (first := parts.path.strip("/").partition("/")[0]) in _OWN_PATHS:
        raise InputError(f"--public-url: the service uses /{first} itself; choose another path")
    host = f"[{host}]" if ":" in host else host
    unusual_port = "" if port in (None, _USUAL_PORTS[parts.scheme]) else f":{port}"
    return f"{parts.scheme}://{host}{unusual_port}{parts.path.rstrip('/')}"


def _checked_proxy(address: str) -> str:
    try:
        return str(ip_network(address.strip(), strict=False))
    except ValueError:
        raise InputError(
            f"--trust-proxy {address}: give the proxy's IP address or network, such as 127.0.0.1"
        ) from None


def _checked_limit(setting: str) -> tuple[str, int]:
    name, _, number = (part.strip() for part in setting.partition("="))
    if name.replace("_", "-") not in LIMIT_NAMES:
        raise InputError(f"--http-limit {setting}: unknown limit; {suggest(name, LIMIT_NAMES)}")
    if not (number.isdecimal() and len(number) < 13 and int(number)):
        raise InputError(f"--http-limit {setting}: give a whole number from 1, as in {name}=100")
    return name.replace("-", "_"), int(number)
