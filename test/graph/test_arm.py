"""The five-joint arm on the real graph."""

from arm_wearer import arm_profile
from graphs import in_lockstep


def test_arm5_assists_and_a_silent_force_sensor_is_a_fault(tmp_path):
    arm_profile("elbow", seed=3).save(tmp_path / "me.nmi")
    with in_lockstep("arm5", tmp_path / "me.nmi", assist=1.0) as watcher:
        operator, wait, torques = watcher.operator, watcher.wait, {}
        operator.on_joints(
            "joint_states", lambda r: torques.update(zip(r.names, r.torque, strict=True))
        )
        # Both are well beyond what the robot's own weight needs.
        wait(lambda: torques and torques["elbow_flexion"] > 3 and torques["shoulder_2"] > 6)
        operator.set("simulator", "fault", "silent_force")
        wait(lambda: operator.status.state == "fault", 0.2)
        assert operator.status.cause == "stale_force"
        wait(lambda: max(map(abs, torques.values())) < 0.01, 0.2)
