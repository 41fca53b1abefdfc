"""The calibration node: `calibrate` on files, bags, live data or a protocol; `record_reference`."""

import json
import os
import sys
from array import array
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from nmi_msgs.action import Calibrate
from nmi_msgs.msg import Profile as ProfileMsg

from nmi_common.errors import NmiError
from nmi_common.ros import qos
from nmi_common.ros.base import NmiNode
from nmi_common.ros.capturing import capturing
from nmi_common.ros.running import run_node
from nmi_common.signals import Problem
from nmi_common.storage.files import check_writable
from nmi_common.trials import Trial
from nmi_emg.formats import read_trial
from nmi_models.calibration import summary
from nmi_models.calibration.fitting import calibrate, model_options
from nmi_models.calibration.needs import check_base
from nmi_models.calibration.protocol import Protocol, ProtocolSettings
from nmi_models.calibration.retuning import RetuneSettings
from nmi_models.nodes.goals import CancelledError, Goals
from nmi_models.nodes.guide import Guide
from nmi_models.nodes.referencing import Referencing
from nmi_models.nodes.retuning import Retuning
from nmi_models.profile import Profile

_MAX_LIVE_S = 1800.0
_NICENESS = 10  # a fit must never take a core from the control chain


class CalibrationNode(NmiNode):
    """Takes one goal at a time, and fits in a worker thread so that it can report and cancel."""

    def __init__(self) -> None:
        super().__init__("calibration")
        self._setup = self.load_setup()
        self._worker = ThreadPoolExecutor(1, initializer=_give_way)
        self._guide_link = Guide(self)
        self._profiles = self.create_publisher(ProfileMsg, "profile", qos.LATCHED)
        self._goals = Goals(self)
        self._goals.offer(Calibrate, "calibrate", self._calibrate)
        Referencing(self, self._setup, self._goals, self._guide_link, self._worker)
        self._retuning: Retuning | None = None
        if settings := RetuneSettings.of(self._setup):
            self._retuning = Retuning(
                self,
                self._setup,
                settings,
                self._worker,
                self._profiles.publish,
                lambda: self._goals.busy,
            )

    def diagnose(self) -> tuple[Problem | None, Mapping[str, object]]:
        """Report on retuning, if the setup asks for it."""
        return None, self._retuning.figures() if self._retuning else {}

    def wind_down(self) -> None:
        """Let a running fit notice that the node is ending."""
        self.finished = True
        self._worker.shutdown()
        self._goals.close()

    async def _calibrate(self, goal: Calibrate.Goal) -> Calibrate.Result:
        self._check(goal)
        base = Profile.load(goal.base) if goal.base else None
        check_base(goal.model or self._setup.model.name, base)
        live = [await self._record(goal)] if goal.live_duration_s or goal.protocol else []
        profile = await self._fit(goal, live, base)
        profile.save(goal.output, overwrite=goal.overwrite)
        if goal.activate:
            self._profiles.publish(
                ProfileMsg(name=goal.output, data=array("B", profile.to_bytes()))
            )
        result = _result(profile, goal.output)
        if goal.activate and self._guide_link.armed:
            result.message += (
                "\nThe robot is armed, so the estimator takes this profile only if it scales the "
                "EMG as the present one does. Otherwise disarm, and run "
                f"`nmi set estimator profile {goal.output}`."
            )
        return result

    def _check(self, goal: Calibrate.Goal) -> None:
        if not goal.output:
            raise NmiError("The goal has no output. Give the path at which to save the profile.")
        if not 0.0 <= goal.live_duration_s <= _MAX_LIVE_S:
            raise NmiError(f"The live duration must be between 0 and {_MAX_LIVE_S:g} s.")
        if (
            goal.protocol
            and ProtocolSettings.of(self._setup, goal.protocol).needs_base
            and not goal.base
        ):
            raise NmiError(
                f"The {goal.protocol} protocol needs the wearer's earlier profile: give --base."
            )
        if goal.reference and not Path(goal.reference).exists():
            raise NmiError(f"{goal.reference}: there is no such file or folder.")
        model_options(self._setup, goal.model, goal.tuner, goal.free)
        check_writable(Path(goal.output), goal.overwrite)

    async def _record(self, goal: Calibrate.Goal) -> Trial:
        with capturing(self) as capture:
            await self._goals.wait_for_emg(capture)
            await (
                self._guide(goal.protocol) if goal.protocol else self._wait(goal.live_duration_s)
            )
        return capture.trial("live data")

    async def _wait(self, duration_s: float) -> None:
        started_s = self.steady_s()
        while (done := (self.steady_s() - started_s) / duration_s) < 1.0:
            await self._goals.report("recording", done)

    async def _guide(self, name: str) -> None:
        protocol = Protocol(ProtocolSettings.of(self._setup, name))
        with self._guide_link.leading(protocol) as advance:
            while prompt := advance():
                await self._goals.report(prompt.text, protocol.done)
        await self._goals.report("done: the joint is free", 1.0)

    async def _fit(self, goal: Calibrate.Goal, live: list[Trial], base: Profile | None) -> Profile:
        progress, stopped = ("reading", 0.0), False

        def on_progress(stage: str, done: float) -> None:
            nonlocal progress
            progress = stage, done
            if stopped or self.finished:
                raise CancelledError

        def work() -> Profile:
            trials = [*map(read_trial, goal.trials), *live]
            return calibrate(
                trials,
                self._setup,
                model=goal.model,
                targets=goal.targets,
                base=base,
                reference=[read_trial(goal.reference)] if goal.reference else [],
                tuner=goal.tuner,
                free=goal.free,
                seed=goal.seed,
                progress=on_progress,
            )

        fitting = self._worker.submit(work)
        try:
            await self._goals.wait_for(fitting.done, lambda: progress)
        finally:
            stopped = True
        return fitting.result()


def _give_way() -> None:
    """Lower this thread's priority. Linux shares the cores among sessions first, so ours too."""
    os.nice(_NICENESS)
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


def _result(profile: Profile, path: str) -> Calibrate.Result:
    scores = profile.report.held_out
    return Calibrate.Result(
        success=True,
        message=summary.as_text(profile, path),
        targets=list(scores),
        r2=[score.r2 for score in scores.values()],
        rmse=[score.rmse for score in scores.values()],
        at_bounds=profile.report.at_bounds,
        report_json=json.dumps(summary.as_json(profile, path)),
    )


if __name__ == "__main__":
    sys.exit(run_node(CalibrationNode))
