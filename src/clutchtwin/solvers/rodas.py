"""One step of Rodas4 with its dense output, as CasADi expressions.

The method and its coefficients are from Hairer and Wanner, Solving Ordinary Differential Equations II,
sections IV.7 and VI.4: six stages, stiffly accurate, order 4 with an embedded order 3.
"""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from clutchtwin.dae import Expr
from clutchtwin.linear import Factors
from clutchtwin.solvers.lifting import step_matrix

_GAMMA = 0.25
_NODES = (0.0, 0.386, 0.21, 0.63, 1.0, 1.0)
_TIME_WEIGHTS = (0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0)
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_STATE_WEIGHTS = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_STAGE_WEIGHTS = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
)
_DENSE_WEIGHTS = (
    (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662),
    (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872),
)


def rodas_step(rates: Expr, time: Expr, states: Expr, step: Expr) -> list[Expr]:
    """The change of `states` over `step`, its error estimate, and two vectors a and b for dense output.

    At the share θ of the step, x = x₀ + θ (change + (1 − θ) (a + θ b)).
    """
    matrix, count = step_matrix(rates, states, 1 / (_GAMMA * step)), states.numel()
    factors, padding = Factors(matrix), ca.SX.zeros(matrix.size1() - count)
    drift = step * ca.jacobian(rates, time)
    stages: list[Expr] = []
    for node, time_weight, state_weights, stage_weights in zip(
        _NODES, _TIME_WEIGHTS, _STATE_WEIGHTS, _STAGE_WEIGHTS, strict=True
    ):
        change = _combine(state_weights, stages)
        trial = ca.substitute(
            rates, ca.vertcat(time, states), ca.vertcat(time + node * step, states + change)
        )
        memory = _combine([weight / step for weight in stage_weights], stages)
        stages.append(factors.solve(ca.vertcat(trial + memory + time_weight * drift, padding))[:count, :])
    return [change + stages[-1], stages[-1], *(_combine(weights, stages) for weights in _DENSE_WEIGHTS)]


def _combine(weights: Sequence[Expr], stages: Sequence[Expr]) -> Expr:
    return sum((weight * stage for weight, stage in zip(weights, stages, strict=False)), ca.SX(0))
