"""Builds shared libraries with the C compiler of the `ziglang` package, and keeps them per user."""

from __future__ import annotations

import hashlib
import logging
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

from clutchtwin.errors import SimulationError
from clutchtwin.files import write_atomically

_log = logging.getLogger("clutchtwin")

# Without contraction every platform rounds alike.
_FLAGS = ("-std=c99", "-O2", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden", "-w")
_LINK = ("-shared", "-fPIC", "-s")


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


def cached_library(key: str, sources: Callable[[], Mapping[str, str]], main: str, target: Platform) -> Path:
    """The library built from the file `main` of `sources`, which are only made if `key` is new."""
    stem = hashlib.sha256(f"{key} {target} {_FLAGS} {_LINK}".encode()).hexdigest()[:24]
    folders = (_cache_folder() / stem, _fallback_folder() / stem)
    for folder in folders:
        # The name is the digest of the content, so that a damaged file is never loaded.
        for path in sorted(folder.glob(f"*{target.suffix}")):
            if path.stem == _digest(path.read_bytes()):
                return path
    _log.info("Compiling for %s. This is done once for each structure of rig.", target.name)
    binary = build(sources(), main, target)
    name = _digest(binary) + target.suffix
    try:
        return _store(folders[0] / name, binary)
    except OSError:
        return _store(folders[1] / name, binary)


def build(sources: Mapping[str, str], main: str, target: Platform) -> bytes:
    with tempfile.TemporaryDirectory(prefix="clutchtwin-") as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8", newline="\n")
        library = f"model{target.suffix}"
        compiler = (sys.executable, "-m", "ziglang", "cc", "-target", target.target)
        done = subprocess.run(
            [*compiler, *_FLAGS, *_LINK, main, "-o", library, "-lm"],
            cwd=folder,
            env={**os.environ, "ZIG_LOCAL_CACHE_DIR": folder, "ZIG_GLOBAL_CACHE_DIR": str(_zig_folder())},
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
        if done.returncode:
            raise SimulationError(f"the C compiler failed for {target.name}:\n{done.stderr[-2000:]}")
        return Path(folder, library).read_bytes()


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
