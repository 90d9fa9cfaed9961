"""Checks a scenario's tables against each other, and finds its parts."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from clutchtwin.calibration.twins import twin_of
from clutchtwin.calibration.wiring import wired
from clutchtwin.catalogue.part_file import open_part
from clutchtwin.errors import InputError, suggest
from clutchtwin.files import without_format
from clutchtwin.models.device import Device
from clutchtwin.models.mechanism import DeviceSpec
from clutchtwin.models.rig import Machine, SimulationSpec
from clutchtwin.scenario.document import SECTIONS, Document, ScenarioSpec
from clutchtwin.spec import KeyedError, keyed

MOST_COMPONENTS = 200

_NAME = re.compile(r"[^\W\d_][\w-]{0,63}")
_EVERY_DEVICE = ("part", "input", "output", "shaft", "command", "torque_factor")
_IDEAL = ("rated_torque", "static_ratio")
_ELECTROMAGNETIC = ("supply", "suppressor", "coil_voltage", "mounting")


def read_machine(document: Document) -> Machine:
    """Raises a `KeyedError` with every mistake that can be told apart."""
    spec = ScenarioSpec.read(_anchored(without_format(document.tables), document.folder))
    mistakes = [*_name_mistakes(spec), *_shaft_mistakes(spec)]
    devices = {}
    for name, device in spec.devices.items():
        try:
            devices[name] = _device(device, document.folder)
        except InputError as error:
            mistakes += keyed(error, f"devices.{name}").mistakes
    if mistakes:
        raise KeyedError(*mistakes)
    return Machine(spec.simulation, spec.shafts, devices, spec.gears, spec.couplings, spec.loads)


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
    taken = dict.fromkeys([*SimulationSpec.model_fields, "time"], "simulation")
    for section in SECTIONS:
        for name in getattr(spec, section):
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                yield f"{section}.{name}", "a name is a letter, then up to 63 letters, digits, _ or -."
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
    for section in SECTIONS:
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
        _check_ports(spec, "clutch" if spec.shaft is None else "brake", "an ideal element")
        if spec.rated_torque is None:
            raise KeyedError(("rated_torque", "this key is required of an ideal element."))
        return Device(spec, None)
    try:
        part = open_part(spec.part, folder)
    except InputError as error:
        misspelt_ideal = suggest(spec.part, ["ideal"]).startswith("Did") and not spec.part.endswith(".toml")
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
    for key in ("input", "output", "shaft"):
        if (getattr(spec, key) is None) == (key in needed):
            raise KeyedError((key, f"{what} is a {role} here, so it takes {' and '.join(needed)} alone."))
