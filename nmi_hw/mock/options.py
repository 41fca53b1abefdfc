"""Options of the `mock` hardware, and so of its simulator."""

from dataclasses import dataclass

from nmi_common.params import param
from nmi_hw.mock.faults import ARTEFACTS, CHANNEL_FAULTS, FORCE_FAULTS, JOINT_FAULTS, STREAM_FAULTS
from nmi_hw.mock.wearer.tasks import ARM_TASKS, TASKS, TRACKING_TASKS, WRIST_TASKS


@dataclass(frozen=True)
class MockOptions:
    """Options of the `mock` hardware."""

    task: str = param(
        "usual",
        "What the wearer does; `usual` is the robot's own.",
        choices=("usual", *TASKS, *ARM_TASKS, *WRIST_TASKS, *TRACKING_TASKS),
        live=True,
    )
    strength: float = param(
        1.0, "The share of their muscles that the wearer can recruit.", above=0.0, at_most=1.0
    )
    load_kg: float = param(
        0.0, "What the wearer of an arm robot holds.", at_least=0.0, at_most=10.0
    )
    brake: bool = param(
        True, "Whether the robot can lock. If not, somebody clamps the joint when a prompt asks."
    )
    fault: str = param(
        "none",
        "A failure to rehearse.",
        choices=("none", *CHANNEL_FAULTS, *ARTEFACTS, *STREAM_FAULTS, *JOINT_FAULTS, *FORCE_FAULTS),
        live=True,
    )
    fault_channel: str = param("vastus_lateralis", "The channel that fails.", live=True)
    feeling_s: float = param(
        0.1, "How soon the wearer makes up for more or less help than they expected.", at_least=0.02
    )
    demo_support_ratio: float = param(0.5, "What `nmi demo` tries without `--assist`.", above=0.0)
    seed: int = param(0, "Seeds the noise.", at_least=0)
    emg_rate_hz: int = param(2000, "Rounded to whole kHz.", at_least=1000, at_most=8000)
    mains_hz: float = param(50.0, "The frequency of the hum in the EMG.", above=0.0)
    drive_timeout_s: float = param(
        0.14, "After this long without a command, the drive lets go.", above=0.0, at_most=1.0
    )
