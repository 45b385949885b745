"""Reads the files of the user's own strategies into a draft, without running them."""

import tokenize
from contextlib import suppress
from pathlib import Path

from gateclock.loading.draft import Draft

_MAX_BYTES = 10**6


def inline_code(draft: Draft, base: Path) -> dict[str, Path]:
    """Read the strategies' files into the draft, and return those that were read.

    One that cannot be read is reported by the strategies' checks.
    """
    units, code, files = draft.data.get("units"), draft.data.get("code", {}), {}
    if not (isinstance(units, dict) and isinstance(code, dict)):
        return {}
    for unit in units.values():
        name = str(unit.get("strategy") if isinstance(unit, dict) else "").rpartition(":")[0]
        if name.endswith(".py") and name not in code:
            with suppress(OSError, SyntaxError, ValueError):
                if (base / name).stat().st_size <= _MAX_BYTES:
                    with tokenize.open(base / name) as file:
                        code[name], files[name] = file.read(), base / name
    draft.data["code"] = code
    return files
