"""A profile of each setup's virtual wearer, fitted without ROS and faster than real time."""

from nmi_bringup.closed_loop import ClosedLoop, mock_options
from nmi_common.setups import Setup
from nmi_hw.mock.robots.choice import rig_for
from nmi_models.calibration.fitting import calibrate
from nmi_models.profile import Profile


def wearer_profile(setup: Setup) -> Profile:
    """Calibrate as the demo does."""
    rig = rig_for(setup)
    task = rig.calibration_task or mock_options(setup, {}).task
    loop = ClosedLoop(setup, task=task)
    if "demo" in setup.protocols:
        return calibrate([loop.run_protocol("demo")], setup)
    return calibrate([loop.run(max(rig.calibration_cycles, 3) * rig.task(task).period_s)], setup)
