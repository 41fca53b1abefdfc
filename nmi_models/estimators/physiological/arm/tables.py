"""The arm's generic figures, and which of them each form tunes.

The published form has the values and bounds of Tao 2016, Tables 4.5, 5.2, 5.3 and 6.1. That work
prints no forearm fit and not all fixed values: those are ours.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nmi_common.arrays import Records, records_from
from nmi_models.biomechanics.geometry import arm_paths
from nmi_models.estimators.physiological.arm.dynamics import JOINT, MAX_DELAY_S, MUSCLE

ELBOW, FOREARM = "elbow_flexion", "forearm_supination"
MUSCLES_OF = {
    ELBOW: ("biceps", "triceps"),
    FOREARM: ("supinator", "pronator_teres", "pronator_quadratus"),
}

_COLUMNS = (
    "max_force",
    "optimal_length",
    "gain",
    "stiffening",
    "torque_gain",
    "reach",
    "insertion",
)
_ROWS = {
    "biceps": (1360.14, 0.331507, 2.00341, 1.39150, 1.21065, 0.313467, 0.0301293),
    "triceps": (1248.37, 0.347649, 1.0, 1.0, 1.0, 0.313467, 0.0460200),
    "supinator": (450.0, 0.030, 2.0, 1.0, 1 / 3.16, 0.008, 0.0175),
    "pronator_teres": (300.0, 0.050, 1.0, 1.0, 1 / 1.62, 0.032, 0.0245),
    "pronator_quadratus": (100.0, 0.030, 1.0, 1.0, 1.0, 0.0305, 0.006),
}
_PARTICULARS: dict[str, dict[str, float]] = {
    "biceps": {
        "path": arm_paths.BICEPS,
        "shape": -0.00617271,
        **arm_paths.two_segments(1.081, 6.28),
    },
    "triceps": {
        "path": arm_paths.TRICEPS,
        "shape": -0.00617271,
        "threshold": 0.0496197,
        **arm_paths.two_segments(4.053, 9.26),
    },
    "supinator": {"path": arm_paths.SUPINATOR},
    "pronator_teres": {"path": arm_paths.PRONATOR_TERES},
    "pronator_quadratus": {"path": arm_paths.PRONATOR_QUADRATUS},
}
_JOINTS = {
    ELBOW: {"mass": 1.57408, "length": 0.377477, "hangs": 1.0, "damping": 0.3}
    | {"rest_angle": math.radians(10), "low": math.radians(-5), "high": math.radians(135)},
    FOREARM: {
        "inertia": 0.0055,
        "damping": 0.2,
        "low": math.radians(-80),
        "high": math.radians(90),
    },
}

# A tuned parameter is OWNER.FIELD. Owners joined by + share the one value.
_PUBLISHED = {
    "biceps.optimal_length": (0.25, 0.35),
    "triceps.optimal_length": (0.25, 0.35),
    "biceps.max_force": (1000.0, 1500.0),
    "triceps.max_force": (1000.0, 1500.0),
    "biceps.stiffening": (1.0, 3.0),
    "biceps.gain": (1.0, 3.0),
    "biceps.torque_gain": (0.8, 1.9),
    "biceps+triceps.reach": (0.2, 0.35),
    "biceps.insertion": (0.01, 0.06),
    "triceps.insertion": (0.02, 0.06),
    "biceps+triceps.shape": (-1.0, 1.0),
    f"{ELBOW}.mass": (1.3, 1.6),
    f"{ELBOW}.length": (0.2, 0.45),
    "triceps.threshold": (0.02, 0.05),
    "supinator.gain": (1.0, 3.0),
    "pronator_teres.gain": (1.0, 3.0),
    "supinator.stiffening": (1.0, 3.0),
    "pronator_teres.stiffening": (1.0, 3.0),
    "supinator.max_force": (300.0, 600.0),
    "pronator_teres.max_force": (200.0, 400.0),
    "pronator_quadratus.max_force": (50.0, 200.0),
    "supinator.optimal_length": (0.010, 0.040),
    "pronator_teres.optimal_length": (0.020, 0.050),
    "pronator_quadratus.optimal_length": (0.010, 0.030),
    "supinator.insertion": (0.015, 0.020),
    "pronator_teres.insertion": (0.022, 0.027),
    "supinator.reach": (0.006, 0.010),
    "pronator_teres.reach": (0.030, 0.034),
}
# The extended form's starting values, where they differ, and then its bounds.
_EXTENDED_GAINS = {
    "biceps": 0.1,
    "triceps": 0.1,
    "supinator": 1.0,
    "pronator_teres": 0.4,
    "pronator_quadratus": 0.5,
}
_EXTENDED_JOINTS = {
    ELBOW: {"stiffness": 0.5, "damping": 0.5, "time_constant_s": 0.03, "delay_s": 0.02},
    FOREARM: {"stiffness": 0.5, "damping": 0.1, "time_constant_s": 0.03, "delay_s": 0.02},
}
_EXTENDED = {
    ELBOW: {"stiffness": (0.0, 4.0), "damping": (0.05, 4.0), "rest_angle": (-1.5, 1.5)},
    FOREARM: {"stiffness": (0.1, 2.0), "damping": (0.01, 0.5), "rest_angle": (-1.0, 1.0)},
}
_STOP_PLAY_RAD = math.radians(25.0)


def generic_records(
    joints: Sequence[str], channels: Sequence[str], form: str
) -> tuple[tuple[str, ...], Records, Records]:
    """Return the muscles' names and records, and the joints' records. The elbow comes first."""
    extended = form == "extended"
    muscles = {}
    for index, joint in enumerate(joints):
        for name in MUSCLES_OF[joint]:
            row = dict.fromkeys(MUSCLE.names or (), 0.0) | dict(
                zip(_COLUMNS, _ROWS[name], strict=True)
            )
            row |= _PARTICULARS[name] | {"joint": index, "passive_share": 1.0, "viscosity": 0.1}
            row["channel"] = channels.index(name) if name in channels else -1
            if extended:
                row |= {
                    "passive_share": 0.0,
                    "gain": _EXTENDED_GAINS[name],
                    "shape": -1.0,
                    "threshold": 0.01,
                }
            muscles[name] = row
    rows = {
        joint: dict.fromkeys(JOINT.names or (), 0.0)
        | _JOINTS[joint]
        | (_EXTENDED_JOINTS[joint] if extended else {})
        for joint in joints
    }
    return tuple(muscles), records_from(muscles, MUSCLE), records_from(rows, JOINT)


def published_bounds(owners: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Return Tao 2016's tuned parameters for these muscles and joints."""
    return {
        name: bounds
        for name, bounds in _PUBLISHED.items()
        if name.partition(".")[0].split("+")[0] in owners
    }


def extended_bounds(
    driven: Sequence[str], joints: Mapping[str, np.void], moving: bool
) -> dict[str, tuple[float, float]]:
    """Return the extended form's tuned parameters. Stops are fitted only if it is `moving`."""
    first = next(iter(joints))
    bounds = {f"{first}.delay_s": (0.0, MAX_DELAY_S), f"{first}.time_constant_s": (0.001, 0.3)}
    for name in driven:
        optimal = _ROWS[name][1]
        bounds[f"{name}.gain"] = 0.0, 8 * _EXTENDED_GAINS[name]
        bounds[f"{name}.shape"] = -10.0, 5.0
        bounds[f"{name}.threshold"] = 0.0, 0.6
        bounds[f"{name}.optimal_length"] = 0.7 * optimal, 1.4 * optimal
    for name, joint in joints.items():
        bounds |= {f"{name}.{field}": limits for field, limits in _EXTENDED[name].items()}
        for stop in ("low", "high") if moving else ():
            bounds[f"{name}.{stop}"] = joint[stop] - _STOP_PLAY_RAD, joint[stop] + _STOP_PLAY_RAD
    return bounds
