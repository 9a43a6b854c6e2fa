"""The data that each node holds.

Many files have a `data` or a `size` that means something else. So unless an option asks for the column, any doubt
about it is only a warning, and it is left out.
"""

import re

from ...worlds.tasks import DATA_BITS
from ..numbers import Cell, as_text, split_unit, tidy
from ..options import ReadOptions
from ..words import split_words
from .columns import find_column, has_amounts, number_reader, read_column
from .table import Table

_DATA_WORDS = {"data", "size", "buffer", "payload"}
_FILLER = {"node", "sensor", "volume", "amount", "in"}  # words that leave a header's meaning as it is
_PREFIXES = {
    name: factor
    for power, prefix in enumerate(("kilo", "mega", "giga", "tera"), 1)
    for name, factor in ((prefix, 1000**power), (prefix[0], 1000**power), (f"{prefix[0]}i", 1024**power))
}
_UNIT = re.compile(rf"(?i:(?P<prefix>{'|'.join(_PREFIXES)})?(?P<base>bits?|bytes?|b))", re.ASCII)
_ENDS_IN_UNIT = re.compile(rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?P<unit>{_UNIT.pattern})[ )\]]*$", re.ASCII)
_SET_A_UNIT = "set data_unit to one such as bits, bytes, kB, Mbit or MB"


def read_data(table: Table, options: ReadOptions) -> list[float] | None:
    """Return the bits that each node holds, if a column has them."""
    if options.data_unit is not None and not _bits_in(options.data_unit):
        raise ValueError(f"data_unit is {options.data_unit!r}, which {_doubt_about(options.data_unit)}")
    try:
        column = find_column(table, "data_column", options.data_column, _guess_column)
        if column is None and options.data_column is None and options.data_unit:
            raise ValueError("has no column that is plainly the nodes' data: set data_column, or leave out data_unit")
        return None if column is None else _read_bits(table, options, column)
    except ValueError as error:
        if options.data_column is not None or options.data_unit:
            raise
        table.warnings.append(f"{error}. No data_bits were read; data_column='none' leaves them out in silence")
        return None


def _guess_column(table: Table) -> int | None:
    """Return the one column of numbers that is plainly headed as data, and refuse to choose where that is unsure."""
    guesses = []
    for column, entry in enumerate(table.headings):
        words, unit = _split_header(entry.text)
        is_plain = words <= _DATA_WORDS | _FILLER
        if words & _DATA_WORDS and (is_plain or unit) and has_amounts(table, column):
            guesses.append((column, is_plain))
    if len(guesses) > 1 or not all(is_plain for _, is_plain in guesses):
        names = " or ".join(repr(table.headings[column].text) for column, _ in guesses)
        raise ValueError(f"may have the nodes' data in {names}: set data_column to the one that has")
    return guesses[0][0] if guesses else None


def _split_header(text: str) -> tuple[set[str], str]:
    """Return a header's words, and any unit at its end in the letter case that it has there."""
    text = tidy(text)  # East Asian keyboards type wide brackets
    match = _ENDS_IN_UNIT.search(text)
    outside, bracketed = split_words(text[: match.start()] if match else text)
    return {*outside, *bracketed}, match["unit"] if match else ""


def _bits_in(unit: str, settled_by: str | None = None) -> int | None:
    """Return the bits in a unit, if that is known. A bare `b`, as in `mb`, is a bit or a byte as `settled_by` is."""
    match = _UNIT.fullmatch(unit)
    if match is None or (match["base"] == "b" and not settled_by):
        return None
    counts_bits = "bit" in (str(settled_by) if match["base"] == "b" else match["base"]).lower()
    return _PREFIXES.get(str(match["prefix"]).lower(), 1) * (1 if counts_bits else 8)


def _doubt_about(unit: str) -> str:
    """Say why `_bits_in` does not know a unit, and what settles that."""
    if not _UNIT.fullmatch(unit):
        return f"is no known unit: {_SET_A_UNIT}"
    prefix = unit.removesuffix("b")
    return f"may be bits or bytes: set data_unit to {prefix}bit or {prefix}B"


def _read_bits(table: Table, options: ReadOptions, column: int) -> list[float]:
    """Return a column in bits. A cell's own unit beats `data_unit`, which beats the header's."""
    header = table.headings[column].text
    numbers = number_reader(table, options, column, table.x, table.y)
    column_unit = options.data_unit or _split_header(header)[1]
    units_met = set()

    def bits(cell: Cell) -> float:
        value, own_unit = split_unit(cell)
        unit = tidy(str(cell))[-len(own_unit) :] if own_unit else column_unit  # in its own letter case
        number, factor = numbers.number(value), _bits_in(unit, options.data_unit)
        if factor is None:
            fault = f"is in {unit}, which {_doubt_about(unit)}" if unit else f"has no unit: {_SET_A_UNIT}"
            raise ValueError(f"{as_text(cell)!r} {fault}")
        if not DATA_BITS[0] <= number * factor <= DATA_BITS[1]:
            raise ValueError(f"{as_text(cell)!r} is no amount of data: give from 0 to {DATA_BITS[1]:g} bits")
        units_met.add(unit)
        return number * factor

    held = read_column(table, column, bits)
    if not any(held):
        raise ValueError(f"has 0 for every node in {header!r}: give some data")
    table.notes.append(f"data from {header!r} in {' and '.join(sorted(units_met))}, {sum(held):.4g} bits in all")
    return held
