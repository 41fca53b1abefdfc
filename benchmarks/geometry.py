"""The splines against OpenSim, on the same model, muscles and poses."""

import importlib.util
import time
from pathlib import Path

import numpy as np

from benchmarks.results import DATA, Row
from nmi_common.arrays import Array
from nmi_models.biomechanics.geometry.osim import quiet_opensim
from nmi_models.biomechanics.geometry.paths import MusclePaths
from nmi_models.biomechanics.geometry.sides import project_names
from nmi_models.biomechanics.geometry.subjects import SubjectOptions, load_subject

_MODEL = DATA / "gait-twente" / "gait2392.osim"
_WHAT = "geometry: lengths and moment arms, against OpenSim"
_TIMES_FASTER = 200
_POSES = 50
# The coordinate of gait2392 behind each joint, and its sign.
COORDINATES = {
    "hip_flexion": ("hip_flexion_r", 1.0),
    "hip_adduction": ("hip_adduction_r", 1.0),
    "hip_rotation": ("hip_rotation_r", 1.0),
    "knee_flexion": ("knee_angle_r", -1.0),
    "ankle_dorsiflexion": ("ankle_angle_r", 1.0),
    "subtalar_inversion": ("subtalar_angle_r", 1.0),
}


def measure() -> list[Row]:
    """Time one pose of the leg. OpenSim is asked only for the joints that a muscle crosses."""
    target = f"{_TIMES_FASTER} times faster"
    if not (importlib.util.find_spec("opensim") and _MODEL.is_file()):
        return [Row(_WHAT, "not run", target, "-", "needs opensim, and gait2392 under NMI_DATA")]
    anatomy, joints = load_subject(SubjectOptions(subject=str(_MODEL))), list(COORDINATES)
    crossed = {m: [j for j in anatomy.spanned_joints(m) if j in joints] for m in anatomy.muscles}
    crossed = {muscle: own for muscle, own in crossed.items() if own}
    paths = MusclePaths.fit(anatomy, list(crossed), joints)
    angles = np.random.default_rng(0).uniform(*paths.ranges.T, (_POSES * 100, len(joints)))
    paths.at(angles[:1])
    start = time.process_time()
    paths.at(angles)
    ours = (time.process_time() - start) / len(angles)
    baseline = ask_opensim(_MODEL, crossed, angles[:_POSES])[2] / _POSES
    return [
        Row(
            _WHAT,
            f"{baseline / ours:.0f} times faster: {ours * 1e6:.3g} µs a pose",
            target,
            "yes" if baseline / ours >= _TIMES_FASTER else "NO",
            f"{baseline * 1e3:.3g} ms: OpenSim from Python, {len(crossed)} muscles",
        )
    ]


def ask_opensim(
    gait2392: Path, crossed: dict[str, list[str]], angles: Array
) -> tuple[Array, Array, float]:
    """Return what `MusclePaths.at` does but from OpenSim's own solver, and its CPU time in s."""
    model = quiet_opensim().Model(str(gait2392))
    state = model.initSystem()
    names = project_names((muscle.getName() for muscle in model.getMuscles()), "right")
    muscles = [model.getMuscles().get(names[name]) for name in crossed]
    coordinates = [model.getCoordinateSet().get(name) for name, _ in COORDINATES.values()]
    signs = np.array([sign for _, sign in COORDINATES.values()])
    axes = [[list(COORDINATES).index(joint) for joint in own] for own in crossed.values()]
    lengths = np.zeros((len(angles), len(muscles)))
    arms = np.zeros((*angles.shape, len(muscles)))
    start = time.process_time()
    for pose, values in enumerate((angles * signs).tolist()):
        for coordinate, value in zip(coordinates, values, strict=True):
            coordinate.setValue(state, value, False)
        model.realizePosition(state)
        for index, muscle in enumerate(muscles):
            lengths[pose, index] = muscle.getLength(state)
            for axis in axes[index]:
                arms[pose, axis, index] = muscle.computeMomentArm(state, coordinates[axis])
    return lengths, arms * signs[:, None], time.process_time() - start
