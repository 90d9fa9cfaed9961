"""Finds a device's part, and checks its table against it."""

from __future__ import annotations

from pathlib import Path

from clutchtwin.calibration.twins import twin_of
from clutchtwin.calibration.wiring import wired
from clutchtwin.catalogue.part_file import open_part
from clutchtwin.errors import InputError, nearest
from clutchtwin.models.device import Device
from clutchtwin.models.mechanism import DeviceSpec
from clutchtwin.spec import KeyedError

_EVERY_DEVICE = ("part", "input", "output", "shaft", "torque_factor")
_IDEAL = ("command", "rated_torque", "static_ratio")
_EVERY_PART = ("mounting", "cooling", "cooling_factor", "initial_temperature")


def read_device(spec: DeviceSpec, folder: Path) -> Device:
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
    command = ("command",) if twin.drive.commanded else ()
    _check_keys(spec, part.id, (*command, *twin.drive.keys, *_EVERY_PART, *twin.mechanism.keys))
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
