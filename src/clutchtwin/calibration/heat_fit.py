"""Fits a part's heat tuning to what its maker prints, and estimates the rest from like parts."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import fields, replace

import numpy as np

from clutchtwin.calibration.bodies import STEEL_HEAT, HeatTuning, make_body
from clutchtwin.calibration.heat import HeatRatings
from clutchtwin.calibration.like_parts import dimension, power_law
from clutchtwin.calibration.ratings import limited_by_wear, other_makers_parts, rated_conditions, ratings_of
from clutchtwin.catalogue.part import Part, Sheet
from clutchtwin.catalogue.tables import all_parts
from clutchtwin.dae import Array
from clutchtwin.models.device import Twin

Fits = Mapping[str, Mapping[str, float]]
"""By part id, the fields of `HeatTuning` that its own printed figures decide."""

FIVE_MINUTES = 300.0
SHORT_RATING = "allowable_power@five_minutes"
_PULL_TO_ESTIMATE = 1e-3


def estimate(part: Part, fits: Fits, without: Container[Part] = ()) -> HeatTuning:
    """Each number from the most alike parts that have it, never from the part itself."""
    known = all_parts() | other_makers_parts()
    others = [known[id] for id in fits if known[id] is not part and known[id] not in without]
    values = {}
    for field in fields(HeatTuning):
        having = [other for other in others if field.name in fits[other.id]]
        if alike := next(filter(None, _groups(part, having, field.name)), None):
            points = [(_diameter(other), fits[other.id][field.name]) for other in alike]
            values[field.name] = _trend(points, _diameter(part), sized=field.name == "natural")
    return HeatTuning(**values)


def fit_heat(sheet: Sheet, twin: Twin, start: HeatTuning) -> dict[str, float]:
    """The numbers that the sheet's own ratings and heat curve decide; often none."""
    from scipy.optimize import least_squares

    targets = [(rating.conditions, math.inf, rating.power) for rating in ratings_of(sheet.part)]
    free = [rating.conditions.cooling for rating in ratings_of(sheet.part)]
    usual, curve = rated_conditions(sheet), sheet.part.curves.get("heat", ())
    targets += [(replace(usual, speed=speed), math.inf, power) for speed, power in curve]
    free += [usual.cooling] * bool(curve) + ["stirring"] * (len({speed for speed, _ in curve}) > 1)
    if SHORT_RATING in sheet.figures:
        targets.append((usual, FIVE_MINUTES, sheet[SHORT_RATING]))
        free.append("friction_path")
    fitted = _friction_mass(sheet, twin)
    if not free:
        return fitted
    free = list(dict.fromkeys(free))
    first = np.log([getattr(start, name) for name in free])

    def residuals(point: Array) -> Array:
        tuning = replace(start, **fitted, **dict(zip(free, np.exp(point).tolist(), strict=True)))
        trial = replace(twin, body=make_body(sheet, tuning))
        errors = []
        for conditions, duration, power in targets:
            ratings = HeatRatings(sheet, trial, conditions)
            heating, network = ratings.heating(power), ratings.network
            temperatures = (
                network.steady(heating) if duration == math.inf else network.after(heating, duration)
            )
            rises = (temperatures[: len(network.limits)] - conditions.ambient) / (
                network.limits - conditions.ambient
            )
            errors.append(np.log(rises.max()))
        return np.concatenate([errors, _PULL_TO_ESTIMATE * (point - first)])

    best = least_squares(residuals, first, bounds=(-5, 5)).x
    return fitted | dict(zip(free, np.exp(best).tolist(), strict=True))


def _friction_mass(sheet: Sheet, twin: Twin) -> dict[str, float]:
    """An energy that heat limits takes the friction surface from ambient to its limit at once."""
    if "allowable_energy" not in sheet.figures or limited_by_wear(sheet):
        return {}
    rise = twin.body.limits.max_friction_temperature - rated_conditions(sheet).ambient
    return {"friction_mass": 4 * sheet["allowable_energy"] / rise / (STEEL_HEAT * dimension(sheet, "mass"))}


def _groups(part: Part, others: list[Part], name: str) -> Iterable[list[Part]]:
    yield [other for other in others if other.series is part.series]
    family = [other for other in others if _family(other) == _family(part)]
    yield [
        other
        for other in family
        if (other.series.role, other.series.engaged_by) == (part.series.role, part.series.engaged_by)
    ]
    yield [other for other in family if other.series.engaged_by == part.series.engaged_by]
    # A fan or an air stream works alike on any kind of part.
    yield others if name in ("fan", "forced_air") else family


def _family(part: Part) -> str:
    return "friction" if part.series.kind == "tooth" else part.series.kind


def _diameter(part: Part) -> float:
    return dimension(part.sheet(), "diameter")


def _trend(points: list[tuple[float, float]], diameter: float, *, sized: bool) -> float:
    """A power law of the diameter, held level a little beyond the data; or else the median."""
    sizes = {size for size, _ in points}
    if not sized or len(sizes) < 3:
        return float(np.exp(np.median(np.log([value for _, value in points]))))
    return power_law(points, float(np.clip(diameter, min(sizes) / 1.3, max(sizes) * 1.3)))
