"""The workers of a Dask cluster. They need clutchtwin and none of the user's files; the scheduler neither."""

from __future__ import annotations

import logging
import math
import queue
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import casadi as ca

import clutchtwin
from clutchtwin.errors import ClutchtwinError, InputError, SimulationError
from clutchtwin.studies.sweeping.local import Answers
from clutchtwin.studies.sweeping.plan import Batch

_log = logging.getLogger("clutchtwin")

_CONNECTING_TIME = 10.0
_CENSUS_INTERVAL = 2.0
_EXAMPLE = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."


class ClusterPool:
    batch_time = 0.4

    def __init__(self, address: str) -> None:
        self.answers: Answers = queue.SimpleQueue()
        self._address, self._client = address, _connect(address)
        self._task = _task(clutchtwin.__version__, ca.__version__)
        self._futures: set[Any] = set()
        self._packed, self._sent = b"", None
        self._threads, self._counted = -1, -math.inf

    def workers(self) -> int:
        """Counted now and then, since workers come and go."""
        if time.monotonic() - self._counted > _CENSUS_INTERVAL:
            threads = sum(self._call(self._client.nthreads).values())
            if threads == 0 and self._threads != 0:
                _log.warning("Waiting for a worker. Start one with: dask worker %s", self._address)
            self._threads, self._counted = threads, time.monotonic()
        return max(self._threads, 1)

    def submit(self, batch: Batch) -> None:
        submit = partial(self._call, self._client.submit, pure=False)
        # As the result of a task the rig outlives the workers that hold it, which scattered data does not.
        if batch.variant.packed is not self._packed:
            self._packed, self._sent = batch.variant.packed, submit(bytes, batch.variant.packed)
        future = submit(self._task, self._sent, batch.overrides)
        self._futures.add(future)
        future.add_done_callback(partial(self._collect, batch))

    def close(self) -> None:
        from distributed.utils import silence_logging_cmgr

        # A client that has lost its scheduler logs a traceback as it closes.
        with silence_logging_cmgr(logging.CRITICAL):
            self._client.close()

    def _collect(self, batch: Batch, future: Any) -> None:
        try:
            self.answers.put((batch, self._call(future.result)))
        except BaseException as error:
            self.answers.put((batch, error))
        self._futures.discard(future)

    def _call(self, function: Callable[..., Any], *arguments: object, **options: object) -> Any:
        try:
            return function(*arguments, **options)
        except ClutchtwinError:
            raise
        except (Exception, CancelledError) as error:
            is_lost = self._client.status != "running"
            cause = "its scheduler has gone." if is_lost else str(error) or repr(error)
            raise SimulationError(f"the cluster at {self._address} failed: {cause}") from None


def _connect(address: str) -> Any:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port, normalize_address

    try:
        # Dask would fill in a missing host, or start a cluster of its own.
        host, port = get_address_host_port(normalize_address(address))
        if not host or not 0 < port < 2**16:
            raise ValueError
    except (ValueError, TypeError, AssertionError):
        raise InputError(f"scheduler: '{address}' is not an address. {_EXAMPLE}") from None
    try:
        connect: Any = Client
        return connect(address, timeout=_CONNECTING_TIME, set_as_default=False)
    except OSError:
        raise SimulationError(f"no Dask scheduler answers at {address}. {_EXAMPLE}") from None
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        raise SimulationError(f"the cluster at {address} cannot be used: {error}") from None


def _task(version: str, casadi_version: str) -> Callable[..., Any]:
    """A nested function travels as code, so it runs even where clutchtwin is missing, and can say so."""

    def clutchtwin_cases(packed: bytes, cases: list[dict[str, float]]) -> Any:
        try:
            import casadi

            from clutchtwin import __version__
            from clutchtwin.studies.sweeping.worker import run_cases

            found = f"clutchtwin {__version__} and CasADi {casadi.__version__}"
        except ImportError as error:
            raise RuntimeError(f"a worker needs clutchtwin {version}: {error}.") from None
        wanted = f"clutchtwin {version} and CasADi {casadi_version}"
        if found != wanted:
            raise RuntimeError(f"a worker has {found}, not {wanted}. Install the same on all machines.")
        return run_cases(packed, cases)

    return clutchtwin_cases
