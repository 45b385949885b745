"""The examples in the README and the docs."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
FENCED = re.compile(r"^```(.*)\n((?s:.*?))^```$", re.M)


def examples(page, label):
    """The text of each block whose fence is labelled so, such as `sh` or `yaml fragment`."""
    return [text for found, text in FENCED.findall(PAGES[page].read_text()) if found == label]
