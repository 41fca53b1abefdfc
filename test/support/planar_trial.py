"""A simulated person for the planar body: knee flexion on the other leg, then a one-leg squat.

The torque comes from Newton's laws on a free body, and shares no code with the model. The
muscles are not the model's either: their moment arms are constant, and their EMG leads the force.
"""

from functools import cache

import numpy as np

from nmi_common.trials import Signal, Trial

RATE_HZ = 1000.0
CYCLE_S = 6.0
# Mass, length, width and centre of mass, from Table C.1 of Fleischer 2007.
TRUNK = (60.0, 0.6, 0.6, 0.2)
LEG = ((8.73, 0.5, 0.25, 0.433), (5.05, 0.48, 0.2, 0.433), (1.26, 0.3, 0.06, 0.429))
MASS = np.array([mass for mass, *_ in (*LEG, *LEG, TRUNK)])
INERTIA = np.array([m * (length**2 + width**2) / 12 for m, length, width, _ in (*LEG, *LEG, TRUNK)])


def place(angles):
    """Return the segments' centres and directions, and the knees and ankles, from the pelvis.

    Points are complex, x + iy. `angles` are the model's first seven coordinates, (7, ...).
    """
    centers, directions, knees, ankles = [], [], [], []
    for hip, knee, ankle in (angles[:3], angles[3:6]):
        thigh = hip - angles[6] - np.pi / 2
        joints = [0.0]
        for direction, (_, length, _, center) in zip(
            (thigh, thigh - knee, thigh - knee + ankle + np.pi / 2), LEG, strict=True
        ):
            centers.append(joints[-1] + center * length * np.exp(1j * direction))
            directions.append(direction)
            joints.append(joints[-1] + length * np.exp(1j * direction))
        knees.append(joints[1])
        ankles.append(joints[2])
    directions.append(np.pi / 2 - angles[6])
    centers.append(TRUNK[3] * TRUNK[1] * np.exp(1j * directions[-1]))
    return tuple(map(np.array, (centers, directions, knees, ankles)))


def knee_torque(angles, down, other_down):
    """Return the flexion torque that moves whatever the knee carries."""

    def second_derivative(values):
        return np.gradient(np.gradient(values, axis=-1), axis=-1) * RATE_HZ**2

    centers, directions, knees, ankles = place(angles)

    def moments(stance_ankle):
        force = MASS[:, None] * (second_derivative(centers - stance_ankle) + 9.81j)
        spin = INERTIA[:, None] * second_derivative(directions)
        return (np.conj(centers - knees[0]) * force).imag + spin

    hanging, carried = -moments(ankles[1])[[1, 2]].sum(axis=0), moments(ankles[0])
    alone = carried[[0, 3, 4, 5, 6]].sum(axis=0)
    shared = carried[0] + carried[6] / 2  # the legs are side by side whenever both are down
    return np.where(down, np.where(other_down, shared, alone), hanging)


@cache
def planar_trial(seed=0) -> Trial:
    """Return 30 s of raw EMG, angles, foot contacts and the true knee torque."""
    random = np.random.default_rng(seed)
    time = np.arange(round(5 * CYCLE_S * RATE_HZ)) / RATE_HZ
    cycle, phase = np.divmod(time, CYCLE_S)

    def bump(start_s, low, high):
        share = np.clip((phase - start_s) / 2.5, 0, 1)
        return random.uniform(low, high, 5)[cycle.astype(int)] * np.sin(np.pi * share) ** 4

    lift, squat = bump(0.5, 1.0, 1.6), bump(3.5, 0.5, 0.9)
    columns = {
        "angle/hip_flexion": 0.1 * lift + 0.9 * squat,
        "angle/knee_flexion": lift + squat,
        "angle/ankle_dorsiflexion": 0.4 * squat,
        "angle/hip_flexion_l": 0.8 * squat,
        "angle/knee_flexion_l": 1.6 * squat,
        "angle/ankle_dorsiflexion_l": 0.2 * squat,
        "angle/trunk_lean": 0.3 * squat,
    }
    down, other_down = (phase < 0.5) | (phase >= 3.0), phase < 3.5
    torque = knee_torque(np.array(list(columns.values())), down, other_down)
    columns |= {
        "label/foot_contact": down.astype(float),
        "label/foot_contact_l": other_down.astype(float),
        "torque/knee_flexion": torque,
    }
    signals = {column: Signal(time, values) for column, values in columns.items()}
    coming = np.interp(time + 0.04, time, torque)
    for channel, strength in (("semimembranosus", 60.0), ("vastus_medialis", -250.0)):
        amplitude = 1e-3 * (np.maximum(coming / strength, 0) ** 1.2 + 0.005)
        signals[f"emg/{channel}"] = Signal(time, amplitude * random.normal(size=len(time)), "V")
    return Trial("planar", signals)
