"""Arming from a page, and disarming when that page goes away."""

import time
from collections.abc import Callable
from typing import Any

from nmi_msgs.msg import Status
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from nmi_bringup.console.ros.dispatcher import Dispatcher, Request
from nmi_bringup.console.server import Page
from nmi_common.errors import NmiError
from nmi_common.ros import qos

_SERVICES = {"arm": "_arm_leased", "disarm": "disarm", "stop": "stop", "reset": "reset"}
_RENEW_S = 0.1
_MOST_SILENCE_S = 1.5


class Assisting:
    """Renews the hardware node's lease for as long as the page that armed it keeps answering.

    So the robot disarms if that page closes or hangs, and also if this process does.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, node = dispatcher, dispatcher.node
        self._holder: Page | None = None
        self._armed = False
        self._services = {
            verb: node.create_client(Trigger, name) for verb, name in _SERVICES.items()
        }
        self._lease = node.create_publisher(Empty, "_lease", qos.FRESH)
        dispatcher.handlers |= {
            "arm": self._arm,
            "disarm": lambda _: self._call("disarm"),
            "stop": self._stop,
            "reset": lambda _: self._call("reset"),
            "support": lambda r: dispatcher.set("controller", "support_ratio", r.get("ratio", 0.0)),
            "law": lambda r: dispatcher.set("controller", "law", r.get("law", "")),
        }
        node.loop.listen(Status, "status", qos.LATCHED_ALL, self._on_status, wake=False)
        node.every(_RENEW_S, self._renew)

    def state(self) -> dict[str, Any]:
        """Say whether the robot depends on a page."""
        return {"leased": self._holder is not None}

    def _arm(self, request: Request) -> None:
        if not self._armed:
            self._call("arm", lambda: setattr(self, "_holder", request.page))

    def _stop(self, _: Request) -> None:
        self._holder = None  # should the call be lost, the lease runs out
        self._call("stop")

    def _call(self, verb: str, then: Callable[[], None] = lambda: None) -> None:
        def check(response: Trigger.Response) -> None:
            if not response.success:
                raise NmiError(f"Cannot {verb}: {response.message}.")
            then()

        who = "The hardware node" + " (USE THE WIRED STOP BUTTON)" * (verb == "stop")
        self._dispatcher.when(who, self._services[verb].call_async(Trigger.Request()), check, 1.0)

    def _on_status(self, status: Status) -> None:
        was_armed, self._armed = self._armed, status.state in (Status.RAMPING, Status.ASSISTING)
        if was_armed and not self._armed:
            self._holder = None

    def _renew(self) -> None:
        if (page := self._holder) is None:
            return
        if page.gone or time.monotonic() - page.heard_s > _MOST_SILENCE_S:
            self._holder = None
            self._call("disarm")
            self._dispatcher.tell(
                "Disarmed: the console that armed the robot went away.", error=True
            )
        else:
            self._lease.publish(Empty())
