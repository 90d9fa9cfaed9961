"""Exact derivatives through events, against central differences of tight native runs."""

import casadi as ca
import numpy as np
import pytest
from drivetrains import brake, gear, ramp, scenario, sine
from rigs import EXAMPLES, times_of

import clutchtwin
from clutchtwin.solvers.gradients import differentiable_run
from clutchtwin.solvers.hush import hushed


def figures(rig, free, event, outputs, stop_time):
    """The last time of `event` and the final `outputs`, as an expression of the `free` parameters."""
    dae, values = rig._dae, ca.MX.sym("values", len(free))
    run = differentiable_run(dae, free, dae.parameter_values(), np.array([0, stop_time]), 1e-9)
    sampled, raised = run(values)
    notice = [(each.component, each.name) for each in dae.notices].index(event)
    return values, ca.vertcat(raised[notice], *(sampled[dae.output_index[name]] for name in outputs))


def check_against_differences(rig, free, event, outputs, stop_time):
    def native(values):
        changes = {**dict(zip(free, values, strict=True)), "tolerance": 1e-11, "stop_time": stop_time}
        result = rig.simulate(changes)
        return np.array([times_of(result, *event)[-1], *result.frame[outputs].iloc[-1]])

    start = np.array([rig.parameters[key] for key in free])
    symbols, found = figures(rig, free, event, outputs, stop_time)
    with hushed():
        both = ca.Function("both", [symbols], [found, ca.jacobian(found, symbols)])
    values, slopes = both(start)
    expected = native(start)
    assert values.full().ravel() == pytest.approx(expected, rel=1e-6)
    # As relative changes, so that one floor serves for the slopes that are zero.
    differences = np.array([(native(start + d) - native(start - d)) / 2e-4 for d in np.diag(start * 1e-4)])
    exact = (slopes.full() * start).T / expected
    assert exact == pytest.approx(differences / expected, rel=1e-4, abs=1e-6)
    assert (np.abs(exact).max(axis=1) > 1e-3).all()


def test_through_pull_in_lock_up_and_a_redundant_lock(capfd):
    rig = clutchtwin.load(EXAMPLES / "conveyor.toml")
    free = ["load.inertia", "clutch.supply.voltage", "brake.supply.voltage"]
    energies = ["clutch.friction_energy", "brake.friction_energy"]
    check_against_differences(rig, free, ("load", "stopped"), energies, 0.5)
    assert capfd.readouterr() == ("", "")


def test_through_a_rectifier_with_events_in_close_succession():
    # Switched on in the blocked half wave, the coil starts to conduct picoseconds after the next edge.
    rig = clutchtwin.load(
        EXAMPLES / "conveyor.toml", {"clutch.supply": {"kind": "half_wave", "frequency": 53}}
    )
    free = ["clutch.supply.voltage", "clutch.supply.frequency"]
    check_against_differences(rig, free, ("clutch", "locked"), ["clutch.friction_energy"], 0.245)


def cycled():
    """Hundreds of events: more than CasADi allows by default, and enough for carried modes to drift."""
    shafts = {"fast": {"inertia": 0.1, "torque": ramp((0, 1), (0.5, 2))}, "slow": {"inertia": 1}}
    stop = brake("fast", 10, {"cycle": {"period": 0.0203, "duty": 0.4, "delay": 0.003}})
    return clutchtwin.load(
        scenario(1, shafts, gears={"gear": gear("fast", "slow", 3, 0.8)}, devices={"b": stop})
    )


def test_through_a_cycle_a_table_and_a_lossy_gear():
    free = ["b.command.cycle.period", "b.command.cycle.duty", "gear.efficiency"]
    check_against_differences(cycled(), free, ("b", "locked"), ["b.friction_energy", "slow.angle"], 1)


def test_through_a_sine_that_barely_overloads_a_brake():
    shafts = {"load": {"inertia": 1e-4, "torque": sine(10.01, 50)}}
    rig = clutchtwin.load(scenario(1, shafts, devices={"b": brake("load", 10)}))
    symbols, found = figures(rig, ["b.rated_torque"], ("b", "slipping"), [], 1)
    time, slope = ca.Function("both", [symbols], [found, ca.gradient(found, symbols)])(10)
    assert float(time) == pytest.approx(0.99 + np.arcsin(10 / 10.01) / (100 * np.pi), abs=1e-7)
    assert float(slope) == pytest.approx(1 / (100 * np.pi * np.sqrt(10.01**2 - 100)), rel=1e-4)


def test_second_derivatives_are_exact_too():
    shafts = {"load": {"inertia": 0.5, "initial_speed": 6}}
    rig = clutchtwin.load(scenario(1, shafts, devices={"b": brake("load", 10)}))
    symbols, found = figures(rig, ["b.rated_torque"], ("b", "locked"), [], 1)
    curvature = ca.Function("curvature", [symbols], [ca.hessian(found, symbols)[0]])
    assert float(curvature(10)) == pytest.approx(2 * 0.5 * 6 / 10**3, rel=1e-6)
