"""An arm's options and parameters, and the arms at rest that the kernels run from them."""

import math
from dataclasses import dataclass

import numpy as np

from nmi_common.arrays import Array, Records
from nmi_common.kernels.compiled import contiguous
from nmi_common.params import param
from nmi_common.signals import kind_of, name_of
from nmi_models.estimators.physiological.arm.dynamics import Arms, Conditions, arms_at_rest
from nmi_models.model import Wiring
from nmi_models.tuning.tuners import TuningOptions

STEP_RATES_HZ = {"published": 1200.0, "extended": 100.0}
_CORRECTED_STEP_HZ = 400.0
_HELD_ANGLES = {"elbow_flexion": math.pi / 2, "forearm_supination": 0.0}


@dataclass(frozen=True)
class ArmSwitches:
    """What may change without a new fit."""

    sensor: bool = param(
        False,
        "Whether to use the joint sensor: torque is then at the measured angle, and the predicted "
        "angle is corrected. Calibration and scores use EMG alone.",
        live=True,
    )
    correction_rad_s: float = param(
        15.0, "How fast the sensor corrects the angle.", above=0.0, at_most=50.0, live=True
    )
    load_kg: float = param(0.0, "A load in the hand.", at_least=0.0, at_most=30.0, live=True)


@dataclass(frozen=True)
class ArmOptions(TuningOptions, ArmSwitches):
    """Options of `arm-hill`."""

    form: str = param("extended", "Tao 2016's model, or ours.", choices=tuple(STEP_RATES_HZ))
    biceps_supinates: bool = param(
        True, "With both joints: whether the biceps turns the forearm too."
    )
    elbow_offset_deg: float = param(
        0.0, "The elbow's flexion when its sensor reads 0.", at_least=-180.0, at_most=180.0
    )
    forearm_offset_deg: float = param(
        0.0,
        "The supination from thumb up when its sensor reads 0.",
        at_least=-180.0,
        at_most=180.0,
    )


@dataclass(frozen=True)
class Arm:
    """An arm's parameters."""

    form: str
    muscle_names: tuple[str, ...]
    muscles: Records
    joints: Records

    def at_rest(
        self, wiring: Wiring, switches: ArmSwitches, rate_hz: float, rows: tuple[Records, Records]
    ) -> Arms:
        """Return one arm of this form for each row of muscles and of joints, side by side."""
        step_hz = max(STEP_RATES_HZ[self.form], _CORRECTED_STEP_HZ if _has_angles(wiring) else 0.0)
        conditions = Conditions(
            rate_hz=float(rate_hz),
            substeps=math.ceil(step_hz / rate_hz - 0.01),
            implicit=self.form == "extended",
            load_kg=switches.load_kg,
            correction_rad_s=switches.correction_rad_s,
        )
        return arms_at_rest(*rows, conditions, len(wiring.channels))

    def angles(self, wiring: Wiring, inputs: Array) -> Array:
        """Return the angles that the kernels take as measured: none for motion from EMG alone."""
        if _has_angles(wiring) and not wiring.inputs:
            held = [_HELD_ANGLES[name_of(target)] for target in wiring.targets]
            return np.tile(held - self.joints["sensor_offset"], (len(inputs), 1))
        return contiguous(inputs, len(wiring.inputs))


def _has_angles(wiring: Wiring) -> bool:
    return bool(wiring.inputs) or kind_of(wiring.targets[0]) == "torque"
