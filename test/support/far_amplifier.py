"""A node that stamps the virtual wearer's EMG by its own time of arrival, as a driver would."""

import dataclasses
import sys
from collections import deque

from nmi_common.ros.base import NmiNode
from nmi_common.ros.running import run_node


class Amplifier(NmiNode):
    def __init__(self):
        super().__init__("acquisition")
        self._delays_s = deque(maxlen=200)
        self._publish = self.blocks_publisher("emg")
        self.on_blocks("mock/emg", self._on_block)

    def _on_block(self, block):
        last_s = block.time_s + (len(block.samples) - 1) / block.stream.rate_hz
        self._delays_s.append(self.now_s() - last_s)
        self._publish(dataclasses.replace(block, time_s=block.time_s + min(self._delays_s)))


if __name__ == "__main__":
    sys.exit(run_node(Amplifier))
