"""Reads the files of the user's own strategies and contracts into a draft, without running them."""

import tokenize
from contextlib import suppress
from pathlib import Path

from gateclock.loading.draft import Draft
from gateclock.own_code.classes import file_of

_MAX_BYTES = 10**6


def inline_code(draft: Draft, base: Path) -> dict[str, Path]:
    """Read the files into the draft, and return those that were read.

    One that cannot be read is reported by the checks of what names it.
    """
    units, code, files = draft.data.get("units"), draft.data.get("code", {}), {}
    if not (isinstance(units, dict) and isinstance(code, dict)):
        return {}
    contracts = draft.data.get("contracts")
    named = [unit.get("strategy") for unit in units.values() if isinstance(unit, dict)]
    if isinstance(contracts, dict):
        named += [terms.get("kind") for terms in contracts.values() if isinstance(terms, dict)]
    for name in filter(None, map(file_of, named)):
        if name not in code:
            with suppress(OSError, SyntaxError, ValueError):
                if (base / name).stat().st_size <= _MAX_BYTES:
                    with tokenize.open(base / name) as file:
                        code[name], files[name] = file.read(), base / name
    draft.data["code"] = code
    return files
