"""Messages and progress go to standard error; what a command was asked for goes to standard output."""

from __future__ import annotations

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_PATIENCE = 0.5
"""Work that ends sooner [s] shows no progress bar."""


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def print_table(rows: Iterable[Sequence[str]], indent: str = "") -> None:
    """Plain aligned columns, which survive a pipe and a narrow terminal uncut."""
    table = list(rows)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for row in table:
        print(
            (indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip()
        )


class _Echo(logging.Handler):
    """Says each message once, however many rigs a command compiles."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self._said:
            self._said.add(record.getMessage())
            say(record.getMessage())


@contextmanager
def shown_log() -> Iterator[None]:
    log, echo = logging.getLogger("clutchtwin"), _Echo()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(echo)
    try:
        yield
    finally:
        log.removeHandler(echo)
        log.setLevel(level)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share that is done."""
    began = time.monotonic()
    bars: list[tuple[Progress, TaskID]] = []

    def report(share: float) -> None:
        if not bars:
            if time.monotonic() - began < _PATIENCE or not sys.stderr.isatty():
                return
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True)
            bars.append((bar, bar.add_task(label, total=1)))
            bar.start()
        bars[0][0].update(bars[0][1], completed=share)

    try:
        yield report
    finally:
        for started, _ in bars:
            started.stop()
