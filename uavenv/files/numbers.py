"""Numbers as people and spreadsheets write them.

`1,234` is one number with a decimal point and another with a decimal comma. So a cell has *readings*: its value under
each decimal mark. `NumberReader` chooses between them from the rest of the file.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float  # a float where the file's own format says that it is a number

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "–", "—"}
_NO_DATA_CODES = (-9999.0, -99999.0, -999999.0)
# Longer text is taken for no number, which bounds the time that the patterns below can take.
_LONGEST_NUMBER, _LONGEST_WITH_UNIT = 64, 80
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
# For each decimal mark, a number whose thousands are set apart.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{separators}]\d{{3}})+([{mark}]\d*)?")
    for mark, separators in ((".", ", '’"), (",", ". '’"))
}
_SEXAGESIMAL = re.compile(
    r"(?P<sign>[+-]?)(?P<degrees>\d+)\s*[°d: ]\s*"
    r"(?P<minutes>\d+(?:[.,]\d+)?)\s*['′’:]?\s*"
    r"(?:(?<=['′’: ])(?P<seconds>\d+(?:[.,]\d+)?)\s*(?:[\"”]|['′’]{2})?)?"
)
_WITH_UNIT = re.compile(r"(.*[\d.,])\s*([a-z]+|°)", re.IGNORECASE)


class Formula(str):
    """A workbook's formula whose value was never stored."""


def as_cell(value: object) -> Cell:
    """Return a value from a typed format as a cell. Whole numbers become text, so a long identifier stays whole."""
    if isinstance(value, float):
        return value
    return "" if value is None else str(value)


def as_text(cell: Cell) -> str:
    """Return a cell as a person would type it: with no padding, and 7 for 7.0."""
    if isinstance(cell, str):
        return cell.strip()
    return str(int(cell)) if cell.is_integer() else repr(cell)


def tidy(text: str) -> str:
    """Remove padding, typographic minus signs, and a spreadsheet's guards (a leading apostrophe, ="...")."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u200b", "").strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.replace("−", "-").replace("–", "-")


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is empty, or holds a usual stand-in for no value, such as n/a or −9999."""
    if isinstance(cell, str) and tidy(cell).lower() in MISSING:
        return True
    return any(value in _NO_DATA_CODES for value in readings(cell).values())


def readings(cell: Cell) -> dict[str, float]:
    """Return the cell's value under each decimal mark, "." and ",", that makes a finite number of it."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell} if math.isfinite(cell) else {}
    text = tidy(cell)
    if len(text) >= _LONGEST_NUMBER:
        return {}
    found = {}
    for mark, other_mark in ((".", ","), (",", ".")):
        digits = re.sub(rf"[{other_mark} '’]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if other_mark in digits:
            continue
        digits = digits.replace(",", ".")
        if _PLAIN.fullmatch(digits) and math.isfinite(float(digits)):
            found[mark] = float(digits)
    return found


def smallest_reading(cell: Cell) -> float:
    """Return the cell's value with any lone mark taken as a decimal one, or NaN if it is no number."""
    return min(readings(cell).values(), key=abs, default=math.nan)


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """Split "30 dBm" into "30" and "dbm". The unit is empty if the cell has none."""
    match = _WITH_UNIT.fullmatch(tidy(cell)) if isinstance(cell, str) and len(cell) < _LONGEST_WITH_UNIT else None
    return (match[1], match[2].lower()) if match else (cell, "")


def looks_numeric(cell: Cell) -> bool:
    return bool(readings(cell))


class NumberReader:
    """Reads the numbers of one file. `1,234` and `1.234` mean what the file's other numbers show them to mean."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, semicolons: bool) -> None:
        """Learn the decimal mark from `cells`, unless `decimal` states it. `semicolons` divide the file's columns."""
        found = [readings(split_unit(cell)[0]) for cell in cells]
        self._is_stated = decimal is not None
        self._semicolons = semicolons
        # A cell with one reading, such as 1,5, shows which mark the file uses.
        self._marks = {decimal} if decimal else {mark for values in found if len(values) == 1 for mark in values}
        # 950 beside 1.250 suggests thousands, unless commas divide the columns and so cannot be the decimal mark.
        has_hundreds = any(values["."] == values[","] >= 100 for values in found if len(values) == 2)
        self._may_group_thousands = semicolons and has_hundreds

    def number(self, cell: Cell) -> float:
        """Return the cell's value, or refuse it if the file leaves two readings open."""
        values = readings(cell)
        if self._is_stated:
            values = {mark: value for mark, value in values.items() if mark in self._marks}
        if not values:
            raise ValueError(f"{str(cell)[:40]!r} is not a number")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        if not self._marks and not self._may_group_thousands:
            if "." in str(cell):
                return values["."]
            if self._semicolons:
                return values[","]
        raise ValueError(f"{cell!r} could be {values['.']:g} or {values[',']:g}: set decimal to '.' or ','")

    def degrees(self, cell: Cell, sides: str) -> float:
        """Return an angle in signed degrees. It may have minutes and seconds, and a letter of `sides`: "NS" or "EW"."""
        if not isinstance(cell, str):
            return self.number(cell)
        positive, negative = sides[0], sides[1]
        text, side = tidy(cell), ""
        if text[-1:].upper() in (positive, negative):
            text, side = text[:-1].strip(), text[-1].upper()
        elif text[:1].upper() in (positive, negative):
            text, side = text[1:].strip(), text[0].upper()
        value = _angle(text, cell)
        if side == positive and value < 0:
            raise ValueError(f"{cell!r} is both negative and {side}")
        return -abs(value) if side == negative else value


def _angle(text: str, cell: str) -> float:
    """Return the degrees in `text`, which is `cell` without its compass letter."""
    match = _SEXAGESIMAL.fullmatch(text) if len(text) < _LONGEST_NUMBER else None
    if match is None:
        value = smallest_reading(text.removesuffix("°"))  # degrees have no thousands
        if math.isnan(value):
            raise ValueError(f"{cell[:40]!r} is not a number of degrees")
        return value
    parts = match.group("degrees", "minutes", "seconds")
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if max(minutes, seconds) >= 60:
        raise ValueError(f"{cell!r} has 60 or more minutes or seconds")
    value = degrees + minutes / 60 + seconds / 3600
    return -value if match["sign"] == "-" else value
