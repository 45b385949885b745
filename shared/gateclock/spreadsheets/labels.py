"""Units, time zones and other words, wherever they stand in a header or a comment."""

import re
import unicodedata
from datetime import tzinfo

from gateclock.spreadsheets.dates import zone_of
from gateclock.spreadsheets.header import Title
from gateclock.spreadsheets.measures import measure_of

# Words are split at capitals too, as in `SpotPriceDKK`, but `MWh` and `kW` stay whole.
_WORD = re.compile(
    r"(?:[kMGT]Wh?|[KMG]Wh)(?:el)?(?![a-z])|[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+|\d+|[€$£¥₫₺₩₹%/]"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_ZONE = re.compile(
    r"[A-Z][a-z]+/[A-Z][\w/+-]+|[A-Z]{3}/[A-Z]{2,3}[TZ]\b"
    r"|(?<![A-Z])[A-Z]{2,3}[TZC](?![A-Za-z])(?: ?[-+]\d\d?(?::?\d\d)?)?"
    r"|(?<![A-Za-z])(?:utc|gmt|ces?t|[ecmp]pt|[ecmp]st)(?![a-z]|.offset)(?:[-+]\d\d?(?::?\d\d)?)?|Utc"
)
_LONGEST_UNIT = 4
# With one of these, a header names a quantity and not a plant.
_MEASURED = (
    "load demand power energy output generation production consumption capacity forecast volume "
    "actual value total wind solar pv price prices spot cost last leistung preis tải giá"
)
_STARTS = "start starting begin beginning from von beginn début inicio desde từ đầu"
_ENDS = "end ending ended he to until bis ende fin hasta đến thúc"


def words_of(text: str) -> list[str]:
    """
    >>> words_of("SpotPriceDKK"), words_of("load_kWh (Chu kỳ)")
    (['Spot', 'Price', 'DKK'], ['load', 'kWh', 'Chu', 'kỳ'])
    """
    return _WORD.findall(unicodedata.normalize("NFKC", text))


def has_word(text: str, words: str) -> bool:
    """Whether the text holds one of some words, which are given with spaces between."""
    return not set(words.split()).isdisjoint(map(str.casefold, words_of(text)))


def says_start(text: str) -> bool:
    return has_word(text, _STARTS)


def says_end(text: str) -> bool:
    return has_word(text, _ENDS) and not says_start(text)


def units_in(text: str) -> list[str]:
    """
    >>> [units_in(text) for text in ("Last [MWh] roh", "price_eur_mwh_de", "A 20 MW site")]
    [['MWh'], ['eur mwh'], []]
    """
    if bracketed := [inside for inside in _BRACKETED.findall(text) if measure_of(inside)]:
        return bracketed
    words, units, place = words_of(text), [], 0
    while place < len(words):
        longest = (" ".join(words[place : place + n]) for n in range(_LONGEST_UNIT, 0, -1))
        unit = next(filter(_is_unit, longest), "")
        is_size = place > 0 and words[place - 1].isdigit()
        if unit and not is_size:
            units.append(unit.replace(" / ", "/"))
        place += max(1, len(unit.split()))
    return units


def units_in_title(title: Title) -> list[str]:
    """The units of a header. A word of a plant's name is none, as `KW` (Kraftwerk) or `CT`.

    >>> from gateclock.spreadsheets.header import title_of
    >>> [units_in_title(title_of(text)) for text in ("KW MAINZ 3", "Bay CT", "Load KW", "bay_kw")]
    [[], [], ['KW'], ['kw']]
    """
    words, is_measured = words_of(title.text), names_quantity(title.text)

    def is_written_as_unit(unit: str) -> bool:
        measure = measure_of(unit)
        if unit == title.text or (unit.split()[0] not in words and "/" not in unit):
            return True
        if measure is None or measure.quantity in ("price", "share") or not unit.isalpha():
            return True
        if words[0] == unit:
            return is_measured and (len(words) == 2 or not unit.isupper())
        if is_measured or measure.currencies == (unit.upper(),):
            return True
        is_bracketed = f"({unit})" in title.text or f"[{unit}]" in title.text
        return measure.quantity != "money" and (is_bracketed or unit not in ("KW", "Kw", "TW"))

    found = [title.unit] if measure_of(title.unit) else units_in(f"{title.text} {title.unit}")
    return list(filter(is_written_as_unit, found))


def names_quantity(text: str) -> bool:
    return has_word(text, _MEASURED)


def _is_unit(text: str) -> bool:
    """Whether a word among others is a unit, which `won`, `try` or `W` more likely are not."""
    measure = measure_of(text)
    if measure is None or text.lower().startswith("in "):
        return False
    if measure.quantity == "price":
        return bool(measure.currencies) or text.startswith("/")
    if measure.quantity == "money":
        is_code = text.upper() in measure.currencies and text.lower() not in ("try", "cop", "ron")
        return is_code or text in measure.currencies or text in "€$£¥₫₺₩₹"
    return len(text) > 1 or text == "%"


def zones_in(text: str) -> list[tzinfo]:
    """
    >>> [str(*zones_in(text)) for text in ("HourUTC", "time_ept", "in Asia/Tokyo", "MTU")]
    ['UTC', 'America/New_York', 'Asia/Tokyo', '']
    """
    return list(dict.fromkeys(filter(None, map(zone_of, _ZONE.findall(text)))))
