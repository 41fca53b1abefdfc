"""Services, parameters and actions, through rclpy's executor, at little cost while none is asked.

One look by the executor costs more than a block does, so a cheap look at the services is first.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.node import Node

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
        self._sizes = (0, 0)
        self._wait_set = rcl.WaitSet(0, 0, 0, *self._sizes, 0, node.context.handle)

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
        clients, services = list(self._node.clients), list(self._node.services)
        if (sizes := (len(clients), len(services))) != self._sizes:
            self._sizes = sizes
            self._wait_set = rcl.WaitSet(0, 0, 0, *sizes, 0, self._node.context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        for client in clients:
            wait_set.add_client(client.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(0)
        return bool(wait_set.get_ready_entities("service") or wait_set.get_ready_entities("client"))
