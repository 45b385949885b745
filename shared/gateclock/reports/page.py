"""One HTML file of sections with text, tables and plots. It needs no network."""

from collections.abc import Iterable
from decimal import Decimal
from html import escape
from pathlib import Path
from typing import Any, cast

import orjson
import pandas as pd

from gateclock.reports.figure import Figure, plotly_script

# A list holds key figures, each as its name, value and unit.
Block = str | pd.DataFrame | Figure | list[tuple[str, str, str]]
Section = tuple[str, *tuple[Block, ...]]

_STYLE = """
body { margin: 0; background: #f2f5f8; color: #16212e; font: 15px/1.5 system-ui, sans-serif }
header { padding: 1.2rem max(1rem, 50% - 33rem); background: #12263a; color: #fff }
h1 { margin: 0; font-size: 1.5rem } h2 { margin: 0 0 .5rem; font-size: 1.1rem }
h1, h2, p { overflow-wrap: anywhere } p { max-width: 50rem }
main { max-width: 68rem; margin: auto; padding: 0 .6rem }
section { margin: 1rem 0; padding: 1rem; background: #fff;
  border: 1px solid #dbe1e8; border-radius: 8px }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(7.7rem, 1fr)); gap: .6rem }
.figures * { display: block; color: #55626f; font-size: .85rem }
.figures strong { color: #16212e; font-size: 1.4rem }
.plot { height: 380px } .scroll { max-height: 40rem; margin: .6rem 0; overflow: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #dbe1e8;
  text-align: left; vertical-align: top }
th { color: #55626f } .number { text-align: right } td.number { white-space: nowrap }
"""
_DRAW = """
for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  if (layout.height) plot.style.height = `${layout.height}px`;
  Plotly.newPlot(plot, data, layout, { responsive: true, displayModeBar: false });
}
"""
_ROWS_IN_VIEW = 20
_SPELLINGS = {"mw": "MW", "mwh": "MWh", "co2": "CO2", "cfd": "CfD"}


def write_page(file: Path, title: str, lead: str, sections: Iterable[Section]) -> Path:
    body = "".join(
        f"<section><h2>{escape(heading)}</h2>{''.join(map(_html, blocks))}</section>\n"
        for heading, *blocks in sections
    )
    has_plots = '<div class="plot">' in body
    scripts = (plotly_script().read_text("utf-8"), _DRAW) if has_plots else ()
    file.write_text(
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{_STYLE}</style>\n'
        f"<header><h1>{escape(title)}</h1><p>{escape(lead)}</p></header><main>\n{body}</main>\n"
        f"{''.join(f'<script>{script}</script>' for script in scripts)}</html>\n",
        "utf-8",
    )
    return file


def cell_text(value: Any) -> str:
    """A number with as many decimals as its size makes useful. A Decimal keeps all of its own.

    >>> [cell_text(value) for value in (1234567.8, 310.909, 0.22455, 5.0, None, "a")]
    ['1,234,568', '310.91', '0.22455', '5', '-', 'a']
    """
    if pd.isna(value):
        return "-"
    if isinstance(value, Decimal):
        return f"{value:,}"
    if isinstance(value, bool) or not pd.api.types.is_number(value):
        return str(value)
    number = cast("float", value)
    if number == int(number) or abs(number) >= 10_000:
        return f"{number + 0:,.0f}"
    return f"{number:,.2f}" if abs(number) >= 2 else f"{number:.5g}"


def heading_text(name: object) -> str:
    return " ".join(_SPELLINGS.get(word, word) for word in str(name).split("_"))


def _html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{escape(block)}</p>"
    if isinstance(block, list):
        tile = "<div>{}<strong>{}</strong>{}</div>"
        tiles = "".join(tile.format(*map(escape, figure)) for figure in block)
        return f'<div class="figures">{tiles}</div>'
    if isinstance(block, pd.DataFrame):
        return _table(block.reset_index() if any(block.index.names) else block)
    # No text in the figure can then end its script element.
    text = orjson.dumps(block, option=orjson.OPT_SERIALIZE_NUMPY).decode().replace("<", "\\u003c")
    return f'<div class="plot"></div><script type="application/json">{text}</script>'


def _table(frame: pd.DataFrame) -> str:
    numbers = ("integer", "floating", "decimal", "boolean")
    kinds = [
        ' class="number"' if pd.api.types.infer_dtype(cells) in numbers else ""
        for _, cells in frame.items()
    ]

    def row(tag: str, texts: Iterable[str]) -> str:
        cells = (
            f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(kinds, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    rows = (
        row("td", map(cell_text, values)) for values in frame.itertuples(index=False, name=None)
    )
    head = row("th", map(heading_text, frame.columns))
    table = f'<div class="scroll" tabindex="0"><table>{head}{"".join(rows)}</table></div>'
    if len(frame) <= _ROWS_IN_VIEW:
        return table
    return f"{table}<p><small>Scroll in the table for all its {len(frame):,} rows.</small></p>"
