"""A drive's firmware on a pseudo-terminal, written from docs/robots.md alone."""

import math
import os
import time
import tty
from contextlib import ExitStack, suppress

from devices import in_background


def crc(text):
    value = 0xFFFF
    for byte in text.encode():
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ 0x1021 * (value >> 15)) & 0xFFFF
    return f"{value:04X}"


class StandInDrive:
    """One axis that swings about -1 rad. `port` stays the same when it is plugged in again.

    It runs on a thread in real time, unless it is `stepped`: the test then calls `step`.
    """

    def __init__(self, folder, stepped=False):
        self.port, self._stepped = folder / "drive", stepped
        self.state, self.deaf, self.effort = "ok", False, 0.0
        self._braked_s = -math.inf
        self.plug()

    def plug(self):
        self._end, self._other = os.openpty()
        tty.setraw(self._other)
        os.set_blocking(self._end, False)
        self.port.symlink_to(os.ttyname(self._other))
        self._unread, self._echo, self._heard_s = "", 0, 0.0
        self._running = ExitStack()
        if not self._stepped:
            self._running.enter_context(in_background(self._run))

    def unplug(self):
        self._running.close()
        self.port.unlink()
        os.close(self._end)
        os.close(self._other)

    def step(self, now_s):
        with suppress(BlockingIOError):
            *lines, self._unread = (self._unread + os.read(self._end, 4096).decode()).split("\n")
            for body, _, check in (line[1:].partition("*") for line in lines):
                if check == crc(body) and body == "L,0":
                    self._braked_s = now_s
                elif check == crc(body) and not self.deaf:
                    _, self._echo, effort = body.split(",")
                    self.effort, self._heard_s = float(effort), now_s
        self.braked = now_s - self._braked_s < 0.14
        if now_s - self._heard_s > 0.14:
            self.effort = 0.0
        body = f"S,{self._echo},{self.state},{0.2 * math.sin(now_s) - 1:.5f},0,{self.effort}"
        with suppress(BlockingIOError):
            os.write(self._end, f"noise${body}*{crc(body)}\r\n".encode())

    def _run(self, stop):
        while not stop.wait(0.005):
            self.step(time.monotonic())
