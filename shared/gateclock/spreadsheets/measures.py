"""Units of measure, as headers and cells write them."""

import re
import unicodedata
from typing import Literal, NamedTuple

Quantity = Literal["power", "energy", "price", "money", "share"]

WANTED: dict[Quantity, str] = {
    "power": "MW (or kW, GW)",
    "energy": "MWh (or kWh, GWh)",
    "price": "a price per MWh (or per kWh)",
    "money": "an amount of money",
    "share": "a share (or %)",
}

_PREFIXES = {"": -6, "k": -3, "m": 0, "g": 3, "t": 6}
_MULTIPLES = {"thousand": 3, "1000": 3, "nghìn": 3, "k": 3, "million": 6, "triệu": 6}
_DOLLARS = "USD AUD CAD NZD SGD HKD TWD MXN CLP COP ARS"
_CURRENCY_NAMES = {
    "€ euro euros": "EUR",
    "$ dollar dollars": _DOLLARS,
    "us$": "USD",
    "£": "GBP",
    "¥": "JPY CNY",
    "円 yen": "JPY",
    "₫ đ đồng dong vnđ": "VND",
    "₺ tl": "TRY",
    "₩ won": "KRW",
    "₹ rs": "INR",
    "zł": "PLN",
    "kr": "DKK ISK NOK SEK",
}
_CENT_NAMES = {"c ct cent cents ¢": f"EUR {_DOLLARS}", "c€ €ct €c": "EUR", "p pence": "GBP"}
# Any three letters before "/MWh" are a currency. Alone, only these are.
_CODES = f"{_DOLLARS} EUR GBP JPY CNY VND TRY KRW INR PLN DKK ISK NOK SEK CHF CZK HUF RON BRL THB"
_MONEY = {
    name: (power, tuple(codes.split()))
    for power, table in ((0, _CURRENCY_NAMES), (-2, _CENT_NAMES))
    for names, codes in table.items()
    for name in names.split()
} | {code.lower(): (0, (code,)) for code in _CODES.split()}

_WATTS = re.compile(r"([kmgt]?)w ?[.·]?(h?)(?:el)?")
_SPELT_OUT = re.compile(r"\b(kilo|mega|giga|)watts?([ -]?hours?)?\b")
_PRICE = re.compile(r"(.*?) ?(?:/|\bper\b| ) ?([kmg]?)wh")
_MULTIPLE = re.compile(rf"({'|'.join(_MULTIPLES)}) ?(.+)")


class Measure(NamedTuple):
    """A number in this unit, times 10 to the `power`, is in MW, MWh or currency per MWh."""

    quantity: Quantity
    power: int
    currencies: tuple[str, ...] = ()


def measure_of(text: str) -> Measure | None:
    """
    >>> measure_of("kW"), measure_of("円/kWh").power, measure_of("furlongs")
    (Measure(quantity='power', power=-3, currencies=()), 3, None)
    """
    unit = " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())
    unit = _SPELT_OUT.sub(_abbreviated, unit.strip("()[] ").removeprefix("in "))
    if unit in ("%", "percent", "pu", "p.u.", "p.u"):
        return Measure("share", 0 if unit[:2] in ("pu", "p.") else -2)
    if watts := _WATTS.fullmatch(unit):
        return Measure("energy" if watts[2] else "power", _PREFIXES[watts[1]])
    if price := _PRICE.fullmatch(unit):
        money = _money(price[1], any_code="/" in unit or " per " in unit) if price[1] else (0, ())
        return money and Measure("price", money[0] - _PREFIXES[price[2]], money[1])
    money = _money(unit, any_code=False)
    return money and Measure("money", *money)


def _abbreviated(spelt: re.Match[str]) -> str:
    return f"{spelt[1][:1]}w{'h' if spelt[2] else ''}"


def _money(name: str, *, any_code: bool) -> tuple[int, tuple[str, ...]] | None:
    if name in _MONEY:
        return _MONEY[name]
    if (multiple := _MULTIPLE.fullmatch(name)) and multiple[2] in _MONEY:
        power, codes = _MONEY[multiple[2]]
        return power + _MULTIPLES[multiple[1]], codes
    return (0, (name.upper(),)) if any_code and re.fullmatch("[a-z]{3}", name) else None


def in_two_currencies(one: str, other: str) -> bool:
    """
    >>> in_two_currencies("$", "EUR/MWh"), in_two_currencies("$", "USD")
    (True, False)
    """
    first, second = (
        measure.currencies if measure else () for measure in map(measure_of, (one, other))
    )
    return bool(first and second) and set(first).isdisjoint(second)


def power_of(unit: str, wanted: tuple[Quantity, ...], currency: str | None) -> int:
    """The power of ten that turns `unit` into the wanted one. Raises ValueError if none does."""
    remedy = (
        "give " + " or ".join(WANTED[quantity] for quantity in wanted) if wanted else "leave it out"
    )
    measure = measure_of(unit)
    if measure is None:
        raise ValueError(f"the unit {unit!r} is unknown; {remedy}")
    # "Price (EUR)" is how people shorten "Price (EUR/MWh)".
    shortened = measure.quantity == "money" and "price" in wanted
    if measure.quantity not in wanted and not shortened:
        raise ValueError(f"{unit!r} is a unit of {measure.quantity}; {remedy}")
    if currency and measure.currencies and currency not in measure.currencies:
        raise ValueError(
            f"the unit {unit!r} is not in the scenario's currency, {currency}; "
            "convert the numbers, or change `currency`"
        )
    return measure.power
