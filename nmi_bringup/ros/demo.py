"""The demo's script: what an operator would do, done to the real graph around the simulator."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from nmi_bringup.closed_loop import mock_options
from nmi_bringup.discovery import private_domain
from nmi_bringup.effect import Effect, measure_effect
from nmi_bringup.graph import Request
from nmi_bringup.ros.session import Session, start
from nmi_bringup.terminal import progress_text
from nmi_common import params
from nmi_common.errors import NmiError
from nmi_common.ros.capturing import capturing
from nmi_control.laws import CONTROL_LAWS
from nmi_hw.mock.robots.choice import rig_for

_PROTOCOL = "demo"
_GETTING_GOING_S = 2.0
_GETTING_USED_S = 6.0
_SETTLING_S = 60.0


def run_demo(
    request: Request, ratios: Sequence[float], task: str
) -> tuple[dict[str, float], list[Effect]]:
    """Return the calibration's held-out R² for each target, and the effect of each ratio."""
    setup = request.setup
    control = CONTROL_LAWS.options(setup.control, str(setup.path))
    params.changed(control, {"support_ratio": max(ratios)}, "--assist")
    mock = mock_options(setup, {})
    task = params.changed(mock, {"task": task or mock.task}, "--task").task
    rig = rig_for(setup)
    cycle_s, calibration_task = rig.task(task).period_s, rig.calibration_task or mock.task
    calibration_s = rig.calibration_cycles * rig.task(calibration_task).period_s
    guided = _PROTOCOL in setup.protocols
    with private_domain(), tempfile.TemporaryDirectory() as folder, start(request) as session:
        operator = session.operator
        session.line.say("calibrating on the virtual wearer")
        operator.set("simulator", "task", calibration_task)
        if not guided:  # time began only now, and the wearer needs a moment to take up the task
            session.wait(_GETTING_GOING_S)
        result = operator.calibrate(
            lambda stage, done: setattr(session, "activity", progress_text(stage, done)),
            protocol=_PROTOCOL if guided else "",
            live_duration_s=0.0 if guided else calibration_s,
            output=str(Path(folder, "wearer.nmi")),
        )
        session.activity = ""
        operator.set("simulator", "task", task)
        session.wait(_SETTLING_S, lambda: not operator.status.cause)
        operator.trigger("arm")
        effects = [_try_ratio(session, ratio, rig.measured_cycles * cycle_s) for ratio in ratios]
    return dict(zip(result.targets, result.r2, strict=True)), effects


def _try_ratio(session: Session, ratio: float, duration_s: float) -> Effect:
    operator = session.operator
    waiting_s = _GETTING_USED_S if ratio else _GETTING_GOING_S
    started_s = operator.steady_s()

    def faulted() -> bool:
        done = (operator.steady_s() - started_s) / (waiting_s + duration_s)
        session.activity = progress_text(f"support ratio {ratio:g}", done)
        return bool(operator.status.state == "fault")

    def hold(seconds: float) -> None:
        if session.wait(seconds, faulted):
            raise NmiError(f"The demo ended in a fault: {operator.status.detail}.")

    session.line.say(f"moving at a support ratio of {ratio:g}")
    operator.set("controller", "support_ratio", ratio)
    hold(waiting_s)
    with capturing(operator, emg=False) as capture:
        hold(duration_s)
    return measure_effect(capture.trial("demo"), ratio)
