"""Arguments and options that several commands take."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, TypeVar

from typer import Argument, Option

from clutchtwin.errors import InputError

Value = TypeVar("Value")

Json = Annotated[bool, Option("--json", help="Print JSON, in SI.")]
PartName = Annotated[str, Argument(metavar="PART", help="An id such as miki/101-10, or a part file.")]


def option(name: str, text: str, read: Callable[[str], Value]) -> Value:
    """`read(text)`, with a mistake blamed on the option."""
    try:
        return read(text)
    except InputError as error:
        raise InputError(f"--{name.replace('_', '-')}: {error}") from None


def quantity(name: str, text: str | None, unit: str) -> float | None:
    from clutchtwin.units import to_si

    return None if text is None else option(name, text, lambda written: to_si(written, unit))
