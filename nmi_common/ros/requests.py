"""Services, parameters and actions, through rclpy's executor, at little cost while none is asked.

One look by the executor costs more than a block does, so a cheap look at the services is first.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from nmi_common.ros.internals import WaitSet

_LOOK_S = 0.09
_SWEEP_S = 2.0  # for the middleware's events, which the cheap look does not see


class Requests:
    """Answers within about 0.1 s, or at the next `serve` if it is `urgent` or `busy`.

    The cheap look sees no action either. Set `busy` while one runs, and `sweep` for its goals.
    """

    def __init__(self, node: Node) -> None:
        self.busy = self.urgent = False
        self.callbacks_per_sweep = 1
        self._node = node
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._swept_s = self._idle_s = 0.0
        self._watched: tuple[list[Any], list[Any]] = [], []
        self._wait_set = WaitSet(node)

    def serve(self) -> None:
        """Sweep, if anything may be due."""
        now_s = time.monotonic()
        if self.busy or now_s - self._swept_s > _SWEEP_S:
            self.sweep()
        elif self.urgent or now_s - self._idle_s > _LOOK_S:
            if self._asked():
                self.sweep()
            else:
                self._idle_s = now_s

    def sweep(self) -> None:
        """Have the executor look at everything, and run what is due."""
        self._swept_s = time.monotonic()
        for _ in range(self.callbacks_per_sweep):
            self._executor.spin_once(timeout_sec=0)

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Be `busy` for as long as the block lasts."""
        before, self.busy = self.busy, True
        try:
            yield
        finally:
            self.busy = before

    def _asked(self) -> bool:
        if (entities := (list(self._node.clients), list(self._node.services))) != self._watched:
            self._watched, self._wait_set = entities, WaitSet(self._node, (), *entities)
        self._wait_set.wait(0.0)
        return self._wait_set.has_call()
