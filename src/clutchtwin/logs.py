"""Tables of numbers as spreadsheets, oscilloscopes and PLCs save them."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from clutchtwin.errors import InputError, suggest
from clutchtwin.files import read_text
from clutchtwin.units import conversion

_DELIMITERS = "\t;,|"
_HEADING = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Log:
    """Named columns. Cells stay text until a column is asked for, so that remarks in others do no harm."""

    path: Path
    names: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[tuple[int, list[str]], ...]
    """Line number and cells."""

    def has(self, name: str) -> bool:
        return _plain(name) in map(_plain, self.names)

    def column(self, name: str, unit: str) -> list[float]:
        """The column's values in `unit`. A column that states no unit is in SI."""
        matches = [index for index, each in enumerate(self.names) if _plain(each) == _plain(name)]
        if not matches:
            raise InputError(f"{self.path} has no column '{name}'. {suggest(name, filter(None, self.names))}")
        if len(matches) > 1:
            raise InputError(f"{self.path} has {len(matches)} columns named '{name}'. Rename all but one.")
        index = matches[0]
        try:
            factor, offset = conversion(self.units[index] or unit, unit)
        except InputError as error:
            raise InputError(f"{self.path}, column '{name}': {error}") from None
        cells = [(line, row[index] if index < len(row) else "") for line, row in self.rows]
        return [self._number(line, name, cell) * factor + offset for line, cell in cells]

    def _number(self, line: int, name: str, cell: str) -> float:
        where = f"{self.path}, line {line}, column '{name}'"
        if _GROUPED.fullmatch(cell) and not self._has_decimal_commas():
            raise InputError(f"{where}: '{cell}' is ambiguous. Save numbers without thousands separators.")
        try:
            number = float(cell.replace("−", "-").replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or "_" in cell:
            problem = f"'{cell}' is not a plain number" if cell else "the cell is empty"
            raise InputError(f"{where}: {problem}.")
        return number

    def _has_decimal_commas(self) -> bool:
        numbers = (cell for _, row in self.rows for cell in row if _NUMBER.fullmatch(cell))
        return any(
            cell.count(",") == 1 and "." not in cell and not _GROUPED.fullmatch(cell) for cell in numbers
        )


def read_log(path: Path) -> Log:
    """Reads past title rows and blank rows; units may stand in the header or in a row below it."""
    lines = read_text(path).split("\n")
    try:
        rows = max((_split(lines, delimiter) for delimiter in _DELIMITERS), key=_regularity)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from None
    first = next((index for index, (_, row) in enumerate(rows) if _is_data(row)), None)
    if first is None:
        raise InputError(f"{path} has no rows with two or more numbers.")
    if first == 0:
        raise InputError(f"{path} needs a header row that names its columns.")
    header, units = rows[first - 1][1], None
    if first > 1 and _is_units(header, rows[first - 2][1]):
        header, units = rows[first - 2][1], header
    headings = [_HEADING.fullmatch(cell) for cell in header]
    names = [match[1] if match else cell for match, cell in zip(headings, header, strict=True)]
    stated = [(match[2] or match[3] or "") if match else "" for match in headings]
    for index, unit in enumerate((units or [])[: len(stated)]):
        stated[index] = unit.strip("[]()") or stated[index]
    data = [(line, row) for line, row in rows[first:] if row != header]
    for line, row in data:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more cells than the header has. Is a comma a decimal one?"
            )
    return Log(path, tuple(names), tuple("" if unit == "-" else unit for unit in stated), tuple(data))


def _split(lines: list[str], delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    return [(line, row) for line, row in rows if any(row) and not row[0].startswith("#")]


def _regularity(rows: list[tuple[int, list[str]]]) -> int:
    return sum(_is_data(row) for _, row in rows)


def _is_data(row: list[str]) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row) >= 2


def _is_units(row: list[str], above: list[str]) -> bool:
    """Names are words; units are not, or pint knows them all."""
    if sum(map(bool, above)) < max(2, sum(map(bool, row))):
        return False
    return any(_is_unit_of(cell.strip("[]()"), unit) for cell in row for unit in ("s", "rad/s", "W", "A"))


def _is_unit_of(written: str, unit: str) -> bool:
    try:
        return bool(written) and bool(conversion(written, unit))
    except InputError:
        return False


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).strip().lower()
