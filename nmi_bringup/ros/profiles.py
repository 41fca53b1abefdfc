"""Whether the estimator took up a profile, which it knows only some time after it was given one."""

import time

from nmi_msgs.msg import EstimatorState

from nmi_common.errors import NmiError
from nmi_common.ros import qos
from nmi_common.ros.base import NmiNode

LOADING_S = 120.0  # a model's kernels may have to be compiled
_FADE_S = 3.0  # without EMG a fade never ends, and the profile counts as taken


class ProfileAnswer:
    """Call `expect` before the profile is set. Then this can be waited for, as a future can."""

    def __init__(self, node: NmiNode) -> None:
        self.state: EstimatorState | None = None
        self._before = EstimatorState()
        self._changed_s = 0.0
        node.loop.poll(EstimatorState, "_estimator_state", qos.LATCHED, self._on_state)

    def expect(self) -> None:
        """Note how things stand."""
        self._before = self.state or EstimatorState()

    def done(self) -> bool:
        """Say whether the estimator has decided."""
        if self.state is None or self.state.offered == self._before.offered:
            return False
        taken = self.state.taken > self._before.taken
        return not self.state.changing or (taken and time.monotonic() - self._changed_s > _FADE_S)

    def result(self) -> None:
        """Raise if it refused."""
        if self.state and self.state.refusal:
            raise NmiError(self.state.refusal)

    def _on_state(self, state: EstimatorState) -> None:
        self.state, self._changed_s = state, time.monotonic()
