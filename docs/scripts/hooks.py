"""What MkDocs does to each page, so that the same Markdown suits the site and a plain reader."""

import re
from itertools import cycle


def on_page_markdown(markdown: str, **_: object) -> str:
    """Drop the word `fragment` from a fence's label. It only tells the tests not to run it."""
    markdown = re.sub(r"^```(\w+) fragment$", r"```\1", markdown, flags=re.M)
    return re.sub(r"^```csv$", "```text", markdown, flags=re.M)


def on_page_content(html: str, **_: object) -> str:
    """Link each picture to itself, since a phone shows it too small to read."""
    html = re.sub(r"<table>.*?</table>", _stackable, html, flags=re.S)
    return re.sub(r'<img [^>]*src="([^"]+)"[^>]*>', r'<a href="\1">\g<0></a>', html)


def _stackable(table: re.Match[str]) -> str:
    """Give each cell of a wide table its heading, so that a phone can show a row as a list."""
    headings = [re.sub(r'<.*?>|"', "", text) for text in re.findall(r"<th>(.*?)</th>", table[0])]
    longest = max(map(len, re.findall(r"<td>(.*?)</td>", table[0])), default=0)
    if len(headings) < 3 or (len(headings) < 5 and longest < 60):
        return table[0]
    labels = cycle(headings)
    cells = re.sub("<td>", lambda _: f'<td data-label="{next(labels)}">', table[0])
    return cells.replace("<table>", "<table data-stack>")
