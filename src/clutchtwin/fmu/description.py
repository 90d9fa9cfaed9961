"""The XML files of an FMU."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from clutchtwin.fmu.program import MAIN_SOURCE
from clutchtwin.fmu.units import fmi_unit
from clutchtwin.fmu.variables import Entry, Role, VariableTable

_KINDS = {
    Role.INPUT: {"causality": "input", "variability": "continuous"},
    Role.OUTPUT: {"causality": "output", "variability": "continuous", "initial": "calculated"},
    Role.TUNABLE: {"causality": "parameter", "variability": "tunable", "initial": "exact"},
    Role.FIXED: {"causality": "parameter", "variability": "fixed", "initial": "exact"},
    Role.TIME: {"causality": "independent", "variability": "continuous"},
}
_LOCAL = {"causality": "local", "variability": "continuous", "initial": "calculated"}
_LOG_CATEGORIES = {
    "logStatusWarning": "The model does something that a real machine would not forgive",
    "logStatusError": "A call was refused, or the run cannot go on",
}
_LONGEST_IDENTIFIER = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Experiment:
    """The run that an importer proposes to its user [s]."""

    stop_time: float
    step_size: float
    tolerance: float


@dataclass(frozen=True)
class Heading:
    """What an FMU says about itself as a whole."""

    name: str
    description: str
    fmi: int
    token: str
    experiment: Experiment

    @property
    def identifier(self) -> str:
        return identifier(self.name)


def identifier(name: str) -> str:
    """`name`, made fit for a C function and for a file on any system."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "_".join(re.findall(r"[A-Za-z0-9]+", plain))[:_LONGEST_IDENTIFIER]
    if words[:1].isalpha() and not _WINDOWS_DEVICE.fullmatch(words):
        return words
    return f"model_{words}".rstrip("_")


def printable(text: str) -> str:
    """`text` with a space for each character that XML cannot hold."""
    return _NOT_IN_XML.sub(" ", text)


def model_description(heading: Heading, table: VariableTable) -> str:
    root = _element(
        "fmiModelDescription",
        fmiVersion=f"{heading.fmi}.0",
        modelName=heading.name or heading.identifier,
        **{"guid" if heading.fmi == 2 else "instantiationToken": heading.token},
        description=heading.description or None,
        generationTool=f"clutchtwin {metadata.version('clutchtwin')}",
        variableNamingConvention="flat",
        numberOfEventIndicators=table.indicator_count if heading.fmi == 2 else None,
    )
    run = heading.experiment
    categories = (_element("Category", name=name, description=text) for name, text in _LOG_CATEGORIES.items())
    variables = (_variable(heading.fmi, reference, entry) for reference, entry in enumerate(table.entries))
    root.extend(_interfaces_2(heading) if heading.fmi == 2 else _interfaces_3(heading))
    root.extend(_group("UnitDefinitions", _units(table)))
    root.extend(_group("LogCategories", categories))
    times = {"startTime": 0.0, "stopTime": run.stop_time, "stepSize": run.step_size}
    root.append(_element("DefaultExperiment", **times, tolerance=run.tolerance))
    root.append(_element("ModelVariables", *variables))
    root.append(_element("ModelStructure", *(_structure_2 if heading.fmi == 2 else _structure_3)(table)))
    return _text(root)


def build_description(heading: Heading) -> str:
    files = _element("SourceFileSet", _element("SourceFile", name=MAIN_SOURCE), language="C99")
    configuration = _element("BuildConfiguration", files, modelIdentifier=heading.identifier)
    return _text(_element("fmiBuildDescription", configuration, fmiVersion="3.0"))


def _interfaces_2(heading: Heading) -> list[Element]:
    both = {
        "modelIdentifier": heading.identifier,
        "canNotUseMemoryManagementFunctions": True,
        "canGetAndSetFMUstate": True,
        "canSerializeFMUstate": True,
        "providesDirectionalDerivative": True,
    }
    stepping = {"canHandleVariableCommunicationStepSize": True, "canInterpolateInputs": True}
    return [
        _element(tag, _element("SourceFiles", _element("File", name=MAIN_SOURCE)), **flags)
        for tag, flags in (("ModelExchange", both), ("CoSimulation", both | stepping))
    ]


def _interfaces_3(heading: Heading) -> list[Element]:
    both = {
        "modelIdentifier": heading.identifier,
        "canGetAndSetFMUState": True,
        "canSerializeFMUState": True,
        "providesDirectionalDerivatives": True,
    }
    stepping = {
        "canHandleVariableCommunicationStepSize": True,
        "hasEventMode": True,
        "mightReturnEarlyFromDoStep": True,
        "providesIntermediateUpdate": True,
    }
    return [
        _element("ModelExchange", **both, needsCompletedIntegratorStep=True),
        _element("CoSimulation", **both, **stepping),
    ]


def _units(table: VariableTable) -> list[Element]:
    used = {unit.name: unit for entry in table.entries if (unit := fmi_unit(entry.variable.unit))}
    elements = []
    for name, unit in sorted(used.items()):
        base = _element("BaseUnit", **dict(unit.exponents), factor=None if unit.factor == 1 else unit.factor)
        elements.append(_element("Unit", base, name=name))
        if shown := unit.display:
            elements[-1].append(
                _element("DisplayUnit", name=shown.name, factor=shown.factor, offset=shown.offset)
            )
    return elements


def _variable(fmi: int, reference: int, entry: Entry) -> Element:
    variable, role, unit = entry.variable, entry.role, fmi_unit(entry.variable.unit)
    identity = {
        "name": variable.name,
        "valueReference": reference,
        "description": variable.description or None,
        **_KINDS.get(role, _LOCAL),
    }
    value: dict[str, object] = {
        "unit": unit and unit.name,
        "displayUnit": unit and unit.display and unit.display.name,
        "min": variable.minimum if math.isfinite(variable.minimum) else None,
        "max": variable.maximum if math.isfinite(variable.maximum) else None,
        "nominal": entry.nominal if 0 < entry.nominal < math.inf else None,
        "start": variable.start if role in (Role.INPUT, Role.TUNABLE, Role.FIXED) else None,
        "reinit": True if role is Role.STATE else None,
    }
    if role is Role.DERIVATIVE:
        state = reference - 1
        value["derivative"] = _index_2(state) if fmi == 2 else state
    if fmi == 2:
        return _element("ScalarVariable", _element("Real", **value), **identity)
    return _element("Float64", **identity, **value, intermediateUpdate=True if role is Role.INPUT else None)


def _index_2(reference: int) -> int:
    """FMI 2 points at a variable by its place in the list, from 1."""
    return reference + 1


def _structure_2(table: VariableTable) -> list[Element]:
    def unknown(reference: int, uses: tuple[int, ...] | None) -> Element:
        dependencies = None if uses is None else tuple(map(_index_2, uses))
        return _element("Unknown", index=_index_2(reference), dependencies=dependencies)

    initial = table.of(Role.OUTPUT, Role.STATE, Role.DERIVATIVE)
    return [
        *_group("Outputs", (unknown(place, entry.uses) for place, entry in table.of(Role.OUTPUT))),
        *_group("Derivatives", (unknown(place, entry.uses) for place, entry in table.of(Role.DERIVATIVE))),
        *_group("InitialUnknowns", (unknown(place, entry.uses_at_start) for place, entry in initial)),
    ]


def _structure_3(table: VariableTable) -> list[Element]:
    lists = {
        "Output": table.of(Role.OUTPUT),
        "ContinuousStateDerivative": table.of(Role.DERIVATIVE),
        "InitialUnknown": table.of(Role.OUTPUT, Role.STATE, Role.DERIVATIVE),
        "EventIndicator": table.of(Role.INDICATOR),
    }
    return [
        _element(
            tag,
            valueReference=reference,
            dependencies=entry.uses_at_start if tag == "InitialUnknown" else entry.uses,
        )
        for tag, entries in lists.items()
        for reference, entry in entries
    ]


def _group(tag: str, children: Iterable[Element]) -> list[Element]:
    """The schemas allow no empty group."""
    group = _element(tag, *children)
    return [group] if len(group) else []


def _element(tag: str, /, *children: Element, **attributes: object) -> Element:
    """Attributes that are None are left out."""
    element = Element(tag, {name: _spelt(value) for name, value in attributes.items() if value is not None})
    element.extend(children)
    return element


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return " ".join(map(str, value)) if isinstance(value, tuple) else printable(str(value))


def _text(root: Element) -> str:
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
