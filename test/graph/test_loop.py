from graphs import fresh_namespace
from std_msgs.msg import Int32

from nmi_bringup.ros.operator import connect
from nmi_common.ros import qos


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
