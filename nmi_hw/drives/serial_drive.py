"""A drive on a serial port. Each torque frame is a heartbeat, whose number it echoes."""

import itertools
import math
import os
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nmi_common.bus import Bus
from nmi_common.extras import require
from nmi_common.params import REQUIRED, param
from nmi_common.setups import Setup
from nmi_common.signals import JointReading, Problem
from nmi_control.safety.settings import SafetySettings
from nmi_hw.drives import Hardware
from nmi_hw.drives.axes import Axis, driven_axes
from nmi_hw.drives.serial_frames import FrameReader, frame

_READ_S = 0.004
_REOPEN_S = 0.5
_NUMBERS = 65536
_REMEMBERED_FRAMES = 256


class SerialHardware(Hardware):
    """It never waits for the port, and opens it again for as long as it is gone."""

    @dataclass(frozen=True)
    class Options:
        """Options of the `serial` hardware."""

        port: str = param(REQUIRED, "The port. A name in /dev/serial/by-id survives replugging.")
        axes: Mapping[str, Axis] = param(REQUIRED, "By joint, in the order of the frames' fields.")
        baud: int = param(921600, "Its speed.", at_least=115200)
        brake: bool = param(False, "Whether the drive holds an axis while `L` frames come.")

    def __init__(self, options: Options, setup: Setup) -> None:
        super().__init__(options, setup)
        self._serial = require("serial", "serial", "A serial drive")
        self._driven = driven_axes(options.axes, setup)
        self._timeout_s = SafetySettings.of(setup).timeout_s
        self._port: Any = None
        self._reader = FrameReader()
        self._number = 0
        self._lock_frame = b""
        self._sent_s: deque[float] = deque(maxlen=_REMEMBERED_FRAMES)
        self._echoed_s = -math.inf  # when the newest frame that the drive has echoed was sent
        self._problem: Problem | None = None
        self._untold: Problem | None = None  # a fault that `problem` has yet to report

    def start(self, bus: Bus, emit: Callable[[JointReading], None]) -> None:
        """Open the port, and read it from now on."""
        self._emit, self._now_s = emit, bus.now_s
        self._open()
        bus.every(_READ_S, self._read)
        bus.every(_REOPEN_S, self._open)

    def write(self, torques: Mapping[str, float]) -> None:
        """Send a frame. If the port is backed up it is dropped, and its echo never comes."""
        if self._port:
            self._number = (self._number + 1) % _NUMBERS
            self._sent_s.append(time.monotonic())
            efforts = (f"{axis.effort(torques[joint]):.4f}" for joint, axis in self._driven.items())
            with suppress(OSError):  # reading finds out if the port is gone
                os.write(
                    self._port.fileno(), frame(["T", self._number, *efforts]) + self._lock_frame
                )

    def lock(self, joint: str | None) -> None:
        """Ask a drive with a brake to hold one axis, with each frame from now on."""
        if joint is not None and not (self.options.brake and joint in self._driven):
            super().lock(joint)
        self._lock_frame = frame(["L", list(self._driven).index(joint)]) if joint else b""

    def problem(self) -> Problem | None:
        """Report a lost port, the drive's own fault, or that it does not hear us promptly."""
        now_s, drive = time.monotonic(), f"the drive on {self.options.port}"
        untold, self._untold = self._untold, None
        if untold or self._problem or now_s - self._echoed_s <= self._timeout_s:
            return untold or self._problem
        since_echo = [sent_s for sent_s in (*self._sent_s, now_s) if sent_s >= self._echoed_s]
        pause_s = max((b - a for a, b in itertools.pairwise(since_echo)), default=0.0)
        if pause_s > self._timeout_s and math.isfinite(self._echoed_s):
            return Problem(
                "drive_link",
                f"this computer sent nothing for {pause_s * 1e3:.0f} ms to {drive}. It may be "
                "overloaded: close other programs, or use --priority",
            )
        return Problem("drive_link", f"{drive} does not answer in time")

    def close(self) -> None:
        """Close the port."""
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def _open(self) -> None:
        if self._port is None:
            try:
                self._port = self._serial.Serial(
                    self.options.port, self.options.baud, timeout=0, exclusive=True
                )
                self._problem = None
            except (OSError, ValueError) as error:
                self._lose(error)

    def _lose(self, error: Exception) -> None:
        self.close()
        self._echoed_s = -math.inf
        self._problem = Problem(
            "drive_link", f"the drive on {self.options.port} is not there ({error})"
        )

    def _read(self) -> None:
        try:
            frames = self._reader.take(self._port.read(65536)) if self._port else []
        except OSError as error:
            self._lose(error)
            return
        states = [fields for fields in frames if fields[0] == "S"]
        # A fault counts even if it was over by the newest frame. Older angles do not.
        faulty = [fields for fields in states if fields[2:3] != ["ok"]]
        for fields in (faulty or states)[-1:]:
            self._take(fields)
            self._untold = self._untold or self._problem

    def _take(self, fields: list[str]) -> None:
        axes = self.options.axes
        try:
            _, echo, verdict, *numbers = fields
            behind = (self._number - int(echo)) % _NUMBERS
            values = list(map(float, numbers))
            rows = zip(axes.values(), values[::3], values[1::3], values[2::3], strict=True)
            angle, velocity, torque = zip(
                *(axis.to_joint(*row) for axis, *row in rows), strict=True
            )
        except ValueError:
            wanted = f"an echo, a state and three numbers for each of {len(axes)} axes"
            self._problem = Problem("drive_link", f"the drive's frames do not hold {wanted}")
            return
        if behind < len(self._sent_s):
            self._echoed_s = self._sent_s[-1 - behind]
        self._problem = (
            None if verdict == "ok" else Problem("drive_fault", f"the drive reports {verdict}")
        )
        self._emit(JointReading(self._now_s(), tuple(axes), angle, velocity, torque))
