"""Tables of numbers as spreadsheets, oscilloscopes and PLCs save them."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

from clutchtwin.errors import InputError, suggest
from clutchtwin.files import read_text
from clutchtwin.units import NUMBER, conversion, evident_mark, parse_number, scaled, unclear_mark

_Row: TypeAlias = tuple[int, list[str]]
"""Line number and cells."""

_DELIMITERS = "\t;,| "
_SAMPLE_LINES = 2000
"""Enough to tell the delimiter by."""
_CLOCKS = ("time", "t", "times")
_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_BEFORE_UNIT = re.compile(r"^|\s+in\s+|\s*/\s*|[\s_]+")
_SHAPE = str.maketrans("23456789", "1" * 8)
"""Numbers that differ in these digits alone are written alike."""
_NO_BREAK = re.compile(r"(^#|[^\s\])](?= +[\[(])) +")
"""Spaces that part no cells: after the sign of a comment, and before a heading's unit."""
_SPREADSHEET_SIGN = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]|#+")


@dataclass(frozen=True)
class Log:
    """Named columns. Cells stay text until a column is asked for, so that remarks in others do no harm."""

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[_Row, ...]

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def clock(self) -> str:
        """The name of the column of times."""
        stems = {_plain(_split_unit(name, "s")[0]): name for name in self.names}
        for wanted in _CLOCKS:
            if self.has(wanted) or wanted in stems:
                return wanted if self.has(wanted) else stems[wanted]
        listed = ", ".join(filter(None, self.names))
        raise InputError(f"{self.path} has no column 'time'. Set time_column to one of: {listed}.")

    def column(self, name: str, unit: str) -> list[float]:
        """The column's values in `unit`. A column that states no unit is in SI."""
        matches = self._matches(name)
        if not matches:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(name, filter(None, self.names))}")
        if len(matches) > 1:
            raise InputError(f"{self.path} has {len(matches)} columns named '{name}'. Rename all but one.")
        index = matches[0]
        try:
            written = self.units[index] or _split_unit(self.names[index], unit)[1] or unit
            factor, offset = conversion(written, unit)
        except InputError as error:
            raise InputError(f"{self.path}, column '{name}': {error}") from None
        cells = [row[index] if index < len(row) else "" for _, row in self.rows]
        marks, values = _decimal_marks(cells), []
        for (line, _), cell in zip(self.rows, cells, strict=True):
            try:
                values.append(scaled(self._number(cell, marks), factor, offset))
            except InputError as error:
                raise InputError(f"{self.path}, line {line}, column '{name}': {error}") from None
        return values

    def _matches(self, name: str) -> list[int]:
        """A heading answers to its name, with or without its unit."""
        wanted, unit = _heading(name)
        return [
            index
            for index, each in enumerate(self.names)
            if _plain(each) == _plain(wanted) and unit in ("", self.units[index])
        ]

    def _number(self, cell: str, column_marks: set[str]) -> float:
        if not cell:
            raise InputError("the cell is empty.")
        mark = unclear_mark(cell)
        if mark and len(column_marks) == 1:
            (mark,) = column_marks
        # Other columns can vouch for a decimal mark, but not for a thousands separator.
        elif mark and (self._marks or {"."}) != {mark}:
            raise InputError(f"'{cell}' is ambiguous. Save numbers without thousands separators.")
        number = parse_number(cell, mark)
        if not math.isfinite(number):
            raise InputError(f"'{cell}' is not a finite number.")
        return number

    @cached_property
    def _marks(self) -> set[str]:
        return _decimal_marks([cell for _, row in self.rows for cell in row])


def read_log(path: Path) -> Log:
    """Reads past title rows, comments and blank rows; units may stand in the header or in a row below it."""
    lines = read_text(path).split("\n")
    try:
        delimiter = max(_DELIMITERS, key=lambda each: _regularity(_split(lines[:_SAMPLE_LINES], each)))
        rows = _split(lines, delimiter)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None
    top = _header_index(rows)
    if top is None:
        raise InputError(
            f"{path} needs a header row that names its columns."
            if any(_is_data(row) for _, row in rows)
            else f"{path} has no rows with two or more numbers, such as a time and a value."
        )
    repeated = [rows[top][1]]
    header, units = _uncommented(rows[top][1]), list[str]()
    if top > 0 and _is_units(header, rows[top - 1][1]):
        repeated.append(rows[top - 1][1])
        header, units = _uncommented(rows[top - 1][1]), header
    names, stated = map(list, zip(*map(_heading, header), strict=True))
    for index, unit in enumerate(units[: len(stated)]):
        stated[index] = unit.strip("[]()-") or stated[index]
    data = [(line, row) for line, row in rows[top + 1 :] if row not in repeated and not _is_comment(row)]
    for line, row in data:
        if delimiter == " " and len(row) != len(header):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} names. Separate with commas."
            )
        if any(row[len(header) :]):
            hint = " Is a comma a decimal one?" if delimiter == "," else ""
            raise InputError(f"{path}, line {line}: more cells than the header has.{hint}")
        if any("\n" in cell and _regularity(_split(cell.split("\n")[1:], delimiter))[1] for cell in row):
            raise InputError(
                f"{path}, line {line}: a quotation mark is not closed, and hides the rows below."
            )
    return Log(path, tuple(names), tuple(stated), tuple(data))


def _split(lines: list[str], delimiter: str) -> list[_Row]:
    if delimiter == " ":
        lines = [_NO_BREAK.sub(r"\1", line.strip()) for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    for row in reader:
        rows.append((line, [cell.strip() for cell in row]))
        line = reader.line_num + 1
    return [(line, row) for line, row in rows if any(row)]


def _regularity(rows: list[_Row]) -> tuple[bool, int]:
    return _header_index(rows) is not None, sum(_is_data(row) for _, row in rows)


def _header_index(rows: list[_Row]) -> int | None:
    """The last row of words above the first row of numbers that has one. A comment is one at a pinch."""
    header = comment = None
    for index, (_, row) in enumerate(rows):
        words = list(filter(None, _uncommented(row)))
        if len(words) >= 2 and not any(map(NUMBER.fullmatch, words)):
            header, comment = (header, index) if _is_comment(row) else (index, comment)
        elif _is_data(row) and (header, comment) != (None, None):
            return comment if header is None else header
    return None


def _is_comment(row: list[str]) -> bool:
    """A first cell such as # or #DIV/0! starts a header or a damaged row instead."""
    return row[0].startswith("#") and not (any(row[1:]) and _SPREADSHEET_SIGN.fullmatch(row[0]))


def _uncommented(row: list[str]) -> list[str]:
    """NumPy and gnuplot write the header as a comment."""
    return [row[0].lstrip("# "), *row[1:]] if _is_comment(row) else row


def _is_data(row: list[str]) -> bool:
    return not _is_comment(row) and sum(bool(NUMBER.fullmatch(cell)) for cell in row) >= 2


def _is_units(row: list[str], above: list[str]) -> bool:
    if sum(map(bool, above)) < sum(map(bool, row)) or any(_plain(cell) in _CLOCKS for cell in row):
        return False
    cells = [cell.strip("[]()-") for cell in row]
    return not any(cells) or any(
        _is_unit_of(cell, unit) for cell in cells for unit in ("s", "rad/s", "W", "A")
    )


def _is_unit_of(written: str, unit: str) -> bool:
    try:
        return bool(written) and bool(conversion(written, unit))
    except InputError:
        return False


def _heading(cell: str) -> tuple[str, str]:
    """The name, and the unit if it stands in brackets."""
    match = _HEADING.fullmatch(cell)
    return (match[1], (match[2] or match[3] or "").strip("- ")) if match else (cell, "")


def _split_unit(name: str, unit: str) -> tuple[str, str]:
    """The stem and the unit of a name such as speed_rpm or Time in ms, if that unit is like `unit`."""
    for gap in _BEFORE_UNIT.finditer(name):
        ending = name[gap.end() :]
        if ending != "in" and _is_unit_of(ending, unit):
            return name[: gap.start()], ending
    return name, ""


def _decimal_marks(cells: list[str]) -> set[str]:
    shapes = {cell.translate(_SHAPE) for cell in cells}
    return {mark for shape in shapes if NUMBER.fullmatch(shape) and (mark := evident_mark(shape))}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).strip().lower()
