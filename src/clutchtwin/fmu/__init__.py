"""Exports a hybrid DAE as an FMU: FMI 2 or 3, with Model Exchange and Co-Simulation in one archive."""

from clutchtwin.fmu.archive import export_fmu
from clutchtwin.fmu.description import Experiment

__all__ = ["Experiment", "export_fmu"]
