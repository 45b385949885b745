"""Tell a Windows code page by whether the words come out as a language would spell them.

Statistical detectors need prose. A table has a handful of names, so spelling decides here.
"""

import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise

_SAMPLE_LINES = 2000
_SIGNS = "€£¥₫°²µ×·–—‘’“”„…«»№©®™\xa0"
_WORD = re.compile(r"[^\x00-\x40\x5b-\x60\x7b-\x7f" + _SIGNS + "]+")
_TONES = re.compile("[\u0300\u0301\u0303\u0309\u0323]")
_SYLLABLES = re.compile(
    "(?:ngh?|[cgknpt]h|gi|qu|tr|[bcdđghklmnprstvx])?"
    "(?:[aâeêioôơuưy]{1,3}(?:ng|nh|ch|[ckmnpt])?|[ou]?ă(?:ng|[ckmnpt]))"
)
_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e\uffe5①-⑳]+")


def guess_code_page(content: bytes) -> str | None:
    """The first code page under which every word looks right.

    >>> [guess_code_page(name.encode(page)) for name, page in
    ...     [("Sơn La", "cp1258"), ("Mühle", "cp1252"), ("Bełchatów", "cp1250"), ("東京", "cp932")]]
    ['cp1258', 'cp1252', 'cp1250', 'cp932']
    """
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:_SAMPLE_LINES])
    for code_page, fits in _SPELLINGS.items():
        try:
            text = unicodedata.normalize("NFC", sample.decode(code_page))
        except UnicodeDecodeError:
            continue
        if fits([word for word in set(_WORD.findall(text)) if not word.isascii()]):
            return code_page
    return None


def _japanese(words: list[str]) -> bool:
    runs = [run for word in words for run in re.findall("[^A-Za-z]+", word)]
    # Accented Latin letters pass for rare kanji, whose first byte is 0xE0 or more.
    return all(map(_JAPANESE.fullmatch, runs)) and any(
        len(run) > 1 and run.encode("cp932")[0] < 0xE0 for run in runs
    )


def _vietnamese(words: list[str]) -> bool:
    parts = [part for word in words for part in re.split("(?<=[^A-ZĐ])(?=[A-ZĐ])", word)]
    return bool(words) and all(part.isascii() or _is_syllable(part) for part in parts)


def _is_syllable(word: str) -> bool:
    apart = unicodedata.normalize("NFD", word.lower())
    bare, tones = _TONES.subn("", apart)
    on_vowel = not re.search(r"[^aeiouy\u0302\u0306\u031b]" + _TONES.pattern, apart)
    return (
        tones <= 1 and on_vowel and bool(_SYLLABLES.fullmatch(unicodedata.normalize("NFC", bare)))
    )


def _latin(letters: str) -> Callable[[list[str]], bool]:
    alphabet = set(letters + letters.upper())

    def fits(word: str) -> bool:
        accented = [letter for letter in word if not letter.isascii()]
        capital_inside = any(
            a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word)
        )
        mostly_plain = len(word) == 1 or len(accented) < len(word)
        return alphabet.issuperset(accented) and mostly_plain and not capital_inside

    return lambda words: all(map(fits, words))


def _cyrillic(words: list[str]) -> bool:
    spelling = re.compile("[А-ЯЁІЇЄҐ]*[а-яёіїєґ]*|[кМГ]Втч?")
    return all(map(spelling.fullmatch, words)) and any(
        len(word) > 3 and word[1:].islower() for word in words
    )


_SPELLINGS: dict[str, Callable[[list[str]], bool]] = {
    "cp932": _japanese,
    "cp1258": _vietnamese,
    "cp1252": _latin("àáâãäåæçèéêëìíîïñòóôõöøùúûüßšžºª"),
    "cp1254": _latin("âçğıİîöşûü"),
    "cp1250": _latin("áâăäąćčďđéęěíîĺľłńňóôöőŕřśšşťţúůüűýźżž"),
    "cp1251": _cyrillic,
}
