"""The twin of each kind of part."""

from __future__ import annotations

import math
from collections.abc import Callable

from clutchtwin.calibration import magnets
from clutchtwin.calibration.like_parts import figure
from clutchtwin.calibration.magnets import Shared, Tuning
from clutchtwin.calibration.origin import Fitted, Printed, like
from clutchtwin.catalogue.part import Sheet
from clutchtwin.models.device import BodyParameters, Twin
from clutchtwin.models.friction import FrictionParameters
from clutchtwin.models.hysteresis import HysteresisParameters
from clutchtwin.models.mechanism import Mechanism
from clutchtwin.models.powder import PowderParameters, TorqueCurve
from clutchtwin.models.tooth import ToothParameters
from clutchtwin.units import RPM

_DRY_STATIC_RATIO = 1.1
"""As the dry parts that print both torques."""
_WET_STATIC_RATIO = 1.5
_WET_DRAG = 0.01 / (1000 * RPM)
"""Of the rated torque, per slip speed."""


def make_twin(sheet: Sheet, tuning: Tuning, shared: Shared) -> Twin:
    clutch = sheet.series.role == "clutch"
    body = BodyParameters(
        input_inertia=figure(sheet, "input_inertia") if clutch else Printed(0),
        output_inertia=figure(sheet, "output_inertia" if clutch else "inertia"),
    )
    coil = magnets.coil(sheet, tuning, shared.saturation, shared.leakage)
    return Twin(coil, _MECHANISMS[sheet.series.kind](sheet, tuning, shared), body)


def _friction(sheet: Sheet, tuning: Tuning, shared: Shared) -> FrictionParameters:
    sliding = sheet.get("rated_torque")
    static = sheet.get("static_torque") or (None if sliding else sheet["high_torque"])
    ratio = _WET_STATIC_RATIO if sheet.series.wet else _DRY_STATIC_RATIO
    if sliding and static:
        ratio = Printed(static / sliding)
    sliding = Printed(sliding) if sliding else sheet.part.torque / ratio
    return FrictionParameters(
        magnets.armature(sheet, tuning, shared),
        # Warner sells its high-torque springs for holding only.
        holding_only=sheet.series.holding_only or not {"rated_torque", "static_torque"} & set(sheet.figures),
        sliding_torque=sliding,
        static_ratio=ratio,
        drag=_WET_DRAG * sliding * sheet.series.wet,
    )


def _tooth(sheet: Sheet, tuning: Tuning, shared: Shared) -> ToothParameters:
    teeth = figure(sheet, "teeth")
    return ToothParameters(
        magnets.armature(sheet, tuning, shared),
        static_torque=Printed(sheet.get("static_torque") or sheet["rated_torque"]),
        teeth=like(teeth, math.ceil(teeth)),
        engagement_speed=figure(sheet, "max_engagement_speed"),
        tooth_height=0.5,
        slot_width=0.2,
        tip_friction=0.05,
    )


def _curve(sheet: Sheet, residual_share: float, loop_width: float) -> TorqueCurve:
    # With this toe, torque is straight in current from about 5 % of the rating, as Mitsubishi says.
    return TorqueCurve(Printed(sheet.part.torque), residual_share, toe=0.12, loop_width=loop_width)


def _powder(sheet: Sheet, tuning: Tuning, shared: Shared) -> PowderParameters:
    residual = Printed(sheet["residual_torque"]) if "residual_torque" in sheet.figures else 0.02
    return PowderParameters(_curve(sheet, residual, loop_width=Fitted(0.08)))


def _hysteresis(sheet: Sheet, tuning: Tuning, shared: Shared) -> HysteresisParameters:
    """The figures are the middles of the ranges that Mitsubishi gives in prose."""
    # Mitsubishi's figure is a bound on bearing drag and cogging together.
    residual = (
        Printed(sheet["residual_torque"])
        if not sheet.part.maker.key and "residual_torque" in sheet.figures
        else 0.005
    )
    return HysteresisParameters(
        _curve(sheet, residual, loop_width=0.04),
        speed_rise=0.01 / (1000 * RPM),
        poles=12,
        cogging=0.075,
        coercive_share=0.4,
        clearing_slip=40 * RPM,
    )


_MECHANISMS: dict[str, Callable[[Sheet, Tuning, Shared], Mechanism]] = {
    "friction": _friction,
    "tooth": _tooth,
    "powder": _powder,
    "hysteresis": _hysteresis,
}
