"""Quantities as engineers type them, to SI numbers."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from clutchtwin.errors import InputError, suggest

if TYPE_CHECKING:
    import pint

RPM = 2 * math.pi / 60
ZERO_CELSIUS = 273.15

_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,]*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_PRODUCT = rf"{_FACTOR}(?:\*{_FACTOR})*"
# Pint evaluates arithmetic, so it only ever sees names with small whole powers.
_UNIT = re.compile(rf"(?:1|{_PRODUCT})(?:/(?:{_PRODUCT}|\({_PRODUCT}\)))*")
_LONGEST_UNIT = 40
_SPELLINGS = {
    "Nm": "N*m", "NM": "N*m", "mNm": "mN*m", "kNm": "kN*m", "Ncm": "N*cm", "Nmm": "N*mm", "Nms": "N*m*s",
    "kgm": "kg*m", "kgcm": "kg*cm", "gcm": "g*cm", "kgfm": "kgf*m", "r": "revolution", "rev": "revolution",
    "RPM": "rpm", "VDC": "V", "Vdc": "V", "Ohm": "ohm", "Ohms": "ohm", "sec": "s", "msec": "ms",
}  # fmt: skip
_PHRASES = (
    (r"°\s*([CF])\b", r"deg\1"),
    (r"°", "deg"),
    (r"%", "percent"),
    (r"\bV DC\b", "V"),
    (r"\blbs?[-*· ](ft|in)\b(?![\^\d])", r"lbf*\1"),
    (r"\b(ft|in)[-*· ]lbs?\b", r"lbf*\1"),
    (r"\*\*", "^"),
    (r"(?<=[^\W\d])(-?\d)", r"^\1"),
    (r"\s*([/^])\s*", r"\1"),
    (r"\s*[*·⋅.]\s*|\s+|(?<=[^\W\d])-(?=[^\W\d])", "*"),
    (r"^/", "1/"),
)
_USUAL = {
    "": ("%",),
    "s": ("s", "ms", "min", "h"),
    "rad/s": ("rpm", "r/min", "rad/s"),
    "rad": ("deg", "rad"),
    "m": ("mm", "m", "um", "in"),
    "K": ("degC", "K"),
    "kg*m^2": ("kg*m^2", "kg*cm^2"),
    "m/s": ("m/min", "m/s"),
    "F": ("uF", "nF"),
}


def to_si(value: object, unit: str) -> float:
    """`value`, a string with a unit or a bare number in SI, as a number in `unit`."""
    if isinstance(value, str):
        number = _from_text(value, unit)
    elif isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"expected a number or a quantity such as '{example(unit)}', not {value!r}.")
    else:
        try:
            number = float(value)
        except (TypeError, OverflowError):
            raise InputError(f"expected one number such as '{example(unit)}', not {value!r}.") from None
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number.")
    return number


def example(unit: str) -> str:
    return f"20 {_USUAL.get(unit, (unit,))[0]}" if unit else "0.5"


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"'{text}' is ambiguous. Write {text.replace(',', '')} or {text.replace(',', '.')}.")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"'{text}' is not a number. Write it without thousands separators.") from None


def _from_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if not match:
        raise InputError(f"'{text}' is not a quantity. Write a number and a unit, such as '{example(unit)}'.")
    number = parse_number(match[1])
    if not match[2]:
        return number
    factor, offset = conversion(match[2], unit)
    return number * factor + offset


@lru_cache(maxsize=512)
def conversion(written: str, unit: str) -> tuple[float, float]:
    """The factor and the offset that take a number in the `written` unit to `unit`."""
    if written == unit:
        return 1.0, 0.0
    import pint

    usual = _USUAL.get(unit, (unit,))
    registry, spelling = _registry(), _respell(written)
    try:
        if len(spelling) > _LONGEST_UNIT or not _UNIT.fullmatch(spelling):
            raise pint.UndefinedUnitError(written)
        source, target = registry.Unit(spelling), registry.Unit(unit)
        offset = float(registry.Quantity(0.0, source).to(target).magnitude)
        # A wide span keeps the offset's rounding out of the factor.
        span = 2.0**30 if offset else 1.0
        factor = (float(registry.Quantity(span, source).to(target).magnitude) - offset) / span
    except pint.DimensionalityError:
        raise InputError(f"'{written}' is the wrong kind of unit here. {suggest(written, usual)}") from None
    except (pint.PintError, ValueError):
        raise InputError(f"unknown unit '{written}'. {suggest(written, usual)}") from None
    return factor * _revolutions(written, source, unit), offset


def _revolutions(written: str, source: pint.Unit, unit: str) -> float:
    """Pint takes a missing angle for a radian; engineers who leave it out mean a revolution."""
    given, wanted = _angle_power(source), _angle_power(_registry().Unit(unit))
    if given == wanted or (given == 0 and wanted < 0):
        return 1.0
    if unit == "rad/s" and source == _registry().Unit("1/s"):
        raise InputError(f"'{written}' is ambiguous as a speed. Write rad/s or r/s.")
    if (unit, given) not in {("rad/s", 0), ("Hz", 1), ("m", -1)}:
        usual = _USUAL.get(unit, (unit,))
        raise InputError(f"'{written}' is the wrong kind of unit here. {suggest(written, usual)}")
    return float((2 * math.pi) ** (wanted - given))


def _angle_power(unit: pint.Unit) -> int:
    import pint.util

    return int(pint.util.to_units_container(_registry().get_root_units(unit)[1]).get("radian", 0))


def _respell(written: str) -> str:
    text = unicodedata.normalize("NFKC", written.strip().replace("º", "°")).replace("−", "-")
    for pattern, replacement in _PHRASES:
        text = re.sub(pattern, replacement, text)
    return re.sub(r"[^\W\d]+", lambda word: _SPELLINGS.get(word[0], word[0]), text)


@cache
def _registry() -> pint.UnitRegistry[Any]:
    import pint

    return pint.UnitRegistry()


def display(value: float, unit: str) -> str:
    """An SI value in the unit that an engineer would read it in."""
    size = abs(value)
    if unit == "K":
        return f"{value - ZERO_CELSIUS:.4g} °C"
    if unit == "rad/s":
        return f"{value / RPM:.5g} r/min"
    if unit == "m" or (unit == "s" and 0 < size < 1):
        return f"{value * 1e3:.4g} m{unit}"
    if unit == "J" and size >= 1e6:
        return f"{value / 1e6:.4g} MJ"
    return f"{value:.{5 if 1e4 <= size < 1e5 else 4}g} {pretty(unit)}".rstrip()


def pretty(unit: str) -> str:
    return unit.replace("*", "·").replace("^2", "²").replace("^3", "³").replace("ohm", "Ω")
