"""The Lua scripts that the server runs."""

from functools import cache
from importlib.resources import files


@cache
def source(name: str) -> str:
    """With the prelude after its first line."""
    folder = files("gateclock.bus") / "lua"
    flags, _, body = (folder / f"{name}.lua").read_text("utf-8").partition("\n")
    return "\n".join((flags, (folder / "prelude.lua").read_text("utf-8"), body))
