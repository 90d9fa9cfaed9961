"""Friction clutches and brakes, dry or wet, applied by the magnet or by springs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import casadi as ca

from clutchtwin.builder import Stage
from clutchtwin.dae import Expr
from clutchtwin.models.armature import Armature, ArmatureParameters
from clutchtwin.models.locks import Grip
from clutchtwin.models.mechanism import Action, Surroundings
from clutchtwin.models.scope import physical
from clutchtwin.units import RPM

_STRIBECK_SLIP = 15 * RPM
"""Assumed: with it, the static excess is gone by the 100 r/min at which makers quote sliding torque."""
_MOVING_LOAD = 10 * RPM


def slip_factor(slip: Expr, static_ratio: Expr) -> Expr:
    """Torque at `slip` [rad/s] over the rated sliding torque: 1 + (static ratio − 1) exp(−slip / slip₀)."""
    return 1 + (static_ratio - 1) * ca.exp(-ca.fmax(slip / _STRIBECK_SLIP, -1))


@dataclass(frozen=True)
class FrictionParameters:
    keys: ClassVar[tuple[str, ...]] = ("gap_setting",)

    armature: ArmatureParameters
    holding_only: bool
    sliding_torque: Expr = physical("N*m", "Sliding torque at the rating")
    static_ratio: Expr = physical("", "Static over sliding torque")
    drag: Expr = physical("N*m*s/rad", "Oil drag between open discs, per slip speed")

    def build(self, around: Surroundings) -> Action:
        scope, contact = around.scope, around.contact
        p = scope.declare(self)
        stroke = scope.setting(around.spec, "gap_setting", self.armature.air_gap)
        armature = Armature(scope, self.armature, around.coil, stroke)
        torque = around.torque_factor * p.sliding_torque * armature.force_share * armature.engaged
        sliding = torque * slip_factor(contact.direction * contact.slip, p.static_ratio)
        if self.holding_only:
            level = ca.if_else(contact.sliding, contact.direction * contact.slip / _MOVING_LOAD - 1, -1)
            braking = scope.dae.switch(scope.key("braking"), level, Stage.OBSERVE, gap=0.5)
            text = "this holding brake is stopping a load that moves at {value:rad/s}: it is rated for that in emergencies only"
            scope.warn("holding brake slips", braking, text, ca.fabs(contact.slip))
        return Action(
            Grip(sliding, torque * p.static_ratio, p.sliding_torque, pressed=armature.engaged),
            capacity=ca.fmax(ca.if_else(contact.sliding, sliding, torque), 0),
            drag=p.drag * contact.slip * (1 - armature.engaged),
        )
