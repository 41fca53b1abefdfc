"""From a publisher straight to a subscriber on the same thread, which rclpy does not offer.

Each message is still published, for the recorder and other listeners. The subscriber still hears
every other publisher, so that the safety stage notices a second controller.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

_MOST_UNDER_WAY = 1000  # more than any subscription's queue holds


class Shortcut:
    """Gives a callback each message of a topic once, and in order. Messages need a header.

    `catch_up` reads what the subscriber would have heard before the message, such as angles.
    """

    def __init__(self, callback: Callable[[Any], None], catch_up: Callable[[], None]) -> None:
        self._callback = callback
        self._catch_up = catch_up
        self._under_way: deque[tuple[int, int]] = deque(maxlen=_MOST_UNDER_WAY)
        self._given: tuple[int, int] | None = None

    def offer(self, msg: Any) -> None:
        """Take a message that is about to be published. In a backlog, it waits its turn."""
        self._under_way.append(_stamp(msg))
        if len(self._under_way) == 1:
            self._given = self._under_way[0]
            self._catch_up()
            self._callback(msg)

    def receive(self, msg: Any) -> None:
        """Take a message from the middleware, which may have lost some before it."""
        if self._under_way and (stamp := _stamp(msg)) in self._under_way:
            while self._under_way.popleft() != stamp:
                pass
            given, self._given = self._given, None
            if stamp == given:
                return
        self._callback(msg)


def _stamp(msg: Any) -> tuple[int, int]:
    stamp = msg.header.stamp
    return stamp.sec, stamp.nanosec
