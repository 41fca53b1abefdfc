"""A profile of each setup's virtual wearer, fitted without ROS and faster than real time."""

from closed_loop import ClosedLoop

from nmi_common.setups import Setup
from nmi_hw.drives import HARDWARE
from nmi_hw.mock.robots.choice import rig_for
from nmi_models.calibration.fitting import calibrate
from nmi_models.profile import Profile


def wearer_profile(setup: Setup) -> Profile:
    """Calibrate as the demo does."""
    mock, rig = HARDWARE.options(setup.hardware, setup.name), rig_for(setup)
    task = rig.calibration_task or mock.task
    loop = ClosedLoop(setup, **vars(mock) | {"task": task})
    if "demo" in setup.protocols:
        return calibrate([loop.calibration_trial("demo")], setup)
    return calibrate([loop.run(max(rig.calibration_cycles, 3) * rig.task(task).period_s)], setup)
