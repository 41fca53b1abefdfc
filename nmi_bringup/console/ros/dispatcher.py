"""What the console's parts share: the pages' requests, calls that never block, and notices."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from nmi_bringup.console.server import Page
from nmi_common.errors import NmiError
from nmi_common.ros.base import NmiNode

_Field = TypeVar("_Field", str, float)
_ANSWER_S = 3.0
_PLAIN_NAME = re.compile(r"\w[\w .\-]{0,79}")


class Request:
    """What one page asks for. Its fields are checked as they are read."""

    def __init__(self, page: Page, fields: dict[str, Any]) -> None:
        self.page = page
        self._fields = fields

    def get(self, key: str, default: _Field) -> _Field:
        """Return a field of the default's type."""
        value = self._fields.get(key, default)
        if isinstance(default, float) and type(value) is int and abs(value) < 1e9:
            return float(value)
        if not isinstance(value, type(default)) or not str(value).isprintable():
            raise NmiError(f"{key} must be {'a number' if isinstance(default, float) else 'text'}.")
        return value

    def path(self, suffix: str) -> Path:
        """Return the field `name` as a file of the working folder."""
        name = self.get("name", "").strip()
        if not _PLAIN_NAME.fullmatch(name):
            raise NmiError("Give a name of letters, digits, spaces, dots and dashes.")
        return Path(name.removesuffix(suffix) + suffix).resolve()


class Dispatcher:
    """Hands each request to its handler. An NmiError becomes a notice on every page."""

    def __init__(self, node: NmiNode) -> None:
        self.node = node
        self.handlers: dict[str, Callable[[Request], None]] = {}
        self._notice = {"number": 0, "text": "", "error": False}
        self._waiting: list[tuple[str, Any, Callable[[Any], None], float]] = []
        self._setters = {
            name: node.create_client(SetParameters, f"{name}/set_parameters")
            for name in ("controller", "estimator")
        }
        node.every(0.02, self._collect)

    def state(self) -> dict[str, Any]:
        """Return the last notice."""
        return {"notice": self._notice}

    def tell(self, text: str, *, error: bool = False) -> None:
        """Show a notice."""
        self._notice = {"number": time.monotonic_ns() // 1000, "text": text, "error": error}

    def carry_out(self, page: Page, fields: dict[str, Any]) -> None:
        """Run the handler that the field `do` names."""
        if handler := self.handlers.get(str(fields.get("do"))):
            self._guarded(handler, Request(page, fields))

    def when(
        self, who: str, future: Any, then: Callable[[Any], None], within_s: float = _ANSWER_S
    ) -> None:
        """Pass on a future's result once it has one, or say that `who` does not answer."""
        self._waiting.append((who, future, then, time.monotonic() + within_s))

    def set(
        self, node: str, name: str, value: str | float, then: Callable[[], None] = lambda: None
    ) -> None:
        """Set a live parameter, and call `then` if the node agrees."""

        def check(response: SetParameters.Response) -> None:
            if not (result := response.results[0]).successful:
                raise NmiError(result.reason)
            then()

        parameter = Parameter(name, value=value).to_parameter_msg()
        request = SetParameters.Request(parameters=[parameter])
        self.when(f"The {node}", self._setters[node].call_async(request), check)

    def _collect(self) -> None:
        waiting, self._waiting = self._waiting, []
        for who, future, then, deadline_s in waiting:
            if future.done():
                self._guarded(_pass_on, (future, then))
            elif time.monotonic() > deadline_s:
                self.tell(f"{who} does not answer.", error=True)
            else:
                self._waiting.append((who, future, then, deadline_s))
        self.node.loop.requests.busy = bool(self._waiting)

    def _guarded(self, act: Callable[[Any], None], argument: Any) -> None:
        try:
            act(argument)
        except NmiError as error:
            self.tell(str(error), error=True)


def _pass_on(waited: tuple[Any, Callable[[Any], None]]) -> None:
    future, then = waited
    then(future.result())
