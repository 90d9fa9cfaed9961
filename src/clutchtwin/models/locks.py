"""Exact sticking: the modes of all friction contacts, and the torques that hold the stuck ones.

A contact that is pressed is stuck, limited or sliding. Limited means that it carries its whole static torque
but cannot move, because others hold the same motion. Contacts that hold one motion share the torque so that
Σ torque² / capacity is least: side by side, in proportion to their capacities.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from clutchtwin.builder import DaeBuilder, Stage, column
from clutchtwin.dae import MARGIN, Expr
from clutchtwin.linear import Factors
from clutchtwin.models.scope import Scope

_AT_REST = 2 * MARGIN
"""Slip [rad/s] below this is none."""
_LEAST_WEIGHT = MARGIN / 10
_NOTHING = 1e-9
_FORCED = 1e9
"""Turns an acceleration [rad/s²] that a stuck contact cannot prevent into an overload of it."""


@dataclass(frozen=True)
class Grip:
    """What a friction law offers. Torques are magnitudes [N·m]."""

    sliding: Expr
    static: Expr
    scale: Expr
    """A usual torque, from parameters alone."""
    pressed: Expr = 1
    """From modes and parameters alone."""


class Contact:
    """Friction between an input and an output. Positive slip (input minus output) drives the output forward."""

    def __init__(self, scope: Scope, slip: Expr) -> None:
        self.slip = slip
        self.pressed = scope.mode("pressed")
        self.sliding = scope.mode("sliding")
        self.direction = scope.mode("direction")
        """The sign of the torque while sliding or limited, and otherwise 0."""
        self.locked = self.pressed * (1 - self.sliding)
        self.torque = scope.dae.unknown(scope.key("torque"))
        self.grip = Grip(0, 0, 1, 0)

    @property
    def heat_rate(self) -> Expr:
        return self.sliding * self.direction * self.grip.sliding * self.slip


@dataclass(frozen=True)
class Motion:
    """A drivetrain without its contacts, in independent speeds: free ones, and driven ones."""

    speeds: Expr
    inertias: Expr
    torques: Expr
    driven_speeds: Expr
    driven_accelerations: Expr
    jumped: Expr
    """A driven speed must jump, to `driven_targets`."""
    driven_targets: Expr


def resolve(dae: DaeBuilder, motion: Motion, contacts: Sequence[Contact]) -> Expr:
    """Define each contact's torque and transitions, and return the accelerations of the free speeds."""
    locks = _Locks(motion, contacts)
    for contact, torque in zip(contacts, locks.torques.nonzeros(), strict=True):
        dae.define(contact.torque, torque)
    stale = dae.mode("speeds_are_stale")
    _follow_motion(dae, locks, stale)
    _follow_forces(dae, locks, stale)
    return locks.accelerations


class _Locks:
    """With the modes frozen, all holding torques solve one linear system."""

    def __init__(self, motion: Motion, contacts: Sequence[Contact]) -> None:
        self.motion, self.contacts = motion, contacts
        self.slips = column(contact.slip for contact in contacts)
        self.rows = ca.jacobian(self.slips, motion.speeds)
        self.driven_rows = ca.jacobian(self.slips, motion.driven_speeds)
        self.stuck = column(contact.locked * (contact.direction == 0) for contact in contacts)
        self._stuck_rows = ca.mtimes(ca.diag(self.stuck), self.rows)
        self._yielding = ca.mtimes(ca.diag(1 / motion.inertias), self._stuck_rows.T)
        self._geometry = Factors(ca.mtimes(self._stuck_rows, self._stuck_rows.T), semidefinite=True)
        self._dynamics = Factors(ca.mtimes(self._stuck_rows, self._yielding), like=self._geometry)

        # What is left of an arbitrary motion, once the stuck contacts are obeyed, shows what can still move.
        arbitrary = ca.DM([math.exp(math.sin(index + 1)) for index in range(motion.speeds.numel())])
        possible = arbitrary - self._least_motion(ca.mtimes(self._stuck_rows, arbitrary))
        self._pinned = ca.fabs(possible) < _NOTHING
        self.held = ca.fabs(ca.densify(ca.mtimes(self.rows, possible))) < _NOTHING

        given = column(
            each.direction * ca.if_else(each.sliding, each.grip.sliding, each.grip.static)
            for each in contacts
        )
        unheld = (motion.torques - ca.mtimes(self.rows.T, given)) / motion.inertias
        self.accelerations, holding = self.constrain(unheld, motion.driven_accelerations)
        driven = ca.densify(ca.mtimes(self.driven_rows, motion.driven_accelerations))
        self.slip_rates = ca.mtimes(self.rows, self.accelerations) + driven
        noise = _NOTHING * (1e3 + ca.sum1(ca.fabs(driven)))
        self.forced = self.held * (ca.fabs(self.slip_rates) > noise)
        self.demands = self._share(holding)
        self.torques = ca.densify(given + self.stuck * self.demands)

    def constrain(self, free: Expr, driven: Expr) -> tuple[Expr, Expr]:
        """The speeds or accelerations nearest to `free` that stuck contacts allow, and what enforces them."""
        imposed = self.stuck * ca.mtimes(self.driven_rows, driven)
        holding = self._dynamics.solve(ca.mtimes(self._stuck_rows, free) + imposed)
        allowed = free - ca.mtimes(self._yielding, holding)
        # Taken from geometry alone, a held shaft's zero is exact.
        return ca.densify(ca.if_else(self._pinned, -self._least_motion(imposed), allowed)), holding

    def _least_motion(self, slips: Expr) -> Expr:
        return ca.densify(ca.mtimes(self._stuck_rows.T, self._geometry.solve(slips)))

    def _share(self, holding: Expr) -> Expr:
        """The torque that the sharing rule asks of each contact that does not slide."""
        rows = self._stuck_rows
        weights = column(ca.fmax(each.grip.static, _LEAST_WEIGHT * each.grip.scale) for each in self.contacts)
        overloads = _FORCED * self.forced * self.slip_rates
        rank = Factors(ca.mtimes(rows.T, rows), semidefinite=True)
        stiffness = Factors(ca.mtimes([rows.T, ca.diag(weights), rows]), like=rank)
        potentials = stiffness.solve(ca.mtimes(rows.T, holding - weights * overloads))
        return ca.densify(weights * (ca.mtimes(self.rows, potentials) + overloads))


def _from_slip(contact: Contact, slip: Expr, pressed: Expr) -> dict[Expr, Expr]:
    sliding = pressed * (ca.fabs(slip) > _AT_REST)
    return {contact.pressed: pressed, contact.sliding: sliding, contact.direction: sliding * ca.sign(slip)}


def _follow_motion(dae: DaeBuilder, locks: _Locks, stale: Expr) -> None:
    """Transitions that slip decides. Whatever sticks leaves the speeds stale, to be made exact together."""
    motion = locks.motion
    jump = dict(zip(motion.driven_speeds.nonzeros(), motion.driven_targets.nonzeros(), strict=True))
    slips_after = ca.substitute(locks.slips, motion.driven_speeds, motion.driven_targets).nonzeros()
    for contact, slip in zip(locks.contacts, slips_after, strict=True):
        jump |= _from_slip(contact, slip, contact.pressed)
    dae.whenever(motion.jumped, {**jump, stale: 1}, Stage.MOTION)

    for contact in locks.contacts:
        pressed = contact.grip.pressed
        touch = {**_from_slip(contact, contact.slip, pressed), stale: 1}
        dae.whenever(pressed != contact.pressed, touch, Stage.MOTION)
    sticking = [{contact.sliding: 0, contact.direction: 0, stale: 1} for contact in locks.contacts]
    for contact, stick in zip(locks.contacts, sticking, strict=True):
        dae.when(contact.direction * contact.slip + MARGIN, stick, Stage.MOTION, active=contact.sliding)

    speeds = locks.constrain(motion.speeds, motion.driven_speeds)[0].nonzeros()
    dae.whenever(stale, {**dict(zip(motion.speeds.nonzeros(), speeds, strict=True)), stale: 0}, Stage.MOTION)
    for index, (contact, stick) in enumerate(zip(locks.contacts, sticking, strict=True)):
        stopped_by_others = locks.held[index] * (1 - locks.forced[index]) * (ca.fabs(contact.slip) < _AT_REST)
        dae.whenever(contact.sliding * stopped_by_others, stick, Stage.MOTION)


def _follow_forces(dae: DaeBuilder, locks: _Locks, stale: Expr) -> None:
    """Transitions that torque decides.

    Moving the first offending contact between stuck and limited, one at a time, is Murty's method for the
    static problem. Only when that is solved do limited contacts that nothing holds begin to slide.
    """
    breaking = []
    for index, contact in enumerate(locks.contacts):
        demand, grip, direction = locks.demands[index], contact.grip, contact.direction
        limited = contact.locked * ca.fabs(direction)
        immobile = locks.held[index] * (1 - locks.forced[index])
        excess = ca.if_else(limited, direction * demand - grip.static, grip.static - ca.fabs(demand))
        pivot = {direction: ca.if_else(limited, 0, ca.sign(demand))}
        watched = locks.stuck[index] + limited * locks.held[index]
        guard = ca.if_else(limited * locks.forced[index], -1, excess / grip.scale + MARGIN)
        onward = direction * locks.slip_rates[index] > 0
        # A limited contact that a driven shaft forces onward is due as well: it slides, below.
        due = dae.watch(guard, active=watched)
        dae.whenever(ca.if_else(limited * (1 - immobile), 1 - onward, due), pivot, Stage.FORCE)
        breaking.append(limited * (1 - immobile))
    release = {
        each.sliding: each.sliding + breaks for each, breaks in zip(locks.contacts, breaking, strict=True)
    }
    dae.whenever(sum(breaking) > 0, {**release, stale: 1}, Stage.RELEASE)
