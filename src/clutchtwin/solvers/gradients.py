"""A whole run as one differentiable CasADi function, with exact derivatives through the events."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np

from clutchtwin.dae import NEVER, SEGMENT_SIZE, Array, Expr, HybridDae, Table, just_after
from clutchtwin.solvers.hush import hushed
from clutchtwin.solvers.trajectory import UNSETTLED, check_requirements

_MOST_EVENTS = 100_000
_EVENT_TOLERANCE = 1e-12
_BLIND_TIME = 20 * _EVENT_TOLERANCE
"""The integrator ignores a guard that crosses within ten tolerances after an event [s]."""
_EARLY = 1e-13
"""A deadline fires so much early [s], so that an output at its time holds the value after it."""
_NOT_ZERO = 1e-100
"""The integrator would lose a guard that is exactly zero at the end of a step."""
_LOST = "the integrator lost an event. Try a tighter tolerance."


def differentiable_run(
    dae: HybridDae, free: Sequence[str], parameters: Array, times: Array, tolerance: float
) -> ca.Function:
    """A function of the parameters named `free`; the others are fixed at `parameters`.

    It gives `outputs`, with a column for each of `times` after the first, and `raised`: the time at which
    each notice's flag last rose, or the start time if it never did. A run that fails raises `RuntimeError`.
    Differentiate it inside `hushed()`, or CasADi prints that its events are experimental.
    """
    check_requirements(dae, parameters)
    run = _Carried(dae)
    max_step = _shortest_step_limit(dae, parameters)
    options = {
        "reltol": tolerance,
        "abstol": tolerance,
        "transition": run.transition(),
        "max_events": _MOST_EVENTS,
        "max_num_steps": 10_000_000,
        "event_tol": _EVENT_TOLERANCE,
        "max_event_iter": 50,
        # This integrator sees guards at the ends of steps alone.
        "max_step_size": min(max_step / 2, float(times[-1] - times[0]) / 100),
    }
    with hushed():
        integrator = ca.integrator("run", "rosenbrock", run.problem(), float(times[0]), times[1:], options)

    values = ca.MX.sym("values", len(free))
    p = ca.MX(ca.DM(parameters))
    p[[dae.parameter_index[name] for name in free]] = values
    carried = integrator(x0=run.start(float(times[0]), p), p=p)["xf"]
    outputs, raised, lowest = run.observe().map(len(times) - 1)(ca.DM(times[1:]).T, carried, p)
    kept = ca.mmin(lowest) > -1e-4
    results = [each.attachAssert(kept, _LOST) for each in (outputs, raised[:, -1])]
    # A Hessian must be forward over reverse, so CasADi may not take a gradient from a forward Jacobian.
    return ca.Function("run", [values], results, ["values"], ["outputs", "raised"], {"jac_penalty": -1})


def _shortest_step_limit(dae: HybridDae, parameters: Array) -> float:
    """The integrator takes one limit for all modes, so take it with every mode on, and every mode off."""
    sources = np.zeros(SEGMENT_SIZE * len(dae.sources))
    return min(float(dae.schedule(np.full(len(dae.modes), on), sources, parameters)[1]) for on in (0, 1))


class _Carried:
    """The integrator knows states alone, so modes, table segments and event times ride along as states."""

    def __init__(self, dae: HybridDae) -> None:
        self.dae = dae
        self.sizes = [len(dae.states), len(dae.modes), (SEGMENT_SIZE + 1) * len(dae.sources)]
        self.sizes.append(len(dae.notices))
        self._settled = _settling(dae)

    def problem(self) -> dict[str, Expr]:
        t, carried, p = self._symbols(ca.SX)
        x, m, s, _, _ = self._unpack(carried, p)
        rates = self.dae.derivatives(t, x, m, s, p) / self.dae.scales(p)[0]
        return {
            "t": t,
            "x": carried,
            "p": p,
            "ode": ca.vertcat(rates, ca.SX.zeros(sum(self.sizes[1:]))),
            "zero": self._crossings(t, carried, p),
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
        rates = self.dae.derivatives(t, x, m, s, p)
        soon = self.dae.guards(t + _BLIND_TIME, x + _BLIND_TIME * rates, m, s, p)
        skip = _BLIND_TIME * (ca.mmin(ca.vertcat(1, soon)) < 0)
        x, m = self._settled(t + skip, x + skip * rates, m, s, p)
        rose = self.dae.report(t, x, m, s, p)[0] > before
        after = ca.vertcat(x / self.dae.scales(p)[0], m, rows[:], rose * t + (1 - rose) * raised)
        named = {"index": ca.MX.sym("index"), "t": t, "x": carried, "p": p, "post_x": after}
        return ca.Function("transition", named, ca.event_in(), ca.event_out())

    def observe(self) -> ca.Function:
        t, carried, p = self._symbols(ca.SX)
        x, m, s, _, raised = self._unpack(carried, p)
        lowest = ca.mmin(ca.vertcat(1, self._crossings(t, carried, p)))
        return ca.Function("observe", [t, carried, p], [self.dae.observe(t, x, m, s, p), raised, lowest])

    def _crossings(self, t: Expr, carried: Expr, p: Expr) -> Expr:
        x, m, s, corners, _ = self._unpack(carried, p)
        waits = ca.fmin(ca.vertcat(self.dae.schedule(m, s, p)[0], corners) - t - _EARLY, 1e6)
        return ca.vertcat(self.dae.guards(t, x, m, s, p), waits) + _NOT_ZERO

    def _symbols(self, kind: Expr) -> tuple[Expr, Expr, Expr]:
        return kind.sym("t"), kind.sym("carried", sum(self.sizes)), kind.sym("p", len(self.dae.parameters))

    def _unpack(self, carried: Expr, p: Expr) -> tuple[Expr, Expr, Expr, Expr, Expr]:
        scaled, m, rows, raised = ca.vertsplit(carried, np.cumsum([0, *self.sizes]).tolist())
        # Linear solves make carried modes drift by rounding.
        whole = ca.DM(np.array(self.dae.whole_modes, float))
        m = whole * ca.floor(m + 0.5) + (1 - whole) * m
        rows = ca.reshape(rows, SEGMENT_SIZE + 1, len(self.dae.sources))
        return scaled * self.dae.scales(p)[0], m, rows[:SEGMENT_SIZE, :][:], rows[-1, :].T, raised

    def _table_rows(self, time: Expr) -> Expr:
        rows = (_row_at(source.table, time) for source in self.dae.sources)
        return ca.horzcat(ca.MX(SEGMENT_SIZE + 1, 0), *rows)


def _settling(dae: HybridDae) -> ca.Function:
    """(t, x, m, s, p) to the settled x and m. There are no loops, so blocks of rounds are skipped instead."""
    t, x, m, s, p = arguments = [ca.MX.sym("argument", each.sparsity()) for each in dae.symbols()]
    done = ca.Function("done", arguments, [x, m, 0])
    block, rounds = dae.settle, 1
    while rounds < dae.rounds:
        states, modes, fired = block(*arguments)
        rest = ca.Function.if_else("rest", block, done)
        block, rounds = ca.Function("block", arguments, rest(fired > 0, t, states, modes, s, p)), 2 * rounds
    states, modes, fired = block(*arguments)
    return ca.Function("settled", arguments, [states, modes.attachAssert(fired == 0, UNSETTLED)])


def _row_at(table: Table, time: Expr) -> Expr:
    ends = table.segments[:, -1]
    begins = ca.DM(np.concatenate([[-NEVER], ends[:-1]]))
    current = (begins <= just_after(time)) * (just_after(time) < ca.DM(ends))
    # A huge carried value would swamp the others in the integrator's linear solves.
    return ca.mtimes(ca.DM(np.minimum(table.segments, 1e9)).T, current)
