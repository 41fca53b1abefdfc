"""A drive's firmware on a pseudo-terminal, written from docs/robots.md alone."""

import math
import os
import threading
import time
import tty
from contextlib import suppress


def crc(text):
    value = 0xFFFF
    for byte in text.encode():
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ 0x1021 * (value >> 15)) & 0xFFFF
    return f"{value:04X}"


class StandInDrive:
    """One axis that swings about -1 rad. `port` stays the same when it is plugged in again."""

    def __init__(self, folder):
        self.port = folder / "drive"
        self.state, self.deaf, self.effort = "ok", False, 0.0
        self.plug()

    def plug(self):
        self._end, self._other = os.openpty()
        tty.setraw(self._other)
        os.set_blocking(self._end, False)
        self.port.symlink_to(os.ttyname(self._other))
        self._running, self._thread = True, threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        self._running = False
        self._thread.join()
        self.port.unlink()
        os.close(self._end)
        os.close(self._other)

    def _run(self):
        unread, echo, heard_s = "", 0, 0.0
        while self._running:
            time.sleep(0.005)
            with suppress(BlockingIOError):
                *lines, unread = (unread + os.read(self._end, 4096).decode()).split("\n")
                for body, _, check in (line[1:].partition("*") for line in lines):
                    if check == crc(body) and not self.deaf:
                        _, echo, effort = body.split(",")
                        self.effort, heard_s = float(effort), time.monotonic()
            if time.monotonic() - heard_s > 0.14:
                self.effort = 0.0
            body = (
                f"S,{echo},{self.state},{0.2 * math.sin(time.monotonic()) - 1:.5f},0,{self.effort}"
            )
            with suppress(BlockingIOError):
                os.write(self._end, f"noise${body}*{crc(body)}\r\n".encode())
