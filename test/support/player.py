"""A stand-in for `ros2 bag play --clock --loop`, which pip cannot install.

As that does, it publishes the bag's bytes unchanged at their recorded pace, gives the bag's time
on /clock at 40 Hz, stops that time while paused, and jumps back to the start at the end.
"""

import time
from collections import Counter

from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock

from nmi_common.ros import convert, qos


class Player:
    def __init__(self, node, bag, topics):
        """`topics` maps the last part of each recorded name to the name to play it under."""
        self.passes = 0
        self.paused = True
        self.sent = Counter()
        self.publishers = {}
        self._messages = []
        with AnyReader([bag]) as reader:
            for connection, time_ns, data in reader.messages():
                if topic := topics.get(connection.topic.rpartition("/")[2]):
                    if topic not in self.publishers:
                        message_type = convert.message_type(connection.msgtype)
                        self.publishers[topic] = node.create_publisher(
                            message_type, topic, qos.STREAM
                        )
                    self._messages.append((time_ns * 1e-9, topic, bytes(data)))
        self._messages.sort(key=lambda message: message[0])
        self.start_s, self.end_s = self._messages[0][0], self._messages[-1][0]
        self.time_s, self._next, self._played_s = self.start_s, 0, time.monotonic()
        self._clock = node.create_publisher(Clock, "/clock", qos.SENSOR)
        node.every(0.002, self._play)
        node.every(1 / 40, self._tick)

    def _tick(self):
        msg = Clock()
        convert.fill_stamp(msg.clock, self.time_s)
        self._clock.publish(msg)

    def _play(self):
        before_s, self._played_s = self._played_s, time.monotonic()
        if self.paused:
            return
        # A stall of this computer is played as a pause, not made up for in a burst.
        self.time_s += min(self._played_s - before_s, 0.01)
        while (message := self._messages[self._next])[0] <= self.time_s:
            self.publishers[message[1]].publish(message[2])
            self.sent[message[1]] += 1
            self._next += 1
            if self._next == len(self._messages):
                self.passes, self._next, self.time_s = self.passes + 1, 0, self.start_s
                return
