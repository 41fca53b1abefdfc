"""Which simulated robot a setup gets."""

from nmi_common.errors import NmiError
from nmi_common.setups import Setup
from nmi_hw.mock.robots.arm5 import Arm5Rig
from nmi_hw.mock.robots.cable_robot import CableRig
from nmi_hw.mock.robots.hinges import ElbowForearmRig, ElbowRig, ForearmRig, WristRig
from nmi_hw.mock.robots.knee import KneeRig
from nmi_hw.mock.robots.rig import Rig

_RIGS: tuple[type[Rig], ...] = (
    KneeRig,
    Arm5Rig,
    ElbowForearmRig,
    ElbowRig,
    ForearmRig,
    WristRig,
    CableRig,
)


def rig_for(setup: Setup) -> type[Rig]:
    """Return the first robot whose joints are all in the setup."""
    for rig in _RIGS:
        if setup.joints.keys() >= set(rig.joints):
            return rig
    single = " or ".join(rig.joints[0] for rig in _RIGS if len(rig.joints) == 1)
    raise NmiError(f"{setup.path}: the mock simulates {single}, which this setup lacks.")
