"""Ctrl-C ends every command with no traceback, and leaves earlier files whole."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from rigs import EXAMPLES, simulate

from clutchtwin.interrupts import insistent
from clutchtwin.solvers import reference

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")

ANNOUNCING = """
import signal, sys
from importlib import import_module
from clutchtwin.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)
module, owner, name = sys.argv[1].split(":")
owner = getattr(import_module(module), owner)
work, calls = getattr(owner, name), []

def announced(*arguments, **options):
    if not calls:
        calls.append(print("working", flush=True))
    return work(*arguments, **options)

setattr(owner, name, announced)
main(sys.argv[2:])
"""
"""The command as it is, but that it tells when it has reached the work that is to be interrupted."""
RUNNING = "clutchtwin.solvers.native:Library:run"
LONG = (
    "simulate conveyor.toml --set 'clutch.command={cycle={period=0.2,duty=0.5}}' --set stop_time=1e6 "
    "--set output_interval=1e5 -o old/results.csv"
)
FIT = "fit fit-worn-brake.toml fit-worn-brake.csv --free brake.gap_setting --map 'brake.current=CH1 [2 A/V]'"
CASES = {
    "simulate": (LONG, RUNNING),
    "compile": (LONG, "subprocess:Popen:communicate"),
    "validate": ("validate -o old", RUNNING),
    "optimize": ("optimize optimize-stop.toml -o old/results.csv", "clutchtwin.studies.functions:Run:first"),
    "fit": (f"{FIT} -o old/results.csv", RUNNING),
    "size": ("size size-conveyor.toml -o old/results.csv", RUNNING),
    "sweep": ("sweep sweep-sobol.toml --workers 2 -o old/results.csv", RUNNING),
}


@pytest.mark.parametrize("case", CASES)
def test_ctrl_c_ends_a_command(case, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    (folder / "old").mkdir()
    (folder / "old" / "results.csv").write_text("old")
    line, work = CASES[case]
    cold = {"CLUTCHTWIN_CACHE": str(tmp_path / "cache")} if case == "compile" else {}
    with subprocess.Popen(
        [sys.executable, "-c", ANNOUNCING, work, *shlex.split(line)],
        cwd=folder,
        env=os.environ | cold,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() == "working\n", process.stderr.read()
            os.killpg(process.pid, signal.SIGINT)
            messages = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, messages.splitlines()[-1]) == (130, "Interrupted."), messages
    assert "Traceback" not in messages
    left = {path.name: path for path in (folder / "old").iterdir() if path.suffix != ".journal"}
    assert list(left) == ["results.csv"]
    assert left["results.csv"].read_text() == "old"
    assert not list(Path(tmp_path / "cache").glob("*/*.so"))


@pytest.fixture
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_an_interrupt_that_a_library_swallows_is_raised_again(usual_handler):
    reached = []
    with pytest.raises(KeyboardInterrupt), insistent():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        for _ in range(3000):
            time.sleep(0.01)
        reached.append("the end")
    assert not reached


def test_an_interrupt_that_a_library_disguises_is_still_one(usual_handler):
    with pytest.raises(KeyboardInterrupt), insistent():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None


def test_the_reference_solver_does_not_take_an_interrupt_for_a_failed_step(usual_handler, monkeypatch):
    make, calls = reference._stretch_function, []

    def interrupted(*arguments):
        def stretch(*values, work=make(*arguments)):  # noqa: B008
            calls.append(values)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise RuntimeError("as CasADi reports it") from None
            return work(*values)

        return stretch

    monkeypatch.setattr(reference, "_stretch_function", interrupted)
    with pytest.raises(KeyboardInterrupt):
        simulate(EXAMPLES / "conveyor.toml", solver="reference")
    assert len(calls) == 1
