"""Bags, markers and reports from a page."""

import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from std_msgs.msg import String

from nmi_bringup.console.ros.dispatcher import Dispatcher, Request
from nmi_bringup.ros.recording import FLUSH_PERIOD_S, Recording
from nmi_common.errors import NmiError
from nmi_common.ros import qos
from nmi_common.setups import Setup


class Reviewing:
    """Records one bag at a time. Each ended bag gets a report, from a process of its own."""

    def __init__(self, dispatcher: Dispatcher, setup: Setup, reports: dict[str, Path]) -> None:
        self._dispatcher, self._setup, self._reports = dispatcher, setup, reports
        self._recording: Recording | None = None
        self._started_s = 0.0
        self._markers: list[tuple[float, str]] = []
        self._bags: dict[str, str] = {}  # the state of each one's report
        self._writers: dict[Path, subprocess.Popen[str]] = {}
        self._publisher = dispatcher.node.create_publisher(String, "marker", qos.FRESH)
        dispatcher.handlers |= {"record": self._start, "mark": self._mark, "end": self._end}
        dispatcher.node.every(FLUSH_PERIOD_S, self._tend)

    def state(self) -> dict[str, Any]:
        """Return the running bag, and the ended ones."""
        running = self._recording and {
            "name": self._recording.folder.name,
            "seconds": time.monotonic() - self._started_s,
            "markers": self._markers,
        }
        return {"recording": running, "bags": self._bags}

    def close(self) -> None:
        """End the running bag, and leave no process behind."""
        for writer in self._writers.values():
            writer.kill()
            writer.wait()
        if self._recording:
            self._recording.close()

    def _start(self, request: Request) -> None:
        folder = request.path("")
        if self._recording:
            raise NmiError(f"{self._recording.folder.name} is being recorded. End it first.")
        if folder.exists() or _report_of(folder).exists():
            raise NmiError(f"{folder.name} exists. Choose another name: a bag is never replaced.")
        self._recording = Recording(self._dispatcher.node, self._setup, folder)
        self._started_s, self._markers = time.monotonic(), []

    def _mark(self, request: Request) -> None:
        text = request.get("text", "").strip() or "marker"
        self._publisher.publish(String(data=text))
        self._markers = [*self._markers[-19:], (time.monotonic() - self._started_s, text)]

    def _end(self, _: Request | None = None) -> None:
        recording, self._recording = self._recording, None
        if recording:
            recording.close()
            folder = recording.folder
            command = [sys.executable, "-m", "nmi_bringup", "report", str(folder)]
            self._writers[folder] = subprocess.Popen(
                [*command, "-o", str(_report_of(folder))],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            self._bags[folder.name] = "writing"

    def _tend(self) -> None:
        if recording := self._recording:
            recording.flush()
            try:
                if recording.problem:
                    self._end()
            except NmiError as error:
                self._dispatcher.tell(str(error), error=True)
        for folder, writer in list(self._writers.items()):
            if writer.poll() is None:
                continue
            del self._writers[folder]
            last_words = writer.communicate()[1].strip().rpartition("\n")[2]
            self._bags[folder.name] = f"No report. {last_words}" if writer.returncode else "ready"
            self._reports[folder.name] = _report_of(folder)


def _report_of(bag: Path) -> Path:
    return bag.with_name(f"{bag.name}.html")
