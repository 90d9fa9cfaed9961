"""Figures that a maker does not print, estimated from like parts that do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from clutchtwin.calibration.origin import Printed, like
from clutchtwin.catalogue.part import Part, Sheet
from clutchtwin.catalogue.tables import all_parts

_FEWEST = 3


def figure(sheet: Sheet, *names: str) -> float:
    """The first of `names` that is printed; else the first, from another variant or from like parts."""
    for name in names:
        if name in sheet.figures:
            return Printed(sheet[name])
    for key, other in sheet.part.figures.items():
        if key.partition("@")[0] == names[0]:
            return other.value
    return scaled(sheet.part, lambda part: next(filter(None, map(_default_sheet(part).get, names)), None))


def scaled(part: Part, value_of: Callable[[Part], float | None]) -> float:
    """A power law of torque, through the most alike group of parts that has the value."""
    for alike in _groups(part):
        known = [(other.torque, value) for other in alike if other is not part and (value := value_of(other))]
        if len({torque for torque, _ in known}) >= _FEWEST:
            return power_law(known, part.torque)
    raise LookupError(f"no part is like {part.id}")


def power_law(points: Sequence[tuple[float, float]], at: float) -> float:
    slope, level = np.polyfit(*np.log(points).T, 1)
    return float(np.exp(level) * at**slope)


def diameter(sheet: Sheet) -> float:
    return figure(sheet, "diameter", "armature_diameter")


def coil_rating(sheet: Sheet) -> tuple[float, float]:
    """Voltage [V] and resistance [Ω], at the temperature of the maker's coil figures."""
    voltage = Printed(sheet["voltage"])
    if "resistance" in sheet.figures:
        return voltage, Printed(sheet["resistance"])
    power = figure(sheet, "power")
    return voltage, like(power, voltage**2 / power)


def coil_power(sheet: Sheet) -> float:
    voltage, resistance = coil_rating(sheet)
    return voltage**2 / resistance


def _groups(part: Part) -> Iterable[list[Part]]:
    parts, series = list(all_parts().values()), part.series
    kin = [
        each
        for each in parts
        if (each.series.kind, each.series.engaged_by) == (series.kind, series.engaged_by)
    ]
    yield [each for each in kin if each.series is series]
    yield [each for each in kin if (each.series.role, each.series.wet) == (series.role, series.wet)]
    yield kin
    yield [each for each in parts if each.series.kind == series.kind]
    yield [each for each in parts if each.series.role == series.role]
    yield parts


@cache
def _default_sheet(part: Part) -> Sheet:
    return part.sheet()
