"""Reading the files that people save, and writing ours without ever leaving half of one."""

from __future__ import annotations

import codecs
import os
import tomllib
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from clutchtwin.errors import InputError, suggest
from clutchtwin.spec import KeyedError

FORMAT = 1
"""The newest version of the file formats."""


def read_text(path: Path) -> str:
    """Text in UTF-8, in UTF-16 with its mark, or in the Western Windows code page."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        near = [each.name for each in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        raise InputError(
            f"{path}: no such file. {suggest(path.name, near) if near else ''}".strip()
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if marked else ("utf-8-sig", "cp1252"):
        try:
            return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = 'Text and quantities need straight quotes, as in stop_time = "0.5 s".'
        raise InputError(f"{path}: is not valid TOML: {error}. {hint}") from None


def without_format(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table of a file, once its format is known to be readable."""
    version = table.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise KeyedError(("format", f"expected a whole number such as {FORMAT}, not {version!r}."))
    if version > FORMAT:
        raise KeyedError(("format", f"{version} is newer than this clutchtwin reads ({FORMAT}). Upgrade it."))
    return {key: value for key, value in table.items() if key != "format"}


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` once it is whole."""
    if path.exists() and not path.is_file():
        with path.open("wb") as stream:
            yield stream
        return
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as stream:
        stream.write(content)


@contextmanager
def output_file(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """`replacing` for a path that the user chose: its folder is made, and a refusal names it."""
    try:
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(path)) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
