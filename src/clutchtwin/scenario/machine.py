"""Checks a scenario's tables against each other, and finds its parts."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from clutchtwin.calibration.twins import twin_of
from clutchtwin.calibration.wiring import wired
from clutchtwin.catalogue.part_file import open_part
from clutchtwin.errors import InputError, nearest, suggest
from clutchtwin.files import without_format
from clutchtwin.models.device import Device
from clutchtwin.models.mechanism import DeviceSpec
from clutchtwin.models.rig import Machine, SimulationSpec
from clutchtwin.scenario.controllers import powered_by_preset
from clutchtwin.scenario.document import SECTIONS, Document, ScenarioSpec
from clutchtwin.scenario.web import read_web
from clutchtwin.spec import KeyedError, Spec, keyed

MOST_COMPONENTS = 200

_NAME = re.compile(r"[^\W\d_][\w-]{0,63}")
_EVERY_DEVICE = ("part", "input", "output", "shaft", "command", "torque_factor")
_IDEAL = ("rated_torque", "static_ratio")
_ELECTROMAGNETIC = ("supply", "suppressor", "coil_voltage", "mounting", "cooling", "initial_temperature")


def read_machine(document: Document) -> Machine:
    """Raises a `KeyedError` with every mistake that can be told apart."""
    tables = without_format(document.tables)
    _check_outline(tables)
    spec = ScenarioSpec.read(_anchored(tables, document.folder))
    mistakes = [*_name_mistakes(spec), *_shaft_mistakes(spec)]
    devices = {}
    for name, device in spec.devices.items():
        try:
            devices[name] = _device(powered_by_preset(name, device, spec.controllers), document.folder)
        except InputError as error:
            mistakes += keyed(error, f"devices.{name}").mistakes
    if mistakes:
        raise KeyedError(*mistakes)
    return Machine(
        spec.simulation, spec.shafts, devices, spec.gears, spec.couplings, spec.loads, read_web(spec, devices)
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
    for section in ("devices", "gears", "couplings", "loads", "reels", "rollers"):
        for name, table in getattr(spec, section).items():
            ends = {key: getattr(table, key, None) for key in ("input", "output", "shaft")}
            for key, shaft in ends.items():
                if shaft is not None and shaft not in spec.shafts:
                    yield (
                        f"{section}.{name}.{key}",
                        f"no shaft is named '{shaft}'. {suggest(shaft, spec.shafts)}",
                    )
            if ends["input"] is not None and ends["input"] == ends["output"]:
                yield f"{section}.{name}.output", "must be another shaft than input."


def _device(spec: DeviceSpec, folder: Path) -> Device:
    if spec.part.strip().lower() == "ideal":
        _check_keys(spec, "an ideal element", _IDEAL)
        role, having = ("clutch", "without") if spec.shaft is None else ("brake", "with")
        _check_ports(spec, role, f"an ideal element {having} shaft")
        if spec.rated_torque is None:
            raise KeyedError(("rated_torque", "this key is required of an ideal element."))
        return Device(spec, None)
    try:
        part = open_part(spec.part, folder)
    except InputError as error:
        misspelt_ideal = nearest(spec.part, ["ideal"]) and not spec.part.endswith(".toml")
        text = f"no part '{spec.part}'. Did you mean 'ideal'?" if misspelt_ideal else str(error)
        raise KeyedError(("part", text)) from None
    _check_ports(spec, part.series.role, part.id)
    sheet = part.sheet(spec.coil_voltage, spec.mounting)
    twin = twin_of(sheet)
    _check_keys(spec, part.id, (*_ELECTROMAGNETIC, *twin.mechanism.keys))
    return Device(wired(spec, sheet), twin)


def _check_keys(spec: DeviceSpec, what: str, own: tuple[str, ...]) -> None:
    strangers = sorted(spec.model_fields_set.difference(_EVERY_DEVICE, own))
    if strangers:
        text = f"does not apply to {what}, which takes: {', '.join((*own, 'torque_factor'))}."
        raise KeyedError(*((key, text) for key in strangers))


def _check_ports(spec: DeviceSpec, role: str, what: str) -> None:
    needed = ("input", "output") if role == "clutch" else ("shaft",)
    given = [key for key in ("input", "output", "shaft") if getattr(spec, key) is not None]
    rule = f"{what} is a {role}, which takes {' and '.join(needed)}"
    for key in given:
        if key not in needed:
            raise KeyedError((key, f"{rule} instead."))
    for key in needed:
        if key not in given:
            raise KeyedError((key, f"this key is required: {rule}."))
