"""A service that is asked again and again, by a node that must never wait for it."""

import importlib
import time
from typing import Any

from rclpy.node import Node

from nmi_common.errors import NmiError

_LOST_S = 0.5  # DDS can drop an answer while the two sides still discover each other


class PolledService:
    """Keeps at most one empty request under way."""

    def __init__(self, node: Node, service: str, type_name: str) -> None:
        package, short = type_name.partition("/")[0], type_name.rpartition("/")[2]
        try:
            self._type = getattr(importlib.import_module(f"{package}.srv"), short)
        except (ImportError, AttributeError):
            raise NmiError(
                f"There is no service type {type_name}. Source the workspace that has it."
            ) from None
        self._client = node.create_client(self._type, service)
        self._future: Any = None
        self._asked_s = 0.0

    def poll(self) -> Any:
        """Return the answer to the last request, if it has come, and ask again."""
        answer = None
        if self._future is not None:
            if self._future.done():
                answer = self._future.result()
            elif time.monotonic() - self._asked_s < _LOST_S:
                return None
            else:
                self._client.remove_pending_request(self._future)
        ready, self._asked_s = self._client.service_is_ready(), time.monotonic()
        self._future = self._client.call_async(self._type.Request()) if ready else None
        return answer
