"""The limit on a scenario's units. Only loading checks it, so a larger stored run still opens."""

MAX_UNITS = 200_000


def too_many_units(count: int | None = None) -> str:
    """What to tell the user. Without a `count`, reading stopped at the limit."""
    found = f"has {count:,} units, more" if count else "has more units"
    return f"{found} than the limit of {MAX_UNITS:,}; merge small units into larger ones"
