"""From a user's file to text: the one place that decodes."""

import codecs
import io
import re
import warnings
import zipfile
from pathlib import Path

MAX_BYTES = 16 * 2**20
MAX_MAP_BYTES = 64 * 2**20
MAX_DEPTH = 40
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH}"
ZIP_MARK = b"PK\x03\x04"

_MAX_WARNINGS = 20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class ReadWarning(UserWarning):
    """A file was read, but something in it was skipped or had to be guessed."""


def warn(message: str) -> None:
    warnings.warn(message, ReadWarning, stacklevel=2)


def report(path: Path, messages: list[str], each: bool = False) -> None:
    """A warning for each message. Unless `each` matters, a long list ends in one for all the rest."""
    shown = len(messages) if each else _MAX_WARNINGS
    messages = sorted(
        messages, key=lambda message: bool(re.match(r"\w+ \d", message))
    )  # first, those on the whole file
    for message in messages[:shown]:
        warn(f"{path}: {message}")
    if rest := messages[shown:]:
        places = ", ".join(" ".join(message.split()[:2]) for message in rest[:200])
        warn(f"{path}: {len(rest)} more were skipped or mended: {places}")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from error
    if len(content) > limit:
        raise ValueError(f"is larger than the limit of {limit // 2**20} MB: keep only what the mission needs")
    return content


def open_archive(content: bytes, limit: int = MAX_BYTES) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError("is a damaged zip archive: save it again") from error
    if sum(entry.file_size for entry in archive.infolist()) > 2 * limit:
        raise ValueError(f"unpacks to more than the limit of {2 * limit // 2**20} MB: keep only what the mission needs")
    return archive


def is_json(name: str, text: str) -> bool:
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text)) or name.lower().endswith((".json", ".geojson"))


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with "\\n" for every line end; and the code page, if one had to be guessed."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None) or _unmarked_utf16(content)
    guess = None
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError as error:
        raise ValueError(f"unknown encoding {encoding!r}: give a name such as 'cp1252' or 'shift_jis'") from error
    except UnicodeError as error:
        if marked or encoding:
            raise ValueError(f"is not valid {marked or encoding}: save it again as UTF-8") from error
        guess = _code_page(content)
        text = content.decode(guess, errors="replace")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError("is not a text file: save it as CSV, xlsx, GeoJSON or KML")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """Western text has a few accents among plain letters. Runs of high bytes mean another script."""
    as_utf8 = content[:100_000].decode(errors="replace")
    if sum(not character.isascii() for character in as_utf8) > 4 * as_utf8.count("\ufffd"):
        return "utf-8"  # with a stray byte
    high = [byte > 127 for byte in content[:100_000]]
    if not any(a and b and c for a, b, c in zip(high, high[1:], high[2:], strict=False)):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content[:100_000]).best()
    return best.encoding if best else "cp1252"
