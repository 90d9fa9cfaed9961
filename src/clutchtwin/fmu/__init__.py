"""Exports a hybrid DAE as an FMU: FMI 2 or 3, with Model Exchange and Co-Simulation in one archive."""

from clutchtwin.fmu.archive import export_fmu
from clutchtwin.fmu.description import Experiment
from clutchtwin.fmu.modelica import Flange, HeatPort, Wrapper
from clutchtwin.fmu.page import Section

__all__ = ["Experiment", "Flange", "HeatPort", "Section", "Wrapper", "export_fmu"]
