"""The fitted numbers that ship with the package. `python -m clutchtwin.calibration` writes them anew."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping
from dataclasses import astuple, fields
from functools import cache
from pathlib import Path

from clutchtwin.calibration.magnets import Shared, Tuning
from clutchtwin.files import write_atomically

_DATA = Path(__file__).parent / "data"


@cache
def tunings() -> dict[str, Tuning]:
    """By part id, for each part with printed times."""
    return {key: Tuning(**row) for key, row in read("tunings").items()}


@cache
def shared_constants() -> dict[str, Shared]:
    """By class of magnet; and by part id, as fitted with that part's second condition left out."""
    return {key: Shared(**row) for key, row in read("shared").items()}


def read(name: str) -> dict[str, dict[str, float]]:
    with (_DATA / f"{name}.csv").open(encoding="utf-8", newline="") as stream:
        return {
            row.pop("key"): {name: float(cell) for name, cell in row.items()}
            for row in csv.DictReader(stream)
        }


def write(name: str, rows: Mapping[str, Shared] | Mapping[str, Tuning]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["key", *(field.name for field in fields(next(iter(rows.values()))))])
    writer.writerows([key, *(f"{value:.5g}" for value in astuple(row))] for key, row in rows.items())
    write_atomically(_DATA / f"{name}.csv", text.getvalue().encode())
    tunings.cache_clear()
    shared_constants.cache_clear()
