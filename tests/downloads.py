"""A market with one series from `f.csv`, and rows for that file."""

from datetime import datetime, timedelta


def market(key="forecast", source="", zone="Europe/Berlin", start="2026-06-02", minutes=60, days=1):
    unit = "type: demand" if key == "forecast" else "capacity_mw: 1"
    return f"""
        timezone: {zone}
        start: {start}
        days: {days}
        cycle_minutes: {minutes}
        zones: [z]
        units:
          u: {{zone: z, {unit}, {key}: {{file: f.csv, {source}}}}}
          plant: {{zone: z, capacity_mw: 900000, price: 5}}
    """


def values(loaded):
    unit, calendar = loaded.scenario.units["u"], loaded.scenario.calendar
    series = unit.forecast or unit.price
    return [series.at(calendar.cycle(index)) for index in range(calendar.cycle_count)]


def rows(header, line, first="2026-06-01", minutes=60, count=72):
    """`line` is formatted with a row's start `t`, its end `e`, and its number `n` from 0."""
    step = timedelta(minutes=minutes)
    starts = (datetime.fromisoformat(first) + n * step for n in range(count))
    lines = (line.format(t=t, e=t + step, n=n, h=t.hour + 1) for n, t in enumerate(starts))
    return "\n".join([header, *lines]) + "\n"


PLAIN = "{t:%Y-%m-%d %H:%M},{n}"
LOCAL, FROM_UTC = [24, 25, 26], [22, 23, 24]
THOUSANDTHS = [0.024, 0.025, 0.026]
