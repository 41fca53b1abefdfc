"""Live data for a calibration or a check: free movement, or guided pushes."""

from nmi_common.errors import NmiError
from nmi_common.ros.base import NmiNode
from nmi_common.ros.capturing import capturing
from nmi_common.trials import Trial
from nmi_models.calibration.protocol import Protocol, ProtocolSettings
from nmi_models.nodes.goals import Goals
from nmi_models.nodes.guide import Guide

_NAME = "live data"


class Recorder:
    """Records within a running goal, whose feedback tells the wearer what to do."""

    def __init__(self, node: NmiNode, goals: Goals, guide: Guide) -> None:
        self._node, self._goals, self._guide = node, goals, guide

    async def movement(self, duration_s: float, stage: str, *, disarmed: bool) -> Trial:
        """Record for a time. With `disarmed`, it is an error if the robot assists meanwhile."""
        with capturing(self._node) as capture:
            await self._goals.wait_for_emg(capture)
            started_s = self._node.steady_s()
            while (done := (self._node.steady_s() - started_s) / duration_s) < 1.0:
                if disarmed and self._guide.armed:
                    raise NmiError("The robot's help changes the EMG. Disarm it first.")
                await self._goals.report(stage, done)
        return capture.trial(_NAME)

    async def pushes(self, settings: ProtocolSettings) -> Trial:
        """Lead the wearer through a protocol."""
        protocol = Protocol(settings)
        with capturing(self._node) as capture:
            await self._goals.wait_for_emg(capture)
            with self._guide.leading(protocol) as advance:
                while prompt := advance():
                    await self._goals.report(prompt.text, protocol.done)
            await self._goals.report("done: the joint is free", 1.0)
        return capture.trial(_NAME)
