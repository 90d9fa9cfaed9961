"""Runs a hybrid DAE as compiled code. The GIL is released while it runs."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence

import numpy as np

from clutchtwin.dae import Array, HybridDae, Table
from clutchtwin.solvers import trajectory
from clutchtwin.solvers.codegen import fingerprint, model_sources, packaged
from clutchtwin.solvers.toolchain import cached_library, host
from clutchtwin.solvers.trajectory import Progress, Trajectory

_ENDED, _OK, _PAUSED = -1, 0, 2
_FAILURES = {3: trajectory.STALLED, 4: trajectory.UNSETTLED, 5: trajectory.CHATTER}
_FIRST_MARK_ROOM = 64


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("parameters", "times", "stops", "tables", "outputs", "marks")),
        ("tolerance", ctypes.c_double),
        *((name, ctypes.c_longlong) for name in ("rows", "mark_room", "rows_done", "marks_done")),
        *((name, ctypes.c_longlong) for name in ("steps", "rejected", "events", "worst_state", "unmet")),
        ("time", ctypes.c_double),
    )


class NativeSolver:
    """The compiled library of one DAE. DAEs of one structure share it, and threads may share this."""

    def __init__(self, dae: HybridDae) -> None:
        self.dae = dae
        self._stops = trajectory.stop_flags(dae)
        front = packaged("solvers/c/library.c")
        key = fingerprint(dae, front, packaged("solvers/c/driver.c"), packaged("solvers/c/driver.h"))
        path = cached_library(key, lambda: {**model_sources(dae), "library.c": front}, "library.c", host())
        self._library = ctypes.CDLL(str(path))
        self._library.workspace_size.restype = ctypes.c_size_t
        for function in (self._library.job_start, self._library.job_continue):
            function.argtypes = (ctypes.c_void_p, ctypes.POINTER(_Job))
        self._workspace_size = self._library.workspace_size()

    def run(
        self,
        parameters: Array,
        times: Array,
        tolerance: float,
        tables: Sequence[Table] | None = None,
        progress: Progress | None = None,
    ) -> Trajectory:
        """Simulate from the first of `times` to the last. `tables` replace those of the DAE's sources."""
        dae = self.dae
        segments = [table.segments for table in tables or [source.table for source in dae.sources]]
        directory = np.array([(rows.ctypes.data, len(rows)) for rows in segments], dtype=np.uintp)
        parameters, times = np.ascontiguousarray(parameters, float), np.ascontiguousarray(times, float)
        outputs = np.empty((len(times), len(dae.outputs)))
        marks = np.empty((_FIRST_MARK_ROOM, trajectory.mark_size(dae)))
        pointers = (
            array.ctypes.data for array in (parameters, times, self._stops, directory, outputs, marks)
        )
        job = _Job(*pointers, tolerance, len(times), len(marks))
        workspace = (ctypes.c_double * (self._workspace_size // 8))()

        status = self._library.job_start(workspace, job)
        if job.unmet >= 0:
            raise trajectory.refusal(dae, job.unmet)
        if status == _OK:
            while (status := self._library.job_continue(workspace, job)) == _PAUSED:
                if job.marks_done == len(marks):
                    marks = np.concatenate([marks, np.empty_like(marks)])
                    job.marks, job.mark_room = marks.ctypes.data, len(marks)
                if progress:
                    progress(job.time)

        failure = None
        if status not in (_OK, _ENDED):
            state = dae.states[job.worst_state].name if dae.states else "the model"
            failure = trajectory.failure(job.time, _FAILURES[status].format(state=state))
        done = job.rows_done
        run = Trajectory(
            dae, times[:done], outputs[:done], marks[: job.marks_done], job.steps, job.events, failure
        )
        return run.closed() if status == _ENDED else run
