"""Ctrl-C, where CasADi or an import would swallow it or turn it into another error."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_REMINDER = 0.25
"""An interrupt that got lost is raised again after this long [s]."""


@contextmanager
def deferred() -> Iterator[Callable[[], None]]:
    """Holds Ctrl-C back until the function that it yields is called, or the block ends."""
    pending: list[FrameType | None] = []
    usual = signal.getsignal(signal.SIGINT)

    def deliver() -> None:
        if pending and callable(usual):
            usual(signal.SIGINT, pending.pop())

    with _handled_by(lambda _, frame: pending.append(frame)):
        yield deliver
    deliver()


@contextmanager
def insistent() -> Iterator[None]:
    """After Ctrl-C the block ends in KeyboardInterrupt, whatever became of the first one. For commands."""
    pressed, ended = threading.Event(), threading.Event()
    usual_hook = sys.unraisablehook

    def remind() -> None:
        while not ended.wait(_REMINDER):
            _thread.interrupt_main()

    def interrupt(*_: object) -> None:
        if not pressed.is_set():
            pressed.set()
            sys.unraisablehook = lambda _: None
            threading.Thread(target=remind, daemon=True).start()
        elif sys.exception():
            return  # It is on its way out, and tidying up.
        if not ended.is_set():
            raise KeyboardInterrupt

    with _handled_by(interrupt):
        try:
            yield
        finally:
            ended.set()
            sys.unraisablehook = usual_hook
            if pressed.is_set():
                raise KeyboardInterrupt from None


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Only the main thread gets signals, and one that is ignored stays so."""
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
