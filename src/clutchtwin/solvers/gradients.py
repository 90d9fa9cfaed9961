"""A whole run as one differentiable CasADi function, with exact derivatives through the events."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from clutchtwin.dae import NEVER, SEGMENT_SIZE, Array, Expr, HybridDae, Table, just_after

_MOST_EVENTS = 100_000


def differentiable_run(
    dae: HybridDae, free: Sequence[str], parameters: Array, times: Array, tolerance: float
) -> ca.Function:
    """A function of the parameters named `free`; the others are fixed at `parameters`.

    It gives `outputs`, with a column for each of `times` after the first, and `raised`: the time at which
    each notice's flag last rose, or the start time if it never did.
    """
    run = _Carried(dae)
    max_step = _shortest_step_limit(dae, parameters)
    options = {
        "reltol": tolerance,
        "abstol": tolerance,
        "transition": run.transition(),
        "max_events": _MOST_EVENTS,
        "max_num_steps": 10_000_000,
        "event_tol": 1e-12,
        "max_event_iter": 50,
        # This integrator sees guards at the ends of steps alone.
        "max_step_size": min(max_step / 2, float(times[-1] - times[0]) / 100),
    }
    integrator = ca.integrator("run", "rosenbrock", run.problem(), float(times[0]), times[1:], options)

    values = ca.MX.sym("values", len(free))
    p = ca.MX(ca.DM(parameters))
    p[[dae.parameter_index[name] for name in free]] = values
    carried = integrator(x0=run.start(float(times[0]), p), p=p)["xf"]
    outputs, raised = run.observe().map(len(times) - 1)(ca.DM(times[1:]).T, carried, p)
    return ca.Function("run", [values], [outputs, raised[:, -1]], ["values"], ["outputs", "raised"])


def _shortest_step_limit(dae: HybridDae, parameters: Array) -> float:
    """The integrator takes one limit for all modes, so take it with every mode switched on."""
    sources = np.zeros(SEGMENT_SIZE * len(dae.sources))
    return float(dae.schedule(np.ones(len(dae.modes)), sources, parameters)[1])


class _Carried:
    """The integrator knows states alone, so modes, table segments and event times ride along as states."""

    def __init__(self, dae: HybridDae) -> None:
        self.dae = dae
        self.sizes = [len(dae.states), len(dae.modes), (SEGMENT_SIZE + 1) * len(dae.sources)]
        self.sizes.append(len(dae.notices))

    def problem(self) -> dict[str, Expr]:
        t, carried, p = self._symbols(ca.SX)
        x, m, s, corners, _ = self._unpack(carried, p)
        rates = self.dae.derivatives(t, x, m, s, p) / self.dae.scales(p)[0]
        waits = ca.fmin(ca.vertcat(self.dae.schedule(m, s, p)[0], corners) - t, 1e6)
        return {
            "t": t,
            "x": carried,
            "p": p,
            "ode": ca.vertcat(rates, ca.SX.zeros(sum(self.sizes[1:]))),
            "zero": ca.vertcat(self.dae.guards(t, x, m, s, p), waits),
        }

    def start(self, time: float, p: Expr) -> Expr:
        rows = self._table_rows(ca.MX(time))
        s = rows[:SEGMENT_SIZE, :][:]
        x, m = self._settled(time, *self.dae.start(time, s, p), s, p)
        return ca.vertcat(x / self.dae.scales(p)[0], m, rows[:], ca.DM.ones(self.sizes[-1]) * time)

    def transition(self) -> ca.Function:
        t, carried, p = self._symbols(ca.MX)
        x, m, s, _, raised = self._unpack(carried, p)
        before = self.dae.report(t, x, m, s, p)[0]
        rows = self._table_rows(t)
        s = rows[:SEGMENT_SIZE, :][:]
        x, m = self._settled(t, x, m, s, p)
        rose = self.dae.report(t, x, m, s, p)[0] > before
        after = ca.vertcat(x / self.dae.scales(p)[0], m, rows[:], rose * t + (1 - rose) * raised)
        named = {"index": ca.MX.sym("index"), "t": t, "x": carried, "p": p, "post_x": after}
        return ca.Function("transition", named, ca.event_in(), ca.event_out())

    def observe(self) -> ca.Function:
        t, carried, p = self._symbols(ca.SX)
        x, m, s, _, raised = self._unpack(carried, p)
        return ca.Function("observe", [t, carried, p], [self.dae.observe(t, x, m, s, p), raised])

    def _symbols(self, kind: Expr) -> tuple[Expr, Expr, Expr]:
        return kind.sym("t"), kind.sym("carried", sum(self.sizes)), kind.sym("p", len(self.dae.parameters))

    def _unpack(self, carried: Expr, p: Expr) -> tuple[Expr, Expr, Expr, Expr, Expr]:
        scaled, m, rows, raised = ca.vertsplit(carried, np.cumsum([0, *self.sizes]).tolist())
        # Linear solves make carried modes drift by rounding.
        whole = ca.DM(np.array(self.dae.whole_modes, float))
        m = whole * ca.floor(m + 0.5) + (1 - whole) * m
        rows = ca.reshape(rows, SEGMENT_SIZE + 1, len(self.dae.sources))
        return scaled * self.dae.scales(p)[0], m, rows[:SEGMENT_SIZE, :][:], rows[-1, :].T, raised

    def _settled(self, t: Expr, x: Expr, m: Expr, s: Expr, p: Expr) -> tuple[Expr, Expr]:
        for _ in range(self.dae.rounds):
            x, m, _ = self.dae.settle(t, x, m, s, p)
        return x, m

    def _table_rows(self, time: Expr) -> Expr:
        rows = (_row_at(source.table, time) for source in self.dae.sources)
        return ca.horzcat(ca.MX(SEGMENT_SIZE + 1, 0), *rows)


def _row_at(table: Table, time: Expr) -> Expr:
    ends = table.segments[:, -1]
    begins = ca.DM(np.concatenate([[-NEVER], ends[:-1]]))
    current = (begins <= just_after(time)) * (just_after(time) < ca.DM(ends))
    # A huge carried value would swamp the others in the integrator's linear solves.
    return ca.mtimes(ca.DM(np.minimum(table.segments, 1e9)).T, current)
