"""The clock that a graph's stamps count in: this computer's, the robot's, or a simulated one."""

import time
import uuid
from collections.abc import Callable

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import TimeReference

from nmi_common.errors import NmiError
from nmi_common.ros import convert, qos
from nmi_common.ros.loop import Loop
from nmi_common.signals import Problem
from nmi_common.timing.clocks import RemoteClock, SimulatedClock
from nmi_common.timing.lockstep import Schedule

_QUESTIONS, _ANSWERS = "_clock/questions", "_clock/answers"
_ASKING_PERIOD_S = 0.1
_LOST = Problem("lost_clock", "the robot's computer has not told its time promptly for 5 s")


class GraphClock:
    """`now_s` is for stamps. `elapsed_s` never jumps, and runs as fast as data should come.

    In a graph that is started in parts, the hardware node has the role `tell`, and the nodes of
    the other parts `follow`. A graph that is started whole has no roles, and sends nothing.
    """

    def __init__(self, node: Node, loop: Loop, role: str, lockstep: Schedule | None) -> None:
        self.now_s: Callable[[], float] = time.time
        self.elapsed_s: Callable[[], float] = loop.steady_s
        self._remote: RemoteClock | None = None
        if role not in ("", "tell", "follow"):
            raise NmiError(f"The parameter clock is tell, follow or empty, not {role}.")
        if lockstep:
            self.now_s = lambda: lockstep.start_s + loop.steady_s()
        elif node.get_parameter("use_sim_time").value:
            self._simulate(loop)
        elif role == "tell":
            self._tell(node, loop)
        elif role == "follow":
            self._follow(node, loop)

    @property
    def awaited(self) -> bool:
        """Whether the robot's clock is to be followed, but has not been heard yet."""
        return self._remote is not None and not self._remote.known

    def problem(self) -> Problem | None:
        """Say so if this node's stamps can no longer be trusted on the robot."""
        return _LOST if self._remote and self._remote.lost(time.monotonic()) else None

    def figures(self) -> dict[str, float]:
        """Return how far the robot's clock is ahead of this computer's, and how sure that is."""
        if self._remote is None or not self._remote.known:
            return {}
        return {
            "clock_offset_s": self.now_s() - time.time(),
            "clock_round_trip_ms": self._remote.round_trip_s * 1e3,
        }

    def _simulate(self, loop: Loop) -> None:
        """Read /clock before any data. rclpy's own copy waits for the executor, and so lags."""
        clock = SimulatedClock()
        self.now_s, self.elapsed_s = lambda: clock.now_s, lambda: clock.elapsed_s
        loop.listen(
            Clock,
            "/clock",
            qos.SENSOR,
            lambda msg: clock.tick(convert.seconds(msg.clock)),
            wake=False,
        )

    def _tell(self, node: Node, loop: Loop) -> None:
        answers = node.create_publisher(TimeReference, _ANSWERS, qos.SENSOR)

        def answer(msg: TimeReference) -> None:
            convert.fill_stamp(msg.time_ref, self.now_s())
            answers.publish(msg)

        loop.listen(TimeReference, _QUESTIONS, qos.SENSOR, answer)

    def _follow(self, node: Node, loop: Loop) -> None:
        remote = self._remote = RemoteClock(time.time() - time.monotonic())
        self.now_s = lambda: remote.at(time.monotonic())
        questions = node.create_publisher(TimeReference, _QUESTIONS, qos.SENSOR)
        question = TimeReference(source=uuid.uuid4().hex)

        def ask() -> None:
            convert.fill_stamp(question.header.stamp, time.monotonic())
            questions.publish(question)

        def hear(msg: TimeReference) -> None:
            if msg.source == question.source:
                asked_s, answer_s = map(convert.seconds, (msg.header.stamp, msg.time_ref))
                remote.hear(asked_s, answer_s, time.monotonic())

        loop.listen(TimeReference, _ANSWERS, qos.SENSOR, hear)
        loop.every(_ASKING_PERIOD_S, ask)
