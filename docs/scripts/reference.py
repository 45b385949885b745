"""Writes docs/python.md from the docstrings of the public names: `make reference`."""

import ast
import inspect
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from typing import Any

import gateclock
from gateclock.api import Run
from gateclock.dataframes.clear import Cleared

PAGE = Path(__file__).parents[1] / "python.md"
OPENING = """\
<!-- `make reference` writes this page from the docstrings. -->
# Python reference

These are the public names of the `gateclock` package. [Later releases keep them](commands.md).
The examples are one Python session, which begins so:

```pycon
>>> import pandas as pd
>>> import gateclock
>>> from gateclock import clear, simulate
```
"""
LIVE = "gateclock run starter --rounds --set units.gas.external=true --out live"
ORDER = (
    "simulate open_run Run clear Cleared sweep make_env make_parallel_env Outlook "
    "connect Client Bid Receipt InputError RunError"
)
# What the public functions return. They cannot be imported from `gateclock`.
RETURNED = {"Run": Run, "Cleared": Cleared}
INTRODUCTIONS = {
    "Run": "`simulate` and `open_run` return one. [Tables](tables.md) lists every column.",
    "Cleared": "`clear` returns one.",
    "Outlook": "[A strategy](strategies.md) gets one, and so does `Client.outlook`.",
    "connect": "The examples from here to `Receipt` need a live run. Start it in another terminal. "
    f"It waits at its first day-ahead gate.\n\n```sh fragment\n{LIVE}\n```",
}
# Examples that write files or need a server, or whose docstring also describes the HTTP API.
EXAMPLES = {
    "open_run": """
        >>> _ = simulate("balancing-paper", out="paper")
        >>> gateclock.open_run("paper").balancing.price.tolist()
        [40.0, 39.0, 39.0, 33.0, 40.0, 33.0]""",
    "Run": """
        >>> run = simulate("starter", days=1)
        >>> run.prices.query("period == 19").price.tolist()
        [45.0, 120.0]
        >>> dearer = run.resettle({"contracts.wind-cfd.price": 60})
        >>> dearer.prices.equals(run.prices), dearer.ledger.equals(run.ledger)
        (True, False)""",
    "Cleared": """
        >>> clear(bids.assign(zone="north")).awards[["unit", "side", "mw"]]
            unit  side    mw
        0   city   buy  80.0
        1  hydro  sell  80.0""",
    "sweep": """
        >>> table = gateclock.sweep("grid", vary={"fuels.gas.price": [25, 30]}, workers=1)
        >>> table.query("unit == 'gas'")["fuels.gas.price"].tolist()
        [25, 30]""",
    "Outlook": '''
        >>> from pathlib import Path
        >>> _ = Path("mine.py").write_text("""
        ... class Half:
        ...     def bid(self, outlook):
        ...         return {"sell": [(period, price, mw / 2) for period, price, mw in outlook.sell]}
        ... """)
        >>> _ = Path("scenario.yaml").write_text("""
        ... zones: [north]
        ... units:
        ...   town: {zone: north, type: demand, forecast: 150}
        ...   plant: {zone: north, capacity_mw: 200, price: 40, strategy: "mine.py:Half"}
        ... """)
        >>> simulate("scenario.yaml").awards.query("period == 1").mw.tolist()
        [100.0, 100.0]''',
    "connect": """
        >>> client = gateclock.connect("live", participant="gas")
        >>> [unit.name for unit in client.units()]
        ['gas']""",
    "Client": """
        >>> next(event.auction.id for event in client.events() if event.type == "gate_opened")
        'da-2026-06-01'""",
    "Bid": """
        >>> bid = gateclock.Bid(auction="da-2026-06-01", unit="gas", sell=[(19, 70, 150)])
        >>> bid.sell  # In period 19, at a price of 70 or more, 150 MW.
        [(19, 70.0, 150.0)]""",
    "Receipt": """
        >>> receipt = client.submit(bid)
        >>> receipt.accepted, receipt.repeated
        (True, False)
        >>> client.submit(bid).repeated
        True
        >>> client.close()""",
    "InputError": """
        >>> try:
        ...     simulate("starter", set={"units.gas.zone": "suoth"})
        ... except gateclock.InputError as error:
        ...     print("did you mean 'south'?" in str(error))
        True""",
    "RunError": """
        >>> import socket
        >>> with socket.socket() as silent:  # A port at which no market answers.
        ...     silent.bind(("127.0.0.1", 0))
        ...     address = f"http://127.0.0.1:{silent.getsockname()[1]}"
        ...     try:
        ...         gateclock.connect(address, token="mine", patience_s=0).market()
        ...     except gateclock.RunError:
        ...         print("no answer")
        no answer""",
}


def signature(name: str, function: ast.FunctionDef) -> str:
    """As the source has it, with a line for each parameter if it is long."""
    text = ast.unparse(function.args).removeprefix("self").removeprefix(", ")
    text = re.sub(r"(: [^=]+)=", r"\1 = ", text)
    returns = f" -> {ast.unparse(function.returns)}".replace("'", "") if function.returns else ""
    if len(name + text + returns) > 76:
        text = "\n    " + re.sub(r", (?=\w+: |\*)", ",\n    ", text) + ",\n"
    return f"{name}({text}){returns}"


def cell(text: str) -> str:
    return " ".join(text.split())


def plain_type(annotation: ast.expr) -> str:
    text = ast.unparse(annotation)
    text = re.sub(r"Annotated\[(.*?), Field\(.*?\)\]", r"\1", text)
    text = text.replace("_Money", "float").replace("_OrderId", "str")
    return f"`{text.replace(' | ', ' or ')}`"


def members(definition: ast.ClassDef, with_methods: bool) -> Iterator[str]:
    fields, methods = [], []
    for node, after in pairwise([*definition.body, None]):
        if isinstance(node, ast.AnnAssign):
            said = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""
            name, kind = ast.unparse(node.target), plain_type(node.annotation)
            fields.append(f"| `{name}` | {kind} | {cell(said)} |")
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_") and with_methods:
            for argument in node.args.args:
                argument.annotation = None
            names = ast.unparse(node.args).removeprefix("self").removeprefix(", ")
            is_property = "property" in map(ast.unparse, node.decorator_list)
            call = node.name if is_property else f"{node.name}({names})"
            methods.append(f"| `{call}` | {cell(ast.get_docstring(node) or '')} |")
    if fields:
        yield "\n".join(["| Field | Type | Meaning |", "| --- | --- | --- |", *fields])
    if methods:
        yield "\n".join(["| Member | Meaning |", "| --- | --- |", *methods])


def prose(text: str) -> str:
    """Lines that each explain a parameter or a table become a list."""
    *paragraphs, last = text.strip().split("\n\n")
    items = re.split(r"(?<=\.)\n(?=`\w+` |\w+: )", last)
    if len(items) > 2:
        items = [re.sub(r"^(\w+): ", r"`\1`: ", cell(item)) for item in items]
        items = [f"- {item}" if item.startswith("`") else f"{item}\n" for item in items]
        last = "\n".join(items)
    return "\n\n".join([*paragraphs, last])


def section(name: str) -> Iterator[str]:
    thing: Any = RETURNED.get(name) or getattr(gateclock, name)
    [definition] = ast.parse(inspect.getsource(thing)).body
    text, prompt, example = (inspect.getdoc(thing) or "").partition(">>>")
    yield f"## {name}"
    if isinstance(definition, ast.FunctionDef):
        yield f"```text\n{signature(name, definition)}\n```"
    yield prose(text)
    if name in INTRODUCTIONS:
        yield INTRODUCTIONS[name]
    yield f"```pycon\n{(prompt + example or dedent(EXAMPLES[name])).strip()}\n```"
    if isinstance(definition, ast.ClassDef) and name != "Cleared":
        yield from members(definition, with_methods=name in ("Run", "Client"))


def reference() -> str:
    names = dict.fromkeys([*ORDER.split(), *gateclock.__all__])
    return OPENING + "".join(f"\n{part}\n" for name in names for part in section(name))


if __name__ == "__main__":
    PAGE.write_text(reference())
