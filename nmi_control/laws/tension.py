"""Cable tension: each winch pulls with a share of the force decoded along its cable.

The cooperation controller of Huang 2020, §3.2.1, with the limiter of §2.4.1 as an option.
Departure: the torque is radius times tension. Eq. 2.5 also cancels the winch's inertia and drag,
which are all that slows a cable that has gone slack.
"""

import math
from dataclasses import dataclass

from nmi_common.errors import NmiError
from nmi_common.params import param
from nmi_common.setups import Setup
from nmi_common.signals import Intent
from nmi_control.laws import ControlLaw, Robot
from nmi_control.laws.support import Support, SupportOptions

_MOST_N = 100.0
_HUANG_RETREAT_N = 30.0


class Tension(ControlLaw):
    """Drives each joint that shares its name with a decoded force. Positive torque reels in."""

    @dataclass(frozen=True)
    class Options(SupportOptions):
        """Options of `tension`."""

        support_ratio: float = param(
            0.0, "Cable tension over the decoded force.", at_least=0.0, live=True
        )
        winch_radius_m: float = param(0.02, "From a winch's axis to its cable.", above=0.0)
        limiter: str = param(
            "clip",
            "`clip` keeps the tension within 0 to 100 N; `thesis` turns one beyond ±100 N into "
            "±30 N. The joints' limits apply after either.",
            choices=("clip", "thesis"),
        )

    def __init__(self, options: Options, setup: Setup) -> None:
        super().__init__(options, setup)
        self._support = Support()

    def torques(self, intent: Intent, robot: Robot) -> dict[str, float]:
        """Pull on every cable, since some alone would drag the arm aside."""
        if missing := [joint for joint in self.setup.joints if joint not in intent.force]:
            raise NmiError(f"the profile gives no force for {' or '.join(missing)}")
        self._support.advance(self.options.support_ratio, intent.time_s)
        return {
            joint: self.options.winch_radius_m
            * self._limited(self._support.ratio * intent.force[joint])
            for joint in self.setup.joints
        }

    def _limited(self, tension_n: float) -> float:
        if not math.isfinite(tension_n):
            return math.nan  # for the safety stage to fault on
        if self.options.limiter == "clip":
            return min(max(tension_n, 0.0), _MOST_N)
        if abs(tension_n) > _MOST_N:
            return math.copysign(_HUANG_RETREAT_N, tension_n)
        return tension_n
