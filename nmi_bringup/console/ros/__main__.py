"""The console node. It only listens, at best effort, so the control chain never waits for it."""

import os
import sys
from collections.abc import Mapping
from typing import Any

from nmi_bringup.console.greeting import greeting
from nmi_bringup.console.ros.assisting import Assisting
from nmi_bringup.console.ros.calibrating import Calibrating
from nmi_bringup.console.ros.dispatcher import Dispatcher
from nmi_bringup.console.ros.reviewing import Reviewing
from nmi_bringup.console.ros.watching import Watching
from nmi_bringup.console.server import Server
from nmi_common.errors import NmiError
from nmi_common.ros.base import NmiNode
from nmi_common.ros.running import run_node
from nmi_common.signals import Problem

_FRAME_S = 1 / 15
_REQUESTS_S = 0.02
_NICENESS = 5


class ConsoleNode(NmiNode):
    """Sends the pages a frame of the graph's state, and carries out what they ask."""

    def __init__(self) -> None:
        super().__init__("console")
        setup = self.load_setup()
        port = int(self.argument("port", 0.0, "On 127.0.0.1; 0 finds a free one."))
        try:
            self._server = Server(greeting(setup), port, os.environ.get("NMI_CONSOLE_TOKEN", ""))
        except OSError as error:
            raise NmiError(f"The console cannot use port {port}: {error.strerror}.") from None
        self._dispatcher = dispatcher = Dispatcher(self)
        watching = Watching(self, setup)
        self._assisting = Assisting(dispatcher)
        self._reviewing = Reviewing(dispatcher, setup, self._server.reports)
        self._parts = (
            watching,
            self._assisting,
            Calibrating(dispatcher, watching),
            self._reviewing,
            dispatcher,
        )
        self.every(_REQUESTS_S, self._take_requests)
        self.every(_FRAME_S, self._send_frame)
        os.nice(_NICENESS)
        print(f"\rconsole: {self._server.url}", file=sys.stderr, flush=True)

    def diagnose(self) -> tuple[Problem | None, Mapping[str, object]]:
        """Report the port, and how many pages are open. The token stays off the graph."""
        return None, {"port": self._server.port, "pages": len(self._server.pages)}

    def wind_down(self) -> None:
        """Close the pages' links, and any bag."""
        self._server.close()
        self._reviewing.close()

    def _take_requests(self) -> None:
        while not self._server.requests.empty():
            self._dispatcher.carry_out(*self._server.requests.get())

    def _send_frame(self) -> None:
        frame: dict[str, Any] = {}
        for part in self._parts:
            frame |= part.state()
        if self._server.pages:
            self._server.send(frame)


if __name__ == "__main__":
    sys.exit(run_node(ConsoleNode))
