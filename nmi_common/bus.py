"""What a source or a back end may ask of the node that hosts it, without importing ROS."""

from collections.abc import Callable
from typing import Any, Protocol

from nmi_common.signals import Block, ForceReading, JointReading


class Bus(Protocol):
    """Topics and timers, in the project's own types. Callbacks run on the node's one thread."""

    def now_s(self) -> float:
        """Return the time that stamps count in."""

    def elapsed_s(self) -> float:
        """Return a time that never jumps: the steady clock, or a simulation's under sim time."""

    def every(self, period_s: float, callback: Callable[[], None]) -> None:
        """Call back on the steady clock."""

    def on_blocks(self, topic: str, callback: Callable[[Block], None]) -> None:
        """Subscribe to a SignalBlock topic."""

    def on_joints(self, topic: str, callback: Callable[[JointReading], None]) -> None:
        """Subscribe to a JointState topic."""

    def on_force(self, topic: str, callback: Callable[[ForceReading], None]) -> None:
        """Subscribe to a WrenchStamped topic. It is read when anything else wakes the node."""

    def joints_publisher(self, topic: str) -> Callable[[JointReading], None]:
        """Return a function that publishes on a JointState topic."""

    def on_messages(self, topic: str, type_name: str, callback: Callable[[Any], None]) -> None:
        """Subscribe to any type, named as in `std_msgs/Float64MultiArray`."""

    def message_publisher(self, topic: str, type_name: str) -> Callable[..., None]:
        """Return a function that publishes any type. It takes the fields as keywords."""

    def subscribers(self, topic: str) -> list[str]:
        """Return the full name of each node that subscribes to a topic."""

    def ask(self, service: str, type_name: str) -> Any:
        """Poll a service with empty requests. Return an answer that is new, or else None.

        It never waits. It raises NmiError if the type, such as `std_srvs/Trigger`, is unknown.
        """

    def warn(self, text: str) -> None:
        """Tell the user something, on the terminal and in the node's log."""
