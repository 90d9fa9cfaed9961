"""Fits one size's tuning to its printed standard times."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from clutchtwin.calibration.bench import Bench, printed_times
from clutchtwin.calibration.families import make_twin
from clutchtwin.calibration.magnets import Shared, Tuning
from clutchtwin.catalogue.part import Sheet
from clutchtwin.dae import Array

_PULL_TO_USUAL = np.array([0.0, 0.006, 0.003])
"""Weak, against errors in the logarithms of times: it only decides what the times leave open."""
_LOWEST = np.array([np.log(1e-4), np.log(0.01), -6.0])
_HIGHEST = np.array([np.log(20.0), np.log(20.0), 2.2])
"""A spring load of 0.9 at most: a part must still pull in at 10 % below its voltage."""


def fit_tuning(sheet: Sheet, shared: Shared, bench: Bench | None = None) -> Tuning:
    """Least squares on the logarithms of the printed times, of which there must be at least one."""
    from scipy.optimize import least_squares

    printed = printed_times(sheet)
    targets, expected = np.array(list(printed.values())), max(printed.values())
    usual = np.array([np.log(expected), np.log(shared.eddy_share), _logit(shared.spring_load)])
    # A coil's time constant says nothing of eddy currents or springs.
    free = 1 if "time_constant" in printed else 3
    rig = bench or Bench(sheet, make_twin(sheet, _tuning(usual), shared))

    def residuals(point: Array) -> Array:
        whole = np.concatenate([point, usual[free:]])
        measured = rig.measure(make_twin(sheet, _tuning(whole), shared), printed, expected)
        errors = np.log(np.clip(list(measured.values()), 1e-6, 1e3) / targets)
        return np.concatenate([errors, _PULL_TO_USUAL * (whole - usual)])

    bounds = _LOWEST[:free], _HIGHEST[:free]
    start = np.clip(usual[:free], *bounds)
    best = least_squares(residuals, start, _slopes(residuals), bounds, xtol=1e-5, ftol=1e-7, max_nfev=60)
    return _tuning(np.concatenate([best.x, usual[free:]]))


def _slopes(residuals: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Differences over a step that is wide against the solver's own error."""
    from scipy.optimize import approx_fprime

    return lambda point: np.reshape(approx_fprime(point, residuals, 1e-3), (-1, len(point)))


def _tuning(point: Array) -> Tuning:
    return Tuning(float(np.exp(point[0])), float(np.exp(point[1])), float(1 / (1 + np.exp(-point[2]))))


def _logit(share: float) -> float:
    return float(np.log(share / (1 - share)))
