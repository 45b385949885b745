"""From a path to bytes, and from bytes to text."""

import codecs
from pathlib import Path
from typing import NamedTuple

from gateclock.domain.errors import InputError, suggest
from gateclock.spreadsheets.code_pages import guess_code_page

MB = 1_000_000

# UTF-32's marks start like UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Decoded(NamedTuple):
    """A file's text, and the code page `guessed` if neither the file nor a setting named one."""

    text: str
    guessed: str | None = None


def read_bytes(path: Path, name: str, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            # A pipe has no size, so the read is bounded too.
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: no such file; {_nearest_file(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{name}: is a folder; name a file in it") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{name}: cannot be read ({cause}); give a readable file") from None
    if too_large or len(content) > limit:
        raise InputError(f"{name}: is larger than the limit of {limit // MB} MB; split it")
    return content


def _nearest_file(path: Path) -> str:
    try:
        hint = suggest(path.name, sorted(entry.name for entry in path.parent.iterdir()))
    except OSError:
        return f"the folder {path.parent} does not exist either"
    return hint if hint.startswith("did you") else f"check its name in {path.parent.absolute()}"


def decode(content: bytes, name: str, encoding: str | None, remedy: str) -> Decoded:
    """Decode bytes as Unicode or else by `encoding`, with every line end as a line feed."""
    declared = _unicode_form(content)
    guessed = None
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        chosen = declared or encoding
        if not chosen and not _mostly_utf8(content):
            chosen = guessed = guess_code_page(content)
        if not chosen:
            raise _undecodable(error, name, "UTF-8", remedy) from None
        try:
            # What Windows calls Shift-JIS has more characters than the standard.
            text = content.decode("cp932" if codecs.lookup(chosen).name == "shift_jis" else chosen)
        except UnicodeDecodeError as second:
            raise _undecodable(second, name, chosen, remedy) from None
    if "\0" in text:
        raise InputError(f"{name}: is not a text file; save it as UTF-8 text")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return Decoded(text.replace("\r\n", "\n").replace("\r", "\n"), guessed)


def is_overruled(content: bytes, text: str, encoding: str | None) -> bool:
    """Whether `text` is other than `encoding` would give, as the bytes were valid Unicode."""
    if not encoding or codecs.lookup(encoding).name.startswith("utf"):
        return False
    return not text.isascii() and "\ufffd" not in content.decode("utf-8", "replace")


def _unicode_form(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) < len(start) // 40 + 1:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mostly_utf8(content: bytes) -> bool:
    """Whether bytes are UTF-8 but for a few strays, which must not make them a code page's."""
    valid = content.decode("utf-8", "ignore")
    stray = len(content) - len(valid.encode())
    return len(valid) - len(valid.encode("ascii", "ignore")) >= stray


def _undecodable(error: UnicodeDecodeError, name: str, encoding: str, remedy: str) -> InputError:
    line = error.object.count(b"\n", 0, error.start) + 1
    byte = error.object[error.start]
    return InputError(
        f"{name}, line {line}: the byte 0x{byte:02X} is not in the encoding {encoding}; {remedy}"
    )
