import pytest
from graphs import fresh_namespace
from nmi_msgs.msg import SignalBlock
from std_msgs.msg import Int32

from nmi_bringup.ros.operator import connect
from nmi_common.ros import qos
from nmi_common.ros.loop import Loop


def test_in_a_backlog_each_block_still_meets_the_angles_that_have_come():
    with connect(fresh_namespace()) as node:
        send = {name: node.create_publisher(Int32, name, qos.STREAM) for name in ("emg", "angle")}
        angles, met = [], []

        def on_block(msg):
            met.append(len(angles))
            send["angle"].publish(msg)

        node.loop.listen(Int32, "emg", qos.STREAM, on_block)
        node.loop.listen(Int32, "angle", qos.STREAM, angles.append, wake=False)
        assert node.loop.until(lambda: all(p.get_subscription_count() for p in send.values()), 10)
        for _ in range(50):
            send["emg"].publish(Int32())
        assert node.loop.until(lambda: len(met) == 50, 10)
    assert met == list(range(50))


class Pair:
    """Two loops on one thread. The second follows what the first sends."""

    def __init__(self, node):
        self.node, self.follower = node, Loop(node)
        self.heard, self.published = [], []
        self.follower.follow(
            SignalBlock, "emg", qos.FRESH, lambda msg: self.heard.append(msg.first_index)
        )
        self.follower.join(node.loop)
        node.loop.listen(
            SignalBlock, "emg", qos.STREAM, lambda msg: self.published.append(msg.first_index)
        )
        self._publish, self._msg = (
            node.loop.publisher(SignalBlock, "emg", qos.STREAM),
            SignalBlock(),
        )

    def send(self, *numbers, stamp=None):
        for number in numbers:
            self._msg.first_index, self._msg.header.stamp.sec = number, stamp or number
            self._publish(self._msg)

    def settle(self, count):
        assert self.node.loop.until(lambda: len(self.published) == count, 10)
        self.node.loop.until(lambda: False, 0.05)


@pytest.fixture
def pair():
    with connect(fresh_namespace()) as node:
        yield Pair(node)


@pytest.mark.parametrize("stamp", [None, 7], ids=["own stamps", "a clock that stands still"])
def test_a_joined_node_hears_at_once_and_only_once_and_a_backlog_keeps_its_order(pair, stamp):
    pair.send(1, 2, 3, stamp=stamp)
    assert pair.heard == [1]
    pair.settle(3)
    pair.send(4, stamp=stamp)
    assert pair.heard == [1, 2, 3, 4]
    pair.settle(4)
    assert pair.heard == pair.published == [1, 2, 3, 4]


def test_a_joined_node_hears_at_once_again_after_its_queue_overflowed(pair):
    pair.send(*range(1, 31))
    pair.settle(30)
    pair.send(31)
    assert pair.heard == [1, *range(21, 32)]


def test_a_joined_node_still_hears_a_stranger(pair):
    pair.node.create_publisher(SignalBlock, "emg", qos.STREAM).publish(SignalBlock(first_index=9))
    pair.send(1)
    pair.settle(2)
    assert pair.heard == [1, 9]


def test_a_joined_node_first_reads_the_angles_that_have_come(pair):
    pair.follower.listen(Int32, "angle", qos.STREAM, lambda _: pair.heard.append(0), wake=False)
    pair.node.create_publisher(Int32, "angle", qos.STREAM).publish(Int32())
    pair.send(1)
    assert pair.heard == [0, 1]
