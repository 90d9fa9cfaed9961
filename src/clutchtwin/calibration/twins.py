"""The twin of any part: from the shipped fit, from a fit made now, or from like parts."""

from __future__ import annotations

from dataclasses import astuple
from functools import cache

from clutchtwin.calibration import store
from clutchtwin.calibration.bench import printed_times
from clutchtwin.calibration.families import make_twin
from clutchtwin.calibration.fit import fit_tuning
from clutchtwin.calibration.like_parts import coil_power, diameter, power_law
from clutchtwin.calibration.magnets import Shared, Tuning, magnet_class
from clutchtwin.calibration.origin import Fitted
from clutchtwin.catalogue.part import Sheet
from clutchtwin.catalogue.tables import all_parts
from clutchtwin.models.device import Twin


def twin_of(sheet: Sheet) -> Twin:
    shared = store.shared_constants()[magnet_class(sheet.series)]
    return make_twin(sheet, _tuning(sheet, shared), shared)


def _tuning(sheet: Sheet, shared: Shared) -> Tuning:
    times = printed_times(sheet)
    if not times:
        energy = power_law(_field_energies(magnet_class(sheet.series)), diameter(sheet))
        return Tuning(energy / coil_power(sheet), shared.eddy_share, shared.spring_load)
    # Windings that print the same times share their fit.
    stored = store.tunings().get(sheet.part.id) if sheet.part.maker.key else None
    tuning = stored if stored and times == printed_times(sheet.part.sheet()) else fit_tuning(sheet, shared)
    if "time_constant" in times:
        return Tuning(Fitted(tuning.time_constant), shared.eddy_share, shared.spring_load)
    return Tuning(*map(Fitted, astuple(tuning)))


@cache
def _field_energies(of_class: str) -> list[tuple[float, float]]:
    """Diameter and L I² of each fitted part: the iron's size sets the energy, and the coil's power the pace."""
    sheets = ((all_parts()[id].sheet(), tuning) for id, tuning in store.tunings().items())
    return [
        (diameter(sheet), tuning.time_constant * coil_power(sheet))
        for sheet, tuning in sheets
        if magnet_class(sheet.series) == of_class
    ]
