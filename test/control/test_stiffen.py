import math
from collections import deque

import numpy as np
import pytest

from nmi_common.signals import Intent, name_of
from nmi_control.laws import Robot
from nmi_control.laws.stiffen import Stiffen
from nmi_models.runtime.handover import Outcome
from nmi_models.runtime.outputs import OutputLayout

KNEE = "knee_flexion"
DT_S = 0.005
ANKLE = "ankle_dorsiflexion"
INERTIAS = {KNEE: 0.35, ANKLE: 0.018}  # kg m², of a free shank and foot, and of a foot
ANGLE = 0.6


def pushed(setup, stiffness, torque=0.0, late_steps=3, push_nm=5.0, joint=KNEE):
    """Return the deflection of a simulated joint by a 0.5 s push, and the law's extra torque."""
    law = Stiffen(Stiffen.Options(1.0), setup)
    angle = velocity = 0.0
    on_the_way, rows = deque([0.0] * late_steps), []
    for step in range(800):
        intent = Intent(step * DT_S, (joint,), (torque,), stiffness=(stiffness,))
        extra = law.torques(intent, Robot(True, {joint: angle}, {joint: velocity}))[joint] - torque
        on_the_way.append(extra)
        applied_nm = on_the_way.popleft() + push_nm * (200 <= step < 300)
        velocity += (applied_nm / INERTIAS[joint] - 30.0 * angle - 1.5 * velocity) * DT_S
        angle += velocity * DT_S
        rows.append((angle, extra))
    return np.array(rows).T


def modelled(profile, **efforts):
    """Return the knee's stiffness and active torque once the model has settled on these efforts."""
    model = profile.model
    effort = np.tile([efforts.get(name, 0.0) for name in model.wiring.channels], (200, 1))
    pose = [ANGLE * (name_of(column) == KNEE) for column in model.wiring.inputs]
    values = model.start(200.0)(effort, np.tile(pose, (200, 1)))[-1]
    intent = OutputLayout(model.outputs).intent(Outcome(0.0, model.outputs, values, None))
    index = intent.joints.index(KNEE)
    return intent.stiffness[index], intent.torque[index] - intent.passive_torque[index]


def test_co_contraction_stiffens_the_robot_but_relaxation_and_one_sided_effort_do_not(
    leg, simulated_profile
):
    extensors = dict.fromkeys(["vastus_medialis", "vastus_lateralis", "rectus_femoris"], 0.1)
    flexors = dict.fromkeys(["semimembranosus", "biceps_femoris"], 0.4)
    free = pushed(leg, 0.0)[0].max()
    for efforts in ({}, extensors, flexors):
        assert not pushed(leg, *modelled(simulated_profile, **efforts))[1].any()
    held = pushed(leg, *modelled(simulated_profile, **extensors, **flexors))[0].max()
    print(f"deflection: {math.degrees(free):.0f}° relaxed, {math.degrees(held):.0f}° co-contracted")
    assert held < free / 3


def test_more_co_contraction_is_stiffer_up_to_the_limit(leg):
    peaks = [pushed(leg, stiffness)[0].max() for stiffness in (0, 20, 50, 500, 5000)]
    assert peaks[0] > peaks[1] > peaks[2] > peaks[3] == peaks[4]
    assert np.abs(pushed(leg, 5000, push_nm=200)[1]).max() == leg.joints[KNEE].max_torque_nm


@pytest.mark.parametrize("late_steps", [0, 3, 8])
@pytest.mark.parametrize("joint", INERTIAS)
def test_the_stiffest_spring_settles_with_up_to_40_ms_of_delay(leg, joint, late_steps):
    angle, _ = pushed(leg, 5000, late_steps=late_steps, push_nm=0.5, joint=joint)
    assert np.ptp(angle[700:]) < 0.1 * np.ptp(angle[300:400])


def test_a_disarmed_or_relaxed_joint_is_not_pulled_back_to_where_it_was(leg):
    def run(start, armed, stiffness, angle):
        robot = Robot(armed, {KNEE: angle}, {KNEE: 0.0})
        intents = (
            Intent(step * DT_S, (KNEE,), (0.0,), stiffness=(stiffness,))
            for step in range(start, start + 200)
        )
        return [law.torques(intent, robot)[KNEE] for intent in intents]

    for between in ((False, 500), (True, 0)):
        law = Stiffen(Stiffen.Options(1.0), leg)
        run(0, True, 500, 0.0)
        run(200, *between, 0.4)
        assert np.abs(run(400, True, 500, 0.4)).max() < 0.01
        assert run(600, True, 500, 0.5)[0] < -5
