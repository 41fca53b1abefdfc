"""A plain rclpy node that follows /nmi/intent. It imports nothing of nmi.

No safety stage guards that topic, so a follower needs a limit and a timeout of its own.
"""

import time

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

JOINT = "knee_flexion"
SUPPORT_RATIO = 0.2
MAX_TORQUE_NM = 5.0
TIMEOUT_S = 0.1


class Follower(Node):
    """Publishes a share of the intended torque on `torque`, at 100 Hz."""

    def __init__(self) -> None:
        super().__init__("follower")
        self._intended_nm, self._heard_s = 0.0, 0.0
        self._torque = self.create_publisher(Float64, "torque", 10)
        self.create_subscription(JointState, "/nmi/intent", self._on_intent, 10)
        self.create_timer(0.01, self._publish)

    def _on_intent(self, msg: JointState) -> None:
        self._intended_nm = dict(zip(msg.name, msg.effort, strict=False)).get(JOINT, 0.0)
        self._heard_s = time.monotonic()

    def _publish(self) -> None:
        fresh = time.monotonic() - self._heard_s < TIMEOUT_S
        torque_nm = SUPPORT_RATIO * self._intended_nm if fresh else 0.0
        self._torque.publish(Float64(data=min(max(torque_nm, -MAX_TORQUE_NM), MAX_TORQUE_NM)))


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(Follower())
    except (KeyboardInterrupt, ExternalShutdownException):
        pass
    except RuntimeError:  # what rclpy raises if the signal comes in the middle of a call
        if rclpy.ok():
            raise
    rclpy.try_shutdown()
