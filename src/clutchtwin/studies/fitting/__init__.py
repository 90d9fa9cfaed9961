"""Estimates a scenario's keys from a measured log."""

from clutchtwin.studies.fitting.estimate import fit
from clutchtwin.studies.fitting.result import FitResult

__all__ = ["FitResult", "fit"]
