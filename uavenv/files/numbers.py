"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float  # a float where the file's own format says that it is a number

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "–", "—"}
_NO_DATA_CODES = (-9999.0, -99999.0, -999999.0)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{groups}]\d{{3}})+([{mark}]\d*)?")
    for mark, groups in ((".", ", '’"), (",", ". '’"))
}
_ANGLE = re.compile(
    r"([+-]?)(\d+)\s*[°d: ]\s*(\d+(?:[.,]\d+)?)\s*['′’:]?\s*(?:(?<=['′’: ])(\d+(?:[.,]\d+)?)\s*(?:[\"”]|['′’]{2})?)?"
)
_UNIT = re.compile(r"(.*[\d.,])\s*([a-z]+|°)", re.IGNORECASE)


class Formula(str):
    """A workbook's formula whose value was never stored."""


def as_cell(value: object) -> Cell:
    """A value from a typed format. Whole numbers go through text, so that a long identifier keeps every digit."""
    return value if isinstance(value, float) else "" if value is None else str(value)


def tidy(text: str) -> str:
    """Without padding, typographic minus signs, or a spreadsheet's guards (a leading apostrophe, ="...")."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u200b", "").strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return text.replace("−", "-").replace("–", "-")


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str) and tidy(cell).lower() in _MISSING:
        return True
    return any(value in _NO_DATA_CODES for value in readings(cell).values())


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that makes a finite number of it."""
    if not isinstance(cell, str):
        return {".": cell, ",": cell} if math.isfinite(cell) else {}
    text, found = tidy(cell), {}
    for mark, other in (".,", ",.") if len(text) < 64 else ():
        digits = re.sub(rf"[{other} '’]", "", text) if _GROUPED[mark].fullmatch(text) else text
        if (
            other not in digits
            and _PLAIN.fullmatch(digits := digits.replace(",", "."))
            and math.isfinite(float(digits))
        ):
            found[mark] = float(digits)
    return found


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """ "30 dBm" as ("30", "dbm")."""
    match = _UNIT.fullmatch(tidy(cell)) if isinstance(cell, str) and len(cell) < 80 else None
    return (match[1], match[2].lower()) if match else (cell, "")


def looks_numeric(cell: Cell) -> bool:
    return bool(readings(cell))


class NumberReader:
    """Reads the numbers of one file. `1,234` and `1.234` mean what the file's other numbers show them to mean."""

    def __init__(self, cells: Iterable[Cell], decimal: str | None, semicolons: bool) -> None:
        found = [readings(split_unit(cell)[0]) for cell in cells]
        self._marks = {decimal} if decimal else {mark for values in found if len(values) == 1 for mark in values}
        self._stated, self._semicolons = decimal is not None, semicolons
        # 950 beside 1.250 suggests thousands, unless commas divide the columns and so cannot be the decimal mark.
        self._hundreds = semicolons and any(values["."] == values[","] >= 100 for values in found if len(values) == 2)

    def number(self, cell: Cell) -> float:
        values = readings(cell)
        if self._stated:
            values = {mark: value for mark, value in values.items() if mark in self._marks}
        if not values:
            raise ValueError(f"{str(cell)[:40]!r} is not a number")
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if len(self._marks) == 1:
            return values[next(iter(self._marks))]
        if not self._marks and not self._hundreds and ("." in str(cell) or self._semicolons):
            return values["." if "." in str(cell) else ","]
        raise ValueError(f"{cell!r} could be {values['.']:g} or {values[',']:g}: set decimal to '.' or ','")

    def degrees(self, cell: Cell, sides: str) -> float:
        """Decimal degrees, or degrees, minutes and seconds, with or without a letter of `sides` ("NS" or "EW")."""
        if not isinstance(cell, str):
            return self.number(cell)
        text, side = tidy(cell), ""
        if text[-1:].upper() in tuple(sides):
            text, side = text[:-1].strip(), text[-1].upper()
        elif text[:1].upper() in tuple(sides):
            text, side = text[1:].strip(), text[0].upper()
        if len(text) < 64 and (match := _ANGLE.fullmatch(text)):
            whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[1:])
            if max(minutes, seconds) >= 60:
                raise ValueError(f"{cell!r} has 60 or more minutes or seconds")
            value = (whole + minutes / 60 + seconds / 3600) * (-1 if match[1] == "-" else 1)
        else:
            values = readings(text.removesuffix("°"))
            if not values:
                raise ValueError(f"{cell[:40]!r} is not a number of degrees")
            value = min(values.values(), key=abs)  # degrees have no thousands
        if side == sides[0] and value < 0:
            raise ValueError(f"{cell!r} is both negative and {side}")
        return -abs(value) if side == sides[1] else value
