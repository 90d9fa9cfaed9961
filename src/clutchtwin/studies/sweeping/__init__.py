"""One scenario, run for many cases: grids, tolerances, lists of parts and Sobol indices."""

from clutchtwin.studies.sweeping.result import SweepResult
from clutchtwin.studies.sweeping.running import sweep

__all__ = ["SweepResult", "sweep"]
