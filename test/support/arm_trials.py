"""Arms for tests: the thesis's default one, and trials that it gives."""

import functools

import numpy as np

from nmi_common.params import Choice
from nmi_common.setups import JointLimits, Setup
from nmi_common.trials import Signal, Trial
from nmi_models.estimators.physiological.arm.model import Arm, ArmModel, ArmSwitches
from nmi_models.estimators.physiological.arm.tables import ELBOW, MUSCLES_OF, generic_records
from nmi_models.model import Wiring

CHANNELS = ("biceps", "triceps")


def published_arm(joints):
    """Return the default arm, with effort as its activation."""
    channels = tuple(muscle for joint in joints for muscle in MUSCLES_OF[joint])
    names, muscles, records = generic_records(joints, channels, "published")
    muscles["shape"] = muscles["threshold"] = 0.0
    wiring = Wiring(channels, (), tuple(f"angle/{joint}" for joint in joints))
    return ArmModel(wiring, Arm("published", names, muscles, records), ArmSwitches())


def simulate(model, effort, duration_s=None, angles=None, rate_hz=1200.0):
    """Return each output over time, for constant or varying effort."""
    frames = round(duration_s * rate_hz) if angles is None else len(angles)
    effort = np.broadcast_to(effort, (frames, len(model.wiring.channels))).astype(float)
    out = model.start(rate_hz)(effort, np.empty((frames, 0)) if angles is None else angles)
    return dict(zip(model.outputs, out.T, strict=True))


def arm_setup(**options):
    model = Choice("arm-hill", {"starts": 1, **options})
    return Setup(CHANNELS, {ELBOW: JointLimits(0, 130, 9, 90)}, model)


@functools.cache
def arm_trial(seed):
    """Return 20 s of the published arm under slowly varying effort, as envelopes at 100 Hz."""
    random, time = np.random.default_rng(seed), np.arange(2000) / 100
    pace, phase = random.uniform(0.2, 0.3), random.uniform(0, 6)
    biceps = np.sin(np.pi * pace * time) ** 2 * (0.75 + 0.25 * np.sin(0.7 * time + phase))
    effort = np.column_stack([biceps, 0.15 * np.sin(np.pi * pace * time + 1) ** 2])
    angle = simulate(published_arm([ELBOW]), 0.022 * effort, 20, rate_hz=100.0)[f"angle/{ELBOW}"]
    signals = {
        f"envelope/{name}": Signal(time, 0.5 * e + 0.01)
        for name, e in zip(CHANNELS, effort.T, strict=True)
    }
    return Trial(f"arm {seed}", signals | {f"angle/{ELBOW}": Signal(time, angle)})
