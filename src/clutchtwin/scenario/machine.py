"""Checks a scenario's tables against each other."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from clutchtwin.catalogue.assemblies import find_assembly
from clutchtwin.errors import InputError, nearest, suggest
from clutchtwin.files import without_format
from clutchtwin.models.device import Device
from clutchtwin.models.rig import Machine, SimulationSpec
from clutchtwin.models.unit import Unit
from clutchtwin.scenario.controllers import powered_by_preset
from clutchtwin.scenario.device import read_device
from clutchtwin.scenario.document import SECTIONS, Document, ScenarioSpec
from clutchtwin.scenario.feeding import with_feeding, with_rectifier
from clutchtwin.scenario.unit import read_unit
from clutchtwin.scenario.web import read_web
from clutchtwin.spec import KeyedError, Spec, keyed

MOST_COMPONENTS = 200

_NAME = re.compile(r"[^\W\d_][\w-]{0,63}")


def read_machine(document: Document) -> Machine:
    """Raises a `KeyedError` with every mistake that can be told apart."""
    tables = without_format(document.tables)
    _check_outline(tables)
    spec = ScenarioSpec.read(_anchored(tables, document.folder))
    mistakes = [*_name_mistakes(spec), *_shaft_mistakes(spec)]
    shafts, gears, devices, units = spec.shafts, spec.gears, dict[str, Device](), {}
    for name, device in spec.devices.items():
        try:
            if assembly := find_assembly(device.part):
                unit = units[name] = read_unit(name, device, assembly)
                shafts, gears, devices = shafts | unit.shafts, gears | unit.gears, devices | unit.devices
            else:
                table = with_rectifier(powered_by_preset(name, device, spec.controllers))
                devices[name] = with_feeding(read_device(table, document.folder))
        except InputError as error:
            mistakes += keyed(error, f"devices.{name}").mistakes
    if mistakes := mistakes or list(_command_mistakes(spec, units)):
        raise KeyedError(*mistakes)
    web = read_web(spec, devices)
    return Machine(
        spec.simulation, shafts, devices, gears, spec.couplings, spec.loads, web, spec.motors, units
    )


def _check_outline(tables: Mapping[str, Any]) -> None:
    """Mistakes that would otherwise come out as a string of puzzling ones."""
    if "role" in tables and "shafts" not in tables:
        raise KeyedError(("", 'this is a part file. Name it in a scenario, as in part = "brake.toml".'))
    for key, value in tables.items():
        if key in SimulationSpec.model_fields:
            raise KeyedError((key, "this key belongs under [simulation]."))
        if nearest(key, ["format", *ScenarioSpec.model_fields]) == "format":
            raise KeyedError((key, "unknown key. Did you mean 'format'?"))
        entries = value.values() if key in SECTIONS and isinstance(value, Mapping) else ()
        if entries and not any(isinstance(each, Mapping | Spec) for each in entries):
            raise KeyedError((key, f"expected tables with a name each, as in [{key}.NAME]."))


def _anchored(value: Any, folder: Path) -> Any:
    """The tables, with each signal's file taken from the scenario's folder."""
    if not isinstance(value, Mapping):
        return value
    return {
        key: str(folder / each) if key == "file" and isinstance(each, str) else _anchored(each, folder)
        for key, each in value.items()
    }


def _name_mistakes(spec: ScenarioSpec) -> Iterator[tuple[str, str]]:
    if not spec.shafts:
        yield "shafts", "a scenario needs at least one shaft, as in [shafts.load]."
    taken: dict[str, str] = {}
    for section in SECTIONS:
        for name in getattr(spec, section):
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                yield f"{section}.{name}", "a name is a letter, then up to 63 letters, digits, _ or -."
            elif name in (*SimulationSpec.model_fields, *ScenarioSpec.model_fields, "time"):
                yield f"{section}.{name}", "this word has a meaning of its own in keys. Choose another name."
            elif name in taken:
                yield (
                    f"{section}.{name}",
                    f"this name is taken in [{taken[name]}]; names are unique across sections.",
                )
            taken[name] = section
    count = sum(len(getattr(spec, section)) for section in SECTIONS)
    if count > MOST_COMPONENTS:
        yield "", f"{count} components are more than the {MOST_COMPONENTS} that one scenario may have."


def _shaft_mistakes(spec: ScenarioSpec) -> Iterator[tuple[str, str]]:
    for section in ("motors", "devices", "gears", "couplings", "loads", "reels", "rollers"):
        for name, table in getattr(spec, section).items():
            ends = {key: getattr(table, key, None) for key in ("input", "second_input", "output", "shaft")}
            for key, shaft in ends.items():
                if shaft is not None and shaft not in spec.shafts:
                    yield (
                        f"{section}.{name}.{key}",
                        f"no shaft is named '{shaft}'. {suggest(shaft, spec.shafts)}",
                    )
            if ends["input"] is not None and ends["input"] == ends["output"]:
                yield f"{section}.{name}.output", "must be another shaft than input."
            if ends["second_input"] is not None and ends["second_input"] == ends["output"]:
                yield f"{section}.{name}.second_input", "must be another shaft than output."


def _command_mistakes(spec: ScenarioSpec, units: Mapping[str, Unit]) -> Iterator[tuple[str, str]]:
    """Of devices that a motor or a controller switches."""
    motors = [*spec.motors, *(name for name, unit in units.items() if unit.motor)]
    for name, device in spec.devices.items():
        if device.supply and (motor := device.supply.fed_from) is not None and motor not in motors:
            yield f"devices.{name}.supply.fed_from", f"no motor is named '{motor}'. {suggest(motor, motors)}"
    for name, controller in spec.controllers.items():
        for key in ("device", "next_device"):
            if getattr(controller, key) in units:
                text = "tension control needs a powder or hysteresis unit, or an ideal element."
                yield f"controllers.{name}.{key}", text
