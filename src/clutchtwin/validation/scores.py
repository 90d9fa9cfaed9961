"""The headline figures, each with the limit that it is held to."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from clutchtwin.validation.rows import Evidence, Row


@dataclass(frozen=True)
class Group:
    title: str
    evidence: Evidence
    most_error: float | None = None
    """Of the median."""
    least_met: float | None = None
    """The share of the rows."""


GROUPS = {
    "overexcited": Group("Miki Pulley 101 times, overexcited", "predicted", 0.12),
    "ac_side": Group("Miki Pulley BXL times, switched on the AC side", "predicted", 0.20),
    "worn_gap": Group("Hanshin SBB attraction time at the worn gap", "predicted", 0.20),
    "motor_cut": Group("Miki Pulley BMS coasting time, cut with the motor", "predicted", 0.20),
    "ratings": Group("Continuous heat ratings, size left out", "predicted", 0.20),
    "strangers": Group("Continuous heat ratings, whole series left out", "predicted", 0.40),
    "magtrol": Group("Magtrol continuous ratings, from torque, coil, mass and size", "predicted", 0.20),
    "five_minutes": Group("Magtrol five-minute ratings, likewise", "predicted", 0.20),
    "energy": Group("Energy of one engagement, Miki Pulley micro sizes", "predicted", 0.40),
    "examples": Group(
        "Mitsubishi's worked examples of tension control, within 2 %", "predicted", least_met=1.0
    ),
    "hoist": Group(
        "Miki Pulley's hoist example as its formulas have it, within 2 %", "predicted", least_met=1.0
    ),
    "curve": Group("The points given with --curve", "predicted"),
    "times": Group("Standard times, within 3 % or half the last printed digit", "fitted", least_met=0.95),
    "motor_times": Group(
        "BMS times with a separate DC cut, and BMM times, likewise", "fitted", least_met=0.95
    ),
    "settled": Group(
        "Settled temperature at the printed rating, within 3 K of the limit", "fitted", least_met=1.0
    ),
    "coilless": Group(
        "Torques, pressures and speeds of air, oil and mechanical parts, within 1 %", "fitted", least_met=1.0
    ),
    "placid": Group("Placid B15 torque loop, as a share of the rated torque", "fitted", 0.05),
    "own_curve": Group("The part file's own curve points", "fitted"),
    "prose": Group("Statements in prose", "prose", least_met=0.7),
}


@dataclass(frozen=True)
class Score:
    key: str
    rows: Sequence[Row]

    @property
    def group(self) -> Group:
        return GROUPS[self.key]

    @property
    def median(self) -> float:
        return statistics.median(abs(row.error) for row in self.rows)

    @property
    def worst(self) -> float:
        return max(abs(row.error) for row in self.rows)

    @property
    def baseline(self) -> float | None:
        errors = [abs(row.baseline / row.printed - 1) for row in self.rows if row.baseline is not None]
        return statistics.median(errors) if errors else None

    @property
    def met(self) -> int:
        return sum(row.met for row in self.rows)

    @property
    def within_limit(self) -> bool:
        most, least = self.group.most_error, self.group.least_met
        return (most is None or self.median <= most) and (least is None or self.met >= least * len(self.rows))

    @property
    def figure(self) -> str:
        if self.group.least_met is not None:
            return f"{self.met} of {len(self.rows)} met"
        return f"median error {self.median * 100:.1f} %, worst {self.worst * 100:.0f} %, of {len(self.rows)}"


def scores(rows: Sequence[Row]) -> list[Score]:
    return [Score(key, own) for key in GROUPS if (own := [row for row in rows if row.group == key])]
