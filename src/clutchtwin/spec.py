"""The base of every table that users write: fields with a unit, a range and a description."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError
from pydantic_core import ErrorDetails, core_schema

from clutchtwin.dae import Variable
from clutchtwin.errors import InputError, nearest, suggest
from clutchtwin.units import NUMBER, example, pretty, to_si

COLDEST = 173.15
"""No rig is colder [K], so a lower temperature is a Celsius figure without its unit."""


@dataclass(frozen=True)
class Quantity:
    """Annotates a float field: it is read from a quantity, and can become a parameter of the model."""

    unit: str
    description: str
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    initial_only: bool = False

    def variable(self, name: str, start: float = 0.0) -> Variable:
        minimum = 0.0 if self.positive else self.minimum
        limits = (minimum, self.maximum, self.positive)
        return Variable(name, self.unit, self.description, start, *limits, initial_only=self.initial_only)

    def read(self, value: Any) -> Any:
        return read_value(self.variable(""), value)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(self.read)


def read_value(variable: Variable, value: object) -> float:
    """`value` in SI, if it is in the range of `variable`."""
    number, unit = to_si(value, variable.unit), f" {pretty(variable.unit)}".rstrip()
    is_bare = not isinstance(value, str) or NUMBER.fullmatch(value.strip())
    if variable.unit == "K" and is_bare and number < variable.minimum:
        raise InputError(
            f"{number:g} K is too cold to be meant. A bare number is in kelvin: write '{number:g} degC'."
        )
    if variable.above_minimum and number <= variable.minimum:
        raise InputError(f"must be more than {variable.minimum:g}{unit}, not {value}.")
    if number < variable.minimum:
        raise InputError(f"must be at least {variable.minimum:g}{unit}, not {value}.")
    if number > variable.maximum:
        hint = (
            f" A bare number is in SI: give a unit, as in '{example(variable.unit)}'."
            if is_bare and unit
            else ""
        )
        raise InputError(f"must be at most {variable.maximum:g}{unit}, not {value}.{hint}")
    return number


@dataclass(frozen=True)
class OneOf:
    """Annotates a string field that takes one of a few words, in any letter case."""

    words: tuple[str, ...]

    def read(self, value: object) -> str:
        word = str(value).strip().lower()
        if word not in self.words:
            raise InputError(f"'{value}' is not known. {suggest(word, self.words)}")
        return word

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(self.read)


class KeyedError(InputError):
    """Mistakes, each with the dotted key where it stands."""

    def __init__(self, *mistakes: tuple[str, str]) -> None:
        super().__init__("\n".join(f"{key}: {text}" if key else text for key, text in mistakes))
        self.mistakes = mistakes

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.mistakes

    def under(self, prefix: str) -> KeyedError:
        return KeyedError(*((_join(prefix, key), text) for key, text in self.mistakes))

    def in_file(self, name: str) -> InputError:
        return InputError("\n".join(f"{name}: {line}" for line in str(self).splitlines()))


def keyed(error: InputError, key: str) -> KeyedError:
    """`error` as a mistake at or under `key`."""
    return error.under(key) if isinstance(error, KeyedError) else KeyedError((key, str(error)))


class Spec(BaseModel):
    """A checked table. Nested tables are annotated with `Nested`."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    @classmethod
    def read(cls, table: object) -> Self:
        """Check `table`, and report all its mistakes at once."""
        if isinstance(table, cls):
            return table
        if not isinstance(table, Mapping):
            shown = f'"{table}"' if isinstance(table, str) else "..."
            raise KeyedError(("", f"expected a table, as in {{ {next(iter(cls.model_fields))} = {shown} }}."))
        try:
            return cls.model_validate(dict(table))
        except UnicodeError:
            raise KeyedError(("", "some text is not valid Unicode. Set the terminal to UTF-8.")) from None
        except ValidationError as error:
            details = error.errors()
        # A mistyped key is also a missing one: say so once.
        meant = {nearest(key, cls.model_fields) for key in table if key not in cls.model_fields}
        mistakes = [
            mistake
            for detail in details
            if detail["type"] != "missing" or detail["loc"][0] not in meant
            for mistake in cls._explain(detail)
        ]
        first = dict(reversed(mistakes))
        raise KeyedError(*((key, first[key]) for key in dict(mistakes)))

    @classmethod
    def _explain(cls, detail: ErrorDetails) -> tuple[tuple[str, str], ...]:
        # Pydantic names each type of a union after the key.
        key = ".".join(map(str, detail["loc"][:1]))
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            return keyed(cause, key).mistakes
        if detail["type"] == "extra_forbidden":
            return ((key, f"unknown key. {suggest(key, cls.model_fields)}"),)
        if detail["type"] == "missing":
            return ((key, "this key is required."),)
        return ((key, f"{detail['msg'].replace('Input should be', 'expected')}, not {detail['input']!r}."),)

    @classmethod
    def quantity(cls, field: str) -> Quantity:
        return next(each for each in cls.model_fields[field].metadata if isinstance(each, Quantity))

    def changed(self, **values: object) -> Self:
        """A copy with other values, which are taken as checked."""
        return self.model_copy(update=values)


@dataclass(frozen=True)
class Nested:
    """Annotates a field that holds a table, or with `named` any number of them by name."""

    spec: type[Spec]
    named: bool = False

    def read(self, value: object) -> Any:
        if not self.named:
            return self.spec.read(value)
        if not isinstance(value, Mapping):
            raise InputError("expected tables with a name each, as in [shafts.motor].")
        tables, mistakes = {}, list[tuple[str, str]]()
        for name, table in value.items():
            try:
                tables[name] = self.spec.read(table)
            except InputError as error:
                mistakes += keyed(error, str(name)).mistakes
        if mistakes:
            raise KeyedError(*mistakes)
        return tables

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_plain_validator_function(self.read)


def _join(prefix: str, key: str) -> str:
    return f"{prefix}.{key}" if prefix and key else prefix or key
