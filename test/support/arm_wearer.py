"""The virtual wearer in the arm robots, as their setups describe them."""

import functools

from nmi_bringup.closed_loop import ClosedLoop
from nmi_common.setups import load_setup
from nmi_models.calibration.fitting import calibrate


@functools.cache
def arm_profile(name, **wearer):
    """Calibrate on two unassisted cycles."""
    setup = load_setup(name)
    return calibrate([ClosedLoop(setup, task="curl", **wearer).run(12.0)], setup)
