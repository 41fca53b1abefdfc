"""The virtual wearer in the arm robots, as their setups describe them."""

import dataclasses
import functools

from closed_loop import ClosedLoop

from nmi_common.setups import load_setup
from nmi_models.calibration.fitting import calibrate


def arm_loop(setup, profile=None, ratio=0.0, **changes):
    return ClosedLoop(setup, profile, ratio, **{**setup.hardware.options, **changes})


@functools.cache
def arm_profile(name, **wearer):
    """Calibrate on two unassisted cycles, and set the live options as the estimator node does."""
    setup = load_setup(name)
    profile = calibrate([arm_loop(setup, task="curl", **wearer).run(12.0)], setup)
    model = profile.model.adjusted({"sensor": setup.model.options["sensor"]})
    return dataclasses.replace(profile, model=model)
