"""A node with ROS 2's managed lifecycle, which brings itself up unless a manager is to."""

from typing import Any

from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from nmi_common.errors import NmiError
from nmi_common.ros.base import NmiNode
from nmi_common.ros.internals import refuse_impossible_transitions


class ManagedNode(LifecycleNodeMixin, NmiNode):  # type: ignore[misc]
    """`lifecycle` is `unconfigured`, `inactive`, `active` or `finalized`."""

    def __init__(self, name: str) -> None:
        NmiNode.__init__(self, name)
        LifecycleNodeMixin.__init__(self)
        self.lifecycle = "unconfigured"
        self._autostart = self.argument(
            "autostart", True, "Whether to configure and activate itself."
        )
        self._refusal: NmiError | None = None
        refuse_impossible_transitions(self)

    def entering(self, lifecycle: str) -> None:
        """Act on a transition. NmiError refuses it."""

    def begin(self) -> None:
        """Configure and activate, unless that is left to a manager."""
        if self._autostart:
            self.trigger_configure()
            if self._refusal:
                raise self._refusal
            self.trigger_activate()
        super().begin()

    def on_configure(self, _: Any) -> Any:
        """Become inactive."""
        return self._enter("inactive")

    def on_activate(self, _: Any) -> Any:
        """Become active."""
        return self._enter("active")

    def on_cleanup(self, _: Any) -> Any:
        """Become unconfigured."""
        return self._enter("unconfigured")

    def on_shutdown(self, _: Any) -> Any:
        """End the node."""
        self.finished = True
        return self._enter("finalized")

    on_deactivate, on_error = on_configure, on_cleanup

    def _enter(self, lifecycle: str) -> Any:
        try:
            self.entering(lifecycle)
        except NmiError as error:
            self._refusal = error
            if not self._autostart:
                self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self.lifecycle = lifecycle
        return TransitionCallbackReturn.SUCCESS
