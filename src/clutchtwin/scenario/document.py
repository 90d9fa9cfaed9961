"""A scenario as written: its tables, where it came from, and changes to it by KEY."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from clutchtwin.errors import InputError, suggest
from clutchtwin.files import read_toml
from clutchtwin.models.drivetrain import GearSpec, ShaftSpec
from clutchtwin.models.loads import CouplingSpec, LoadSpec
from clutchtwin.models.mechanism import DeviceSpec
from clutchtwin.models.rig import SimulationSpec
from clutchtwin.spec import KeyedError, Nested, Spec


class ScenarioSpec(Spec):
    simulation: Annotated[SimulationSpec, Nested(SimulationSpec)]
    shafts: Annotated[dict[str, ShaftSpec], Nested(ShaftSpec, named=True)]
    devices: Annotated[dict[str, DeviceSpec], Nested(DeviceSpec, named=True)] = Field(default_factory=dict)
    gears: Annotated[dict[str, GearSpec], Nested(GearSpec, named=True)] = Field(default_factory=dict)
    couplings: Annotated[dict[str, CouplingSpec], Nested(CouplingSpec, named=True)] = Field(
        default_factory=dict
    )
    loads: Annotated[dict[str, LoadSpec], Nested(LoadSpec, named=True)] = Field(default_factory=dict)


SECTIONS = tuple(name for name in ScenarioSpec.model_fields if name != "simulation")


@dataclass(frozen=True)
class Document:
    tables: Mapping[str, Any]
    label: str
    """Names the scenario in messages."""
    folder: Path
    """Where the files that it names are looked for."""
    changed: tuple[str, ...] = ()

    @classmethod
    def open(cls, source: str | os.PathLike[str] | Mapping[str, Any]) -> Document:
        if isinstance(source, Mapping):
            return cls(_copy(source), "scenario", Path.cwd())
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"a scenario is the path of a TOML file or a dict, not {type(source).__name__}.")
        return cls(read_toml(Path(source)), str(source), Path(source).absolute().parent)

    def with_changes(self, changes: Mapping[str, object]) -> Document:
        tables = _copy(self.tables)
        for key, value in changes.items():
            *path, last = self.full_key(key, must_exist=True).split(".")
            table = tables
            for step in path:
                if not isinstance(table.get(step), dict):
                    table[step] = {}
                table = table[step]
            # A signal that is an input stays one, and gets a new start.
            is_input = isinstance(table.get(last), dict) and "input" in table[last]
            table[last] = {"input": value} if is_input and not isinstance(value, Mapping) else _copy(value)
        return replace(self, tables=tables, changed=(*self.changed, *changes))

    def full_key(self, key: str, *, must_exist: bool = False) -> str:
        """KEY with its section in front."""
        first, _, rest = key.partition(".")
        if first in SimulationSpec.model_fields:
            return f"simulation.{key}"
        for section in SECTIONS:
            if first in self._names(section) and (rest or not must_exist):
                return f"{section}.{key}"
        if not must_exist or (first in ScenarioSpec.model_fields and rest):
            return key
        names = [name for section in SECTIONS for name in self._names(section)]
        if first in names:
            raise self.blame(KeyedError((key, f"name one of its keys too, as in {first}.KEY.")))
        hint = suggest(first, [*names, *SimulationSpec.model_fields])
        raise self.blame(KeyedError((key, f"nothing in this scenario is named '{first}'. {hint}")))

    def blame(self, error: KeyedError, changed: Iterable[str] = ()) -> InputError:
        """`error` with the file's name and full keys, and a note where the value was not the file's own."""
        overridden = [self.full_key(key) for key in (*self.changed, *changed)]
        mistakes = []
        for key, text in error.mistakes:
            full = self.full_key(key)
            is_override = any(f"{full}.".startswith(f"{each}.") for each in overridden)
            mistakes.append((f"{full} (as overridden)" if is_override else full, text))
        return KeyedError(*mistakes).in_file(self.label)

    def _names(self, section: str) -> list[str]:
        tables = self.tables.get(section)
        return [str(name) for name in tables] if isinstance(tables, Mapping) else []


def _copy(value: Any) -> Any:
    """Tables and lists are copied, so that a caller's later edits do not reach the rig."""
    if isinstance(value, Mapping):
        return {key: _copy(each) for key, each in value.items()}
    return [_copy(each) for each in value] if isinstance(value, list) else value
