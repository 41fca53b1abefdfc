import numpy as np

from nmi_common.signals import Block, JointReading, Stream
from nmi_models.runtime.live_inputs import LiveInputs


def test_angles_and_labels_are_held_by_time_and_a_silent_one_is_named():
    inputs = LiveInputs(["label/heel", "angle/knee_flexion"])
    inputs.observe(JointReading(1.0, ("knee_flexion",), (0.5,)))
    assert inputs.problem(1.0).cause == "stale_input"
    inputs.observe_block(Block(Stream("label", ("toe", "heel"), 100.0), 1.0, 0, np.eye(2)))
    np.testing.assert_array_equal(inputs.held_at(np.array([1.005, 1.02])), [[0, 0.5], [1, 0.5]])
    assert inputs.problem(1.1) is None
    inputs.observe(JointReading(1.3, ("knee_flexion",), (0.5,)))
    assert "label/heel on `reference` is 290 ms behind" in inputs.problem(1.3).detail
