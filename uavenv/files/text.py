"""From a user's file to text: the limits on size, the one place that decodes, and the warnings about a file."""

import codecs
import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

# A file is read whole, so these bound the memory that it can take. An archive may unpack to twice as much.
MAX_BYTES = 16 * 2**20
MAX_MAP_BYTES = 64 * 2**20
MAX_DEPTH = 40  # of JSON, TOML and XML: far more than a real file has, and far below Python's limit on recursion
TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH}"
ZIP_MARK = b"PK\x03\x04"

_MAX_WARNINGS = 20  # about a screenful; the rest share one warning
_MAX_PLACES = 200  # that one warning lists
_PLACE = re.compile(r"\w+ -?\d+")  # with which a message may begin, such as "line 7"
_SAMPLE_BYTES = 100_000  # from which a code page is guessed
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class ReadWarning(UserWarning):
    """A file was read, but something in it was skipped or had to be guessed."""


@contextlib.contextmanager
def blaming(subject: Path | str) -> Iterator[None]:
    """Put the name of a file or an option before the message of any error."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{subject}: {error}") from error


def warn(message: str) -> None:
    warnings.warn(message, ReadWarning, stacklevel=2)


def report(path: Path, messages: list[str], each: bool = False) -> None:
    """Warn of each message, with those on the whole file first. Unless `each` matters, a long list is cut short."""
    messages = sorted(messages if each else _merged(messages), key=lambda message: bool(_PLACE.match(message)))
    shown = len(messages) if each else _MAX_WARNINGS
    for message in messages[:shown]:
        warn(f"{path}: {message}")
    if rest := messages[shown:]:
        places = ", ".join(" ".join(message.split()[:2]) for message in rest[:_MAX_PLACES])
        warn(f"{path}: {len(rest)} more were skipped or mended: {places}")


def _merged(messages: list[str]) -> list[str]:
    """Return the messages, with those that say the same of different places as one."""
    places_of: dict[str, list[str]] = {}
    for message in messages:
        place = match[0] if (match := _PLACE.match(message)) else ""
        places_of.setdefault(message.removeprefix(place), []).append(place)
    merged = []
    for text, (first, *others) in places_of.items():
        likewise = f"; likewise {len(others):,} more: {', '.join(others[:_MAX_PLACES])}" if first and others else ""
        merged.append(first + text + likewise)
    return merged


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """Return a file's content, or refuse it without reading more than `limit` bytes."""
    try:
        with open(path, "rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from error
    if len(content) > limit:
        raise ValueError(f"is larger than the limit of {limit // 2**20} MB: keep only what the mission needs")
    return content


def open_archive(content: bytes, limit: int = MAX_BYTES) -> zipfile.ZipFile:
    """Open a zip archive, unless it would unpack to more than twice `limit` bytes."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # a damaged archive fails in many ways
        raise ValueError("is a damaged zip archive: save it again") from error
    if sum(entry.file_size for entry in archive.infolist()) > 2 * limit:
        raise ValueError(f"unpacks to more than the limit of {2 * limit // 2**20} MB: keep only what the mission needs")
    return archive


def is_json(name: str, text: str) -> bool:
    """Say whether a file begins as a JSON object or table does, or has JSON's ending."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text)) or name.lower().endswith((".json", ".geojson"))


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text, with "\\n" for every line end; and the code page, if one had to be guessed.

    What the bytes themselves show comes first, then `encoding`, then UTF-8, and last a guess.
    """
    marks = (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark))
    known = next(marks, None) or _unmarked_utf16(content) or encoding
    guess = None
    try:
        text = content.decode(known or "utf-8")
    except LookupError as error:
        raise ValueError(f"unknown encoding {encoding!r}: give a name such as 'cp1252' or 'shift_jis'") from error
    except UnicodeError as error:
        if known:
            raise ValueError(f"is not valid {known}: save it again as UTF-8") from error
        guess = _guess_code_page(content[:_SAMPLE_BYTES])
        text = content.decode(guess, errors="replace")
    text = text.rstrip("\x00\x1a")  # padding, and DOS's mark for the end of a file
    if "\x00" in text:
        raise ValueError("is not a text file: save it as CSV, xlsx, GeoJSON or KML")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guess


def _unmarked_utf16(content: bytes) -> str | None:
    """Recognise UTF-16 with no byte-order mark: in digits and Latin letters, every other byte is zero."""
    head = content[:2000]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 and min(even_zeros, odd_zeros) < len(head) / 20:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def _guess_code_page(sample: bytes) -> str:
    """Guess the encoding of text that is not valid UTF-8."""
    as_utf8 = sample.decode(errors="replace")
    beyond_ascii = sum(not character.isascii() for character in as_utf8)
    if beyond_ascii > 4 * as_utf8.count("\ufffd"):
        return "utf-8"  # mostly sound, with a stray byte
    # Western text has a few accents among plain letters. Runs of high bytes mean another script.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else "cp1252"
