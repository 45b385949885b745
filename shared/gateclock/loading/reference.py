"""The scenario format as a JSON Schema and as a reference page, both made from the models."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from gateclock.bidders.strategies.catalog import BUILT_IN
from gateclock.domain.scenario import Scenario
from gateclock.loading.shapes import LISTS, SeriesFile, SeriesFormat, TableFile
from gateclock.markets.catalog import KINDS
from gateclock.settlement.catalog import contract_kinds

Schema = dict[str, Any]

_INTRODUCTION = """# Scenario reference

A scenario is a folder with `scenario.yaml` (YAML 1.2) and its [tables](files.md). A flag overrides
the scenario, and `--set` takes any dotted key. This page is the output of
`gateclock schema --markdown`; `gateclock schema` prints a JSON Schema for editors.
"""


def _ref(model: type[BaseModel]) -> Schema:
    return {"$ref": f"#/$defs/{model.__name__}"}


def _definitions() -> dict[str, Schema]:
    contracts = list(dict.fromkeys(contract_kinds().values()))
    models: list[type[BaseModel]] = [
        Scenario,
        SeriesFormat,
        TableFile,
        SeriesFile,
        *KINDS.values(),
        *contracts,
        *BUILT_IN.values(),
    ]
    definitions: dict[str, Schema] = models_json_schema(
        [(model, "validation") for model in models]
    )[1]["$defs"]
    top, table = definitions["Scenario"]["properties"], [{"type": "string"}, _ref(TableFile)]
    for key in (*LISTS, "units"):
        top[key] = {"anyOf": [top[key], *table], "description": top[key]["description"]}
    top["contracts"] |= {
        "additionalProperties": {"anyOf": [_ref(contract) for contract in contracts]}
    }
    top["markets"] |= {"additionalProperties": {"anyOf": [_ref(kind) for kind in KINDS.values()]}}
    for kind in KINDS.values():
        keys = definitions[kind.__name__]["properties"]
        keys["bids"] = {"anyOf": table, "description": "A table of bids to replay."}
    top["bids"] = {
        "anyOf": table,
        "description": "A table of day-ahead bids to replay, which may declare units.",
    }
    top["offers"] = {"anyOf": table, "description": "A table of balancing offers to replay."}
    top["tables"] = _ref(SeriesFormat) | {"description": "Settings for reading all tables."}
    del definitions["Scenario"]["required"]  # Tables can declare the zones and units.
    return definitions


def json_schema() -> Schema:
    definitions = _definitions()
    numbers = [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]
    series = definitions["Series"]
    definitions["Series"] = {
        "description": series["description"],
        "anyOf": [*numbers, series, _ref(SeriesFile)],
    }
    for field in (
        field for model in definitions.values() for field in model.get("properties", {}).values()
    ):
        if field.get("format") == "time":  # JSON Schema's `time` wants seconds and an offset.
            del field["format"]
    definitions["Unit"]["properties"]["strategy"]["examples"] = list(BUILT_IN)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **definitions.pop("Scenario"),
        "$defs": definitions,
    }


def reference_page() -> str:
    definitions, order = _definitions(), ["Scenario"]
    for name in order:
        order += [
            referred
            for referred in dict.fromkeys(_references(definitions[name]))
            if referred not in order
        ]
    order += [name for name in definitions if name not in order]
    strategies = {
        kind.__name__: f"The `options` of `strategy: {name}`. " for name, kind in BUILT_IN.items()
    }
    parts = [_INTRODUCTION]
    for name in order:
        model = definitions[name]
        rows = [
            f"| `{key}` | {_kind(field)} | {_default(field, key in model.get('required', ()))} | "
            f"{_text(field)} |"
            for key, field in model["properties"].items()
        ]
        head = [
            f"## {name}",
            "",
            strategies.get(name, "") + _text(model),
            "",
            "| Key | Type | Default | Meaning |",
            "| --- | --- | --- | --- |",
        ]
        parts.append("\n".join([*head, *rows, ""]))
    return "\n".join(parts)


def _references(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if "$ref" in node:
            yield node["$ref"].rpartition("/")[2]
        for child in node.values():
            yield from _references(child)
    elif isinstance(node, list):
        for child in node:
            yield from _references(child)


def _kind(field: Schema) -> str:
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "anyOf" in field:
        return " or ".join(
            _kind(option) for option in field["anyOf"] if option.get("type") != "null"
        )
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum", [field.get("const")]))
    inner = field.get("items", field.get("additionalProperties"))
    name = {"array": "list", "object": "mapping", "string": "text"}.get(
        field["type"], field["type"]
    )
    return (
        f"{name} of {_kind(inner)}" if isinstance(inner, dict) else str(field.get("format", name))
    )


def _default(field: Schema, required: bool) -> str:
    default = field.get("default")
    shown = default if isinstance(default, str) else json.dumps(default)
    return "required" if required else f"`{shown}`" if default not in (None, "", {}) else ""


def _text(field: Schema) -> str:
    return " ".join(field.get("description", "").replace("|", "\\|").split())
