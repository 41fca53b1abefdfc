"""A node's loop in lockstep: it reads its topics and runs its timers only when it has the turn.

The turn is a message on DDS, sent after all that the node published in it. On one computer DDS
delivers in the order of sending, so the next node finds its input waiting. Should a message ever be
overtaken, it is read one turn later.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Int64

from nmi_common.ros import qos
from nmi_common.ros.internals import read
from nmi_common.ros.loop import Loop, Work
from nmi_common.timing.lockstep import Schedule

_MOST_CATCH_UP_S = 0.05  # of a paced run that has fallen behind real time
_ALL = 100_000
# A step of an action takes the executor several callbacks, and all must fall within one turn.
_CALLBACKS_PER_SWEEP = 6


class LockstepLoop(Loop):
    """Services, parameters and `every_real` go on between turns, so `stop` and Ctrl-C still work.

    The turn is passed on only when the loop is stepped again. A script therefore acts between its
    waits while the whole graph stands still.
    """

    def __init__(self, node: Node, schedule: Schedule) -> None:
        self._in_turns: Work | None = None
        super().__init__(node)
        name = node.get_name()
        self.steady_s, self.unhurried = self._simulated_s, not schedule.paced
        self.requests.callbacks_per_sweep = _CALLBACKS_PER_SWEEP
        self._schedule = schedule
        self._turn = 0 if schedule.owner(0) == name else None  # while this node has it
        self._time_s = self._paced_from_s = self._left_s = 0.0
        self._standstills = 1  # until `go`
        self._message = Int64()
        self._successors = {
            other: node.create_publisher(Int64, f"_turn/{other}", qos.FRESH)
            for other in schedule.successors(name)
        }
        self.listen(Int64, f"_turn/{name}", qos.FRESH, self._take_turn)
        self._work.before_waiting.append(self._pass_turn)
        self._in_turns = Work()

    def go(self) -> None:
        """Answer the roll call."""
        self._standstills -= 1

    @contextmanager
    def standstill(self) -> Iterator[None]:
        """Keep the turn for as long as the block lasts. Timeouts in it count real time."""
        self._standstills += 1
        try:
            yield
        finally:
            self._standstills -= 1

    def await_turn(self) -> None:
        """Return once this node has the turn, so that what it does next has an exact time."""
        with self.standstill():
            self.until(lambda: self._turn is not None or self._in_turns is None)

    def leave(self) -> None:
        """Take no more turns, and go on at the pace of real time from where the clock stands."""
        if work := self._in_turns:
            read([*work.passive, *work.waking], _ALL)
            self._in_turns, self._turn, self._left_s = None, None, time.monotonic()
            for timer in work.timers:
                timer.due_s += self._left_s - self._time_s
            self._work.add(work)

    def follow(
        self, message_type: type, topic: str, qos: QoSProfile, callback: Callable[[Any], None]
    ) -> None:
        """Listen with no shortcut, since nodes that share a process still take turns."""
        self.listen(message_type, topic, qos, callback)

    def _on_steady_clock(self) -> tuple[Work, float]:
        return (self._in_turns, self._time_s) if self._in_turns else super()._on_steady_clock()

    def _timeout_clock(self) -> Callable[[], float]:
        return time.monotonic if self._standstills else self.steady_s

    def _simulated_s(self) -> float:
        return self._time_s if self._in_turns else self._time_s + time.monotonic() - self._left_s

    def _take_turn(self, msg: Int64) -> None:
        if (work := self._in_turns) is None:
            return
        turn, schedule = msg.data, self._schedule
        self._turn, self._time_s = turn, schedule.time_s(turn)
        if schedule.paced and turn % len(schedule.order) == 0:
            self._keep_pace()
        read(self._rare, _ALL)
        if serving := schedule.may_have_requests(turn):
            self.requests.serve()
        read([*work.passive, *work.waking], _ALL)
        if schedule.is_last_in_round(turn):
            self._run_timers(work.timers, self._time_s)
        if serving and self.requests.busy:
            self.requests.sweep()

    def _keep_pace(self) -> None:
        behind_s = time.monotonic() - self._paced_from_s - self._time_s
        if not self._paced_from_s or behind_s > _MOST_CATCH_UP_S:
            self._paced_from_s += behind_s
        else:
            time.sleep(max(-behind_s, 0.0))

    def _pass_turn(self) -> None:
        if self._turn is None or self._standstills:
            return
        following = self._schedule.following(self._turn)
        publisher = self._successors[self._schedule.owner(following)]
        if publisher.get_subscription_count():  # if not, that node is still starting
            self._turn, self._message.data = None, following
            publisher.publish(self._message)
