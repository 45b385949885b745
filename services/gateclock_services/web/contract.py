"""The API's contract: its OpenAPI schema, and the same as a page that needs no script."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from gateclock.domain.bids import Bid
from gateclock.live.messages import Event

Json = dict[str, Any]

INTRODUCTION = (
    "Send a token as `Authorization: Bearer TOKEN`. It is the part of a sign-in link after "
    "`#token=`. Bodies and answers are JSON. A request that is refused has its reason in `detail`."
)


def with_messages(contract: Json) -> Json:
    """FastAPI cannot see these two, as their routes read and write the body themselves."""
    for model in (Bid, Event):
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        found = schema.pop("$defs", {}) | {model.__name__: schema}
        contract["components"]["schemas"] = found | contract["components"]["schemas"]
    return contract


def as_page(contract: Json, refusals: dict[int, str]) -> str:
    routes = [
        (f"{method.upper()} {path}", route)
        for path, methods in contract["paths"].items()
        for method, route in methods.items()
    ]
    links = (f'<a href="#{route["operationId"]}">{escape(name)}</a>' for name, route in routes)
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>The gateclock API</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="static/icon.svg">',
        '<link rel="stylesheet" href="static/contract.css">',
        "<h1>The gateclock API</h1>",
        f'<p>{_text(INTRODUCTION)} Programs read <a href="openapi.json">openapi.json</a>.</p>',
        f"<h2>Routes</h2><nav>{''.join(links)}</nav>",
        *(part for name, route in routes for part in _route(name, route)),
        "<h2>Refusals</h2>",
        *(f"<p><b>{status}</b> {_text(meaning)}</p>" for status, meaning in refusals.items()),
        "<h2>Messages</h2>",
    ]
    for name, schema in sorted(contract["components"]["schemas"].items()):
        fields = (
            (key, field, key in schema.get("required", ()), field.get("description", ""))
            for key, field in schema.get("properties", {}).items()
        )
        parts += [f'<h3 id="{name}">{name}</h3><p>{_text(schema.get("description", ""))}</p>']
        parts += [_table(fields)]
    return "\n".join(parts)


def _route(name: str, route: Json) -> Iterator[str]:
    security = route.get("security", [{}])
    who = "no token needed" if {} in security else "needs a token"
    who = "the operator's token" if "operator" in route["tags"] else who
    yield f'<h3 id="{route["operationId"]}">{escape(name)} <small>{who}</small></h3>'
    yield f"<p>{_text(route.get('description', ''))}</p>"
    yield _table(
        (given["name"], given["schema"], given.get("required", False), f"In the {given['in']}")
        for given in route.get("parameters", ())
    )
    answer = next(told for status, told in route["responses"].items() if status.startswith("2"))
    for label, message in (("Body", route.get("requestBody", {})), ("Answer", answer)):
        for media, content in message.get("content", {}).items():
            each = "a stream of " if media == "text/event-stream" else ""
            yield f"<p>{label}: {each}{_type(content['schema'])}</p>"


def _table(rows: Iterable[tuple[str, Json, bool, str]]) -> str:
    cells = (
        f"<tr><td><code>{escape(name)}</code>{'' if needed else ' <small>optional</small>'}"
        f"<td>{_type(schema)}<td>{_text(meaning)}"
        for name, schema, needed, meaning in rows
    )
    return f"<table>{''.join(cells)}</table>"


def _type(schema: Json) -> str:
    if name := schema.get("$ref", "").rpartition("/")[2]:
        return f'<a href="#{name}">{name}</a>'
    if choices := schema.get("enum"):
        return ", ".join(f"<code>{escape(str(choice))}</code>" for choice in choices)
    if "anyOf" in schema:
        return " or ".join(map(_type, schema["anyOf"]))
    if "prefixItems" in schema:
        return f"[{', '.join(map(_type, schema['prefixItems']))}]"
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    return escape(schema.get("format") or schema.get("type", "anything"))


def _text(markdown: str) -> str:
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(markdown))
