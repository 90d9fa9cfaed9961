"""Builds shared libraries with the C compiler of the `ziglang` package, and keeps them per user."""

from __future__ import annotations

import hashlib
import logging
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

from clutchtwin.errors import SimulationError
from clutchtwin.files import write_atomically

_log = logging.getLogger("clutchtwin")

_FLAGS = (
    *("-std=c99", "-O2", "-fno-math-errno", "-fvisibility=hidden", "-w"),
    "-ffp-contract=off",  # so that every platform rounds alike
    "-fno-slp-vectorize",  # on long straight code it takes most of the compile time, and slows the result
)
_LINK = ("-shared", "-fPIC", "-s")
_OBJECT = ("-c", "-fPIC", "-g0")

_COMPILING = "Compiling for %s. This is done once for each structure of rig."
_LINKING = "Linking for %s. The first time for a platform can take a few minutes."


@dataclass(frozen=True)
class Platform:
    name: str
    target: str
    suffix: str


PLATFORMS = {
    each.name: each
    for each in (
        Platform("linux64", "x86_64-linux-gnu.2.17", ".so"),
        Platform("linux-arm64", "aarch64-linux-gnu.2.17", ".so"),
        Platform("win64", "x86_64-windows-gnu", ".dll"),
        Platform("macos64", "x86_64-macos", ".dylib"),
        Platform("macos-arm64", "aarch64-macos", ".dylib"),
    )
}


def host() -> Platform:
    """The platform of this Python."""
    system = {"linux": "linux", "win32": "win", "darwin": "macos"}.get(sys.platform, sys.platform)
    machine = platform.machine().lower()
    width = {"x86_64": "64", "amd64": "64", "aarch64": "-arm64", "arm64": "-arm64"}.get(machine, machine)
    if system + width not in PLATFORMS:
        raise SimulationError(f"no compiled code for {sys.platform} on {machine}. Use --solver reference.")
    return PLATFORMS[system + width]


def cached_library(
    key: str,
    sources: Callable[[], Mapping[str, str]],
    main: str,
    target: Platform,
    objects: Sequence[Path] = (),
) -> Path:
    """The library built from the file `main` of `sources`, which are only made if `key` is new.

    `objects`, from `cached_object`, are linked into it.
    """

    def make() -> bytes:
        _log.info(_LINKING if objects else _COMPILING, target.name)
        return build(sources(), main, target, objects)

    return _cached(" ".join([key, *(path.name for path in objects)]), target, target.suffix, make)


def cached_object(key: str, sources: Callable[[], Mapping[str, str]], main: str, target: Platform) -> Path:
    """As `cached_library`, but not yet linked, so that several libraries share the slow part of a build."""

    def make() -> bytes:
        _log.info(_COMPILING, target.name)
        return _compile(sources(), [*_OBJECT, main], "model.o", target)

    return _cached(key, target, ".o", make)


def build(sources: Mapping[str, str], main: str, target: Platform, objects: Sequence[Path] = ()) -> bytes:
    linked = [str(path.resolve()) for path in objects]
    return _compile(sources, [*_LINK, main, *linked, "-lm"], f"model{target.suffix}", target)


def _compile(sources: Mapping[str, str], arguments: Sequence[str], product: str, target: Platform) -> bytes:
    with tempfile.TemporaryDirectory(prefix="clutchtwin-") as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8", newline="\n")
        compiler = (sys.executable, "-m", "ziglang", "cc", "-target", target.target)
        done = subprocess.run(
            [*compiler, *_FLAGS, *arguments, "-o", product],
            cwd=folder,
            env={**os.environ, "ZIG_LOCAL_CACHE_DIR": folder, "ZIG_GLOBAL_CACHE_DIR": str(_zig_folder())},
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise SimulationError(f"the C compiler failed for {target.name}:\n{done.stderr[-2000:]}")
        return Path(folder, product).read_bytes()


def _cached(key: str, target: Platform, suffix: str, make: Callable[[], bytes]) -> Path:
    stem = hashlib.sha256(f"{key} {target} {_FLAGS} {_LINK} {_OBJECT}".encode()).hexdigest()[:24]
    folders = (_cache_folder() / stem, _fallback_folder() / stem)
    for folder in folders:
        # The name is the digest of the content, so that a damaged file is never loaded.
        for path in sorted(folder.glob(f"*{suffix}")):
            if path.stem == _digest(path.read_bytes()):
                return path
    binary = make()
    name = _digest(binary) + suffix
    try:
        return _store(folders[0] / name, binary)
    except OSError:
        return _store(folders[1] / name, binary)


def _store(path: Path, binary: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, binary)
    return path


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _cache_folder() -> Path:
    return Path(os.environ.get("CLUTCHTWIN_CACHE") or platformdirs.user_cache_dir("clutchtwin"))


def _zig_folder() -> Path:
    """Where the compiler keeps the C runtimes that it builds."""
    folder = _cache_folder() / "zig"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _fallback_folder() / "zig"
    return folder if os.access(folder, os.W_OK) else _fallback_folder() / "zig"


def _fallback_folder() -> Path:
    """Stands in for a cache that cannot be written, until this process ends."""
    return Path(_scratch().name)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="clutchtwin-", ignore_cleanup_errors=True)
