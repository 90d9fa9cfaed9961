"""A clutch or brake in a drivetrain: an ideal one, or the twin of a real part."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from clutchtwin.dae import MARGIN, Expr
from clutchtwin.models.circuit import add_circuit
from clutchtwin.models.coil import Coil, CoilParameters
from clutchtwin.models.drivetrain import MECHANICAL, Drivetrain, Shaft
from clutchtwin.models.locks import Contact, Grip
from clutchtwin.models.mechanism import Action, DeviceSpec, Mechanism, Surroundings
from clutchtwin.models.scope import Scope, physical
from clutchtwin.models.sources import waveform

_TINY_TORQUE = 1e-9


@dataclass(frozen=True)
class BodyParameters:
    input_inertia: Expr = physical("kg*m^2", "Inertia on a clutch's input shaft")
    output_inertia: Expr = physical("kg*m^2", "Inertia on the output or braked shaft")


@dataclass(frozen=True)
class Twin:
    """The physical parameters of one part."""

    coil: CoilParameters
    mechanism: Mechanism
    body: BodyParameters


@dataclass(frozen=True)
class Device:
    """A device's table, with its supply and suppressor filled in, and its twin unless it is ideal."""

    spec: DeviceSpec
    twin: Twin | None


def add_device(scope: Scope, device: Device, drivetrain: Drivetrain, ambient: Expr) -> None:
    spec = device.spec
    input = drivetrain.shafts[spec.input] if spec.input else None
    output = drivetrain.shafts[spec.output or spec.shaft or ""]
    contact = drivetrain.contact(scope.inner("_contact"), input, output)
    command = ca.fmin(ca.fmax(waveform(scope, spec, "command", 0.0).value, 0), 1)
    scope.output("command", "", "Command, clamped to 0…1", command)
    if device.twin:
        action = _electromagnetic(scope, spec, device.twin, contact, command, ambient)
        body = scope.declare(device.twin.body)
        output.inertia += body.output_inertia
        if input:
            input.inertia += body.input_inertia
    else:
        action = _ideal(scope, spec, command)
    _apply(scope, action, contact, input, output)


def _ideal(scope: Scope, spec: DeviceSpec, command: Expr) -> Action:
    rated = scope.setting(spec, "rated_torque") * scope.setting(spec, "torque_factor")
    applied = scope.dae.switch(scope.key("applied"), command - 2 * MARGIN)
    scope.event("switched on", applied)
    scope.event("switched off", 1 - applied)
    sliding = rated * command
    static = sliding * scope.setting(spec, "static_ratio", 1.0)
    return Action(Grip(sliding, static, rated + _TINY_TORQUE, applied * (rated > 0)), sliding)


def _electromagnetic(
    scope: Scope, spec: DeviceSpec, twin: Twin, contact: Contact, command: Expr, ambient: Expr
) -> Action:
    assert spec.supply
    coil = Coil(scope, twin.coil, ambient)
    add_circuit(scope, spec.supply, spec.suppressor, coil, command)
    return twin.mechanism.build(
        Surroundings(scope, spec, coil, contact, scope.setting(spec, "torque_factor"))
    )


def _apply(scope: Scope, action: Action, contact: Contact, input: Shaft | None, output: Shaft) -> None:
    contact.grip, slip, scale = action.grip, contact.slip, action.grip.scale
    smooth = action.drag + action.ripple
    output.torque += smooth
    if input:
        input.torque -= smooth
    heat_rate = contact.heat_rate + action.drag * slip
    energy = scope.state("friction_energy", "J", scale * 0.1)
    scope.dae.derivative(energy, heat_rate)
    scope.dae.account(MECHANICAL, lost=smooth * slip)

    scope.output("torque", "N*m", "Torque on the output or braked shaft", contact.torque + smooth, scale)
    scope.output("torque_capacity", "N*m", "Torque that it would carry if slipping", action.capacity, scale)
    scope.output("slip_speed", "rad/s", "Input minus output speed; a brake's input is the frame", slip, 100)
    scope.output("locked", "", "1 while it holds without slip", contact.locked)
    scope.output("heat_rate", "W", "Slip power", heat_rate, scale * 100)
    scope.output("friction_energy", "J", "Slip energy since the start", energy, scale * 10)
    scope.event("engaged", contact.pressed)
    scope.event("released", 1 - contact.pressed)
    scope.event("slipping", contact.sliding)
    scope.event("locked", contact.locked)
