"""The calibration node's actions from a page. A fit is used only once it is accepted."""

import json
import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nmi_msgs.action import Calibrate, Check, RecordReference
from rclpy.action import ActionClient

from nmi_bringup.console.ros.dispatcher import Dispatcher, Request
from nmi_bringup.console.ros.watching import Watching
from nmi_bringup.ros.profiles import LOADING_S, ProfileAnswer
from nmi_common.errors import NmiError
from nmi_common.storage.files import atomic_write, read_bytes


class Calibrating:
    """Runs one goal at a time, and keeps its result for the operator to judge."""

    def __init__(self, dispatcher: Dispatcher, watching: Watching) -> None:
        self._dispatcher, self._watching = dispatcher, watching
        self._scratch = tempfile.TemporaryDirectory(prefix="nmi-")
        self._draft = Path(self._scratch.name, "draft.nmi")
        self._fitter = ActionClient(dispatcher.node, Calibrate, "calibrate")
        self._referencer = ActionClient(dispatcher.node, RecordReference, "record_reference")
        self._checker = ActionClient(dispatcher.node, Check, "check")
        self._answer = ProfileAnswer(dispatcher.node)
        self._check: tuple[int, dict[str, Any]] | None = None  # and the number of its profile
        self._handle: Any = None
        self._job: dict[str, Any] | None = None
        self._fit: dict[str, Any] | None = None
        self._reference: dict[str, Any] | None = None
        dispatcher.handlers |= {
            "reference": self._record_reference,
            "calibrate": self._calibrate,
            "check": self._run_check,
            "cancel": lambda _: self._handle and self._handle.cancel_goal_async(),
            "accept": self._accept,
            "discard": lambda _: setattr(self, "_fit", None),
            "load": lambda request: self._use(request.path(".nmi")),
        }

    def state(self) -> dict[str, Any]:
        """Return the running job, the fit that waits for a verdict, the reference and the check."""
        check = self._check[1] if self._check and self._check[0] == self._taken() else None
        return {"job": self._job, "fit": self._fit, "reference": self._reference, "check": check}

    def _taken(self) -> int:
        return self._answer.state.taken if self._answer.state else 0

    def _run_check(self, _: Request) -> None:
        taken = self._taken()

        def keep(result: Check.Result) -> None:
            self._check = taken, json.loads(result.report_json)

        self._begin("check", self._checker, Check.Goal(), keep)
        self._check = None

    def _record_reference(self, request: Request) -> None:
        path = request.path(".csv")

        def keep(result: RecordReference.Result) -> None:
            rows = list(zip(result.channels, result.full_effort, result.warnings, strict=True))
            self._watching.set_full_effort({name: level for name, level, why in rows if not why})
            self._reference = {"path": str(path), "warnings": {n: why for n, _, why in rows if why}}
            self._dispatcher.tell(f"Saved {path.name}. The next calibration uses it.")

        goal = RecordReference.Goal(share=request.get("share", 1.0), output=str(path))
        self._begin("reference", self._referencer, goal, keep)

    def _calibrate(self, request: Request) -> None:
        protocol, base = request.get("protocol", ""), request.get("base", "").strip()
        if base and not Path(base).exists():
            base = f"{base}.nmi"  # the name as Accept took it
        goal = Calibrate.Goal(
            protocol=protocol,
            live_duration_s=0.0 if protocol else request.get("seconds", 30.0),
            model="" if base else request.get("model", ""),
            tuner=request.get("tuner", ""),
            base=base,
            reference=self._reference["path"] if self._reference else "",
            output=str(self._draft),
            overwrite=True,
            activate=False,
        )
        self._begin("calibrate", self._fitter, goal, self._show_fit)
        self._fit = None

    def _show_fit(self, result: Calibrate.Result) -> None:
        self._fit = json.loads(result.report_json)

    def _accept(self, request: Request) -> None:
        if self._fit:
            path = request.path(".nmi")
            if path.exists():
                raise NmiError(f"{path.name} exists. Choose another name.")
            with atomic_write(path, overwrite=False) as file:
                file.write(read_bytes(self._draft))
            self._fit = None
            self._use(path)

    def _use(self, path: Path) -> None:
        def await_answer() -> None:
            self._dispatcher.when(
                "The estimator",
                self._answer,
                lambda _: self._dispatcher.tell(f"Using {path.name}."),
                LOADING_S,
            )

        self._answer.expect()
        self._dispatcher.set("estimator", "profile", str(path), await_answer)

    def _rescue_recordings(self, result: Any) -> None:
        """Move a recording that was kept beside the draft to the working folder, which lasts."""
        for path in self._draft.parent.glob("*.csv"):
            kept = Path(path.name.replace("draft", "recording")).resolve()
            with atomic_write(kept, overwrite=False) as file:
                file.write(read_bytes(path))
            path.unlink()
            result.message = result.message.replace(str(path), kept.name)
            result.report_json = result.report_json.replace(str(path), kept.name)

    def _begin(self, kind: str, client: Any, goal: Any, keep: Callable[[Any], None]) -> None:
        if not client.server_is_ready():
            raise NmiError("The calibration node is not running.")

        def report(message: Any) -> None:
            if self._job:
                self._job |= {"stage": message.feedback.stage, "done": message.feedback.progress}

        def begun(handle: Any) -> None:
            if not handle.accepted:
                raise NmiError("Another calibration is running. Wait for it, or cancel it.")
            self._handle, self._job = handle, {"kind": kind, "stage": "starting", "done": 0.0}
            self._dispatcher.when(
                "The calibration node", handle.get_result_async(), ended, math.inf
            )

        def ended(response: Any) -> None:
            self._handle = self._job = None
            self._rescue_recordings(response.result)
            if not response.result.success:
                raise NmiError(response.result.message)
            keep(response.result)

        self._dispatcher.when("The calibration node", client.send_goal_async(goal, report), begun)
