"""What all study files share: a scenario, changes to it, and measures of its run."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Generic, TypeAlias, TypeVar

from pydantic import Field

from clutchtwin.api import Rig, output_times
from clutchtwin.errors import InputError, SimulationError
from clutchtwin.files import read_toml, without_format
from clutchtwin.scenario.document import Document
from clutchtwin.solvers.trajectory import Trajectory
from clutchtwin.spec import KeyedError, Nested, Spec, keyed
from clutchtwin.studies.measures import Measure, MeasureSpec

StudySource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_NAME = re.compile(r"[^\W\d]\w{0,63}")
_KEPT_VARIANTS = 256


class StudySpec(Spec):
    """Each kind of study adds its own keys."""

    scenario: str | Path | dict[str, Any]
    """Its file, counted from the study's folder, or its tables."""
    set: dict[str, Any] = Field(default_factory=dict)
    """Overrides by KEY for the whole study."""
    settled: bool = False
    """Whether the run is one cycle of a duty that has repeated for hours."""
    measures: Annotated[dict[str, MeasureSpec], Nested(MeasureSpec, named=True)]


Kind = TypeVar("Kind", bound=StudySpec)


@dataclass(frozen=True)
class Measured:
    values: dict[str, float]
    run: Trajectory


class Study(Generic[Kind]):
    """A checked study file, or a dict of the same shape. Threads may share it."""

    def __init__(self, source: StudySource, kind: type[Kind]) -> None:
        is_file = not isinstance(source, Mapping)
        if is_file and not isinstance(source, str | os.PathLike):
            raise InputError(f"a study is the path of a TOML file or a dict, not {type(source).__name__}.")
        path = None if isinstance(source, Mapping) else Path(source)
        self.label = str(path or "study")
        self.folder = path.absolute().parent if path else Path.cwd()
        self.tables = source if isinstance(source, Mapping) else read_toml(Path(source))
        with self.blaming():
            if "scenario" not in self.tables and "shafts" in self.tables:
                raise KeyedError(("", 'this is a scenario. A study names one, as in scenario = "rig.toml".'))
            self.spec = kind.read(without_format(self.tables))
        self.rig = Rig(self._document().with_changes(by_key(self.spec.set)))
        self.inputs = (*([path.absolute()] if path else []), *self.rig._inputs)
        with self.blaming():
            self.measures = read_measures(self.spec.measures, self.rig)
        self.variant = lru_cache(_KEPT_VARIANTS)(self._variant)

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Mistakes inside get the name of the study's file."""
        try:
            yield
        except KeyedError as error:
            raise error.in_file(self.label) from None

    def measure(self, overrides: Mapping[str, object], rig: Rig | None = None) -> Measured:
        """An ordinary run. It is quickest where `overrides` are numbers among the rig's parameters."""
        rig, parameters, timing = (rig or self.rig)._changed(overrides)
        with rig._blaming(overrides):
            times = output_times(timing, len(rig._dae.outputs))
            if self.spec.settled:
                from clutchtwin.studies.settling import settled_parameters

                parameters = settled_parameters(rig, parameters, times, timing.tolerance)
            run = rig._native.run(parameters, times, timing.tolerance)
        if run.failure:
            raise SimulationError(f"{rig._document.label}: {run.failure}")
        return Measured({name: float(measure.of(run)) for name, measure in self.measures.items()}, run)

    def _variant(self, *changes: tuple[str, object]) -> Rig:
        """The rig with changes that no parameter can make, such as another part."""
        rig = Rig(self.rig._document.with_changes(dict(changes))) if changes else self.rig
        with self.blaming():
            read_measures(self.spec.measures, rig)
        return rig

    def _document(self) -> Document:
        if isinstance(self.spec.scenario, dict):
            return Document(Document.open(self.spec.scenario).tables, f"{self.label}: scenario", self.folder)
        return Document.open(Path(self.label).parent / self.spec.scenario)


def read_measures(specs: Mapping[str, MeasureSpec], rig: Rig) -> dict[str, Measure]:
    measures, mistakes = {}, list[tuple[str, str]]()
    if not specs:
        mistakes.append(("measures", 'give at least one, as in stop = { time_to_stop = "load" }.'))
    for name, spec in specs.items():
        try:
            if not _NAME.fullmatch(str(name)):
                raise InputError("a name is a letter, then up to 63 letters, digits or _.")
            measures[name] = Measure.read(spec, rig._dae)
        except InputError as error:
            mistakes += keyed(error, f"measures.{name}").mistakes
    if mistakes:
        raise KeyedError(*mistakes)
    return measures


def by_key(
    table: Mapping[str, Any], is_value: Callable[[Mapping[str, Any]], bool] = lambda _: False
) -> dict[str, Any]:
    """Entries by KEY, quoted or not. TOML nests a KEY without quotes; `is_value` tells where that ends."""
    entries: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "." not in key and not is_value(value):
            entries |= {f"{key}.{inner}": each for inner, each in by_key(value, is_value).items()}
        else:
            entries[key] = value
    return entries
