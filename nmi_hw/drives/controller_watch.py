"""Whether a ros2_control controller takes the commands that are published for it.

A forward controller subscribes as soon as it is configured, and has no lifecycle services of its
own. So its state is asked of its manager's `list_controllers`, which Humble and Jazzy both have.
"""

import time

from nmi_common.bus import Bus
from nmi_common.errors import NmiError
from nmi_common.signals import Problem

_PERIOD_S = 0.1
_PATIENCE_S = 2.0  # a manager answers nothing while it loads or switches a controller
_SERVICE = "controller_manager/list_controllers"
_SERVICE_TYPE = "controller_manager_msgs/ListControllers"


class ControllerWatch:
    """Keeps `problem` up to date. A subscriber that no manager lists is trusted, with a warning."""

    def __init__(self, bus: Bus, topic: str) -> None:
        self._bus, self._topic = bus, topic
        self._states: dict[str, tuple[str, float]] = {}  # by controller's node, and when it came
        self._unheard_s = time.monotonic()  # when the topic last had no subscriber
        self._can_ask, self._was_active, self._warned = True, False, False
        self.problem: Problem | None = None
        self._look()
        bus.every(_PERIOD_S, self._look)

    def _look(self) -> None:
        now_s, subscribers = time.monotonic(), self._bus.subscribers(self._topic)
        if self._can_ask:
            self._ask_managers(subscribers, now_s)
        detail = self._obstacle(subscribers, now_s)
        is_active = bool(self._states) and not detail
        if is_active and not self._was_active:
            # This trips a robot that was armed on another subscriber, so that it ramps in anew.
            detail = f"the controller on {self._topic} has only just been activated"
        self._was_active = is_active
        self.problem = Problem("controller_inactive", detail) if detail else None

    def _ask_managers(self, subscribers: list[str], now_s: float) -> None:
        """Ask beside each subscriber: a controller is a node in its manager's namespace."""
        for namespace in {node.rpartition("/")[0] for node in subscribers}:
            try:
                answer = self._bus.ask(f"{namespace}/{_SERVICE}", _SERVICE_TYPE)
            except NmiError:
                self._can_ask = False
                return
            for controller in answer.controller if answer else ():
                if (node := f"{namespace}/{controller.name}") in subscribers:
                    self._states[node] = controller.state, now_s

    def _obstacle(self, subscribers: list[str], now_s: float) -> str:
        if not subscribers:
            self._unheard_s = now_s
            return f"nothing subscribes to {self._topic}: start the controller, or check `commands`"
        if self._states:
            details = [self._unless_active(node, subscribers, now_s) for node in self._states]
            return details[-1] if all(details) else ""
        if self._can_ask and now_s - self._unheard_s < _PATIENCE_S:
            return f"waiting for a controller manager to tell the state of {subscribers[0]}"
        if not self._warned:
            self._warned = True
            reason = (
                f"no controller_manager lists {' or '.join(subscribers)}"
                if self._can_ask
                else "controller_manager_msgs is not installed"
            )
            self._bus.warn(
                f"nmi cannot tell whether a controller on {self._topic} is active, since {reason}. "
                "Activate it before you arm: one that is activated later skips the ramp."
            )
        return ""

    def _unless_active(self, node: str, subscribers: list[str], now_s: float) -> str:
        state, told_s = self._states[node]
        if node not in subscribers:
            return f"the controller {node} no longer subscribes to {self._topic}"
        if now_s - told_s > _PATIENCE_S:
            return f"the controller manager no longer tells the state of {node}"
        return "" if state == "active" else f"the controller {node} is {state}: activate it"
