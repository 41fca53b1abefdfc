"""The calibration node's actions: one goal at a time, with progress, cancel and a clear error."""

import concurrent.futures
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from typing import Any, TypeVar

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from nmi_common.errors import NmiError
from nmi_common.ros.base import NmiNode
from nmi_common.samples.capture import Capture

_Result = TypeVar("_Result")
_MAX_SILENCE_S = 5.0


class CancelledError(Exception):
    """The goal was cancelled, or the node is ending."""


class Goals:
    """Serves actions that end in a `message`, and whose feedback is a stage and its progress."""

    def __init__(self, node: NmiNode) -> None:
        self._node = node
        self._requests = node.loop.requests
        self._servers: list[ActionServer] = []
        self._sleepers: list[Future] = []
        self._standing = False  # whether simulated time stands still, and so wakes no sleeper
        self._running: tuple[Any, ServerGoalHandle]
        node.every(0.1, self._wake_sleepers)
        node.loop.every_real(0.2, self._requests.sweep)
        node.loop.every_real(0.1, lambda: self._wake_sleepers() if self._standing else None)

    @property
    def busy(self) -> bool:
        """Whether a goal is running."""
        return self._requests.busy

    def offer(self, action: Any, name: str, work: Callable[[Any], Awaitable[Any]]) -> None:
        """Offer an action. `work` takes the goal and returns the result, or raises NmiError."""

        async def execute(handle: ServerGoalHandle) -> Any:
            self._running = action, handle
            try:
                result = await work(handle.request)
            except CancelledError:
                handle.canceled() if handle.is_cancel_requested else handle.abort()
                return action.Result(message="The calibration was cancelled.")
            except NmiError as error:
                handle.abort()
                return action.Result(message=str(error))
            finally:
                self._requests.busy = False
            handle.succeed() if result.success else handle.abort()
            return result

        server = ActionServer(
            self._node,
            action,
            name,
            execute,
            goal_callback=self._on_goal,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )
        self._servers.append(server)

    async def report(self, stage: str, done: float) -> None:
        """Send feedback, and give way to the node's other work for a moment."""
        action, handle = self._running
        handle.publish_feedback(action.Feedback(stage=stage, progress=min(float(done), 1.0)))
        self._sleepers.append(Future(executor=self._node.executor))
        await self._sleepers[-1]
        if handle.is_cancel_requested:
            raise CancelledError

    async def wait_for(
        self, done: Callable[[], bool], progress: Callable[[], tuple[str, float]]
    ) -> None:
        """Report on work in another thread until it is done. In lockstep it takes no time."""
        self._standing = self._node.loop.unhurried
        try:
            with self._node.loop.standstill() if self._standing else nullcontext():
                while not done():
                    await self.report(*progress())
        finally:
            self._standing = False

    async def result_of(self, work: concurrent.futures.Future[_Result], stage: str) -> _Result:
        """Wait for work in another thread that tells of no progress."""
        await self.wait_for(work.done, lambda: (stage, 1.0))
        return work.result()

    async def wait_for_emg(self, capture: Capture) -> None:
        """Return once the capture has some."""
        asked_s = self._node.steady_s()
        while not capture.has_emg:
            if self._node.steady_s() - asked_s > _MAX_SILENCE_S:
                raise NmiError(f"No EMG came in {_MAX_SILENCE_S:g} s. Is the source running?")
            await self.report("waiting for EMG", 0.0)

    def close(self) -> None:
        """Withdraw the actions."""
        for server in self._servers:
            server.destroy()

    def _on_goal(self, _: Any) -> GoalResponse:
        was_busy, self._requests.busy = self.busy, True
        return GoalResponse.REJECT if was_busy else GoalResponse.ACCEPT

    def _wake_sleepers(self) -> None:
        while self._sleepers:
            self._sleepers.pop().set_result(None)
