"""Where a limb's lengths and moment arms come from: splines over angles, or the trial itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.names import muscle_name
from nmi_common.signals import kind_of, name_of
from nmi_models.biomechanics.geometry.paths import MusclePaths
from nmi_models.model import Wiring


@dataclass(frozen=True)
class SplineGeometry:
    """The model's inputs are the angles of the paths' joints."""

    paths: MusclePaths
    torque_joints: tuple[int, ...]

    @classmethod
    def of(cls, paths: MusclePaths, wiring: Wiring) -> "SplineGeometry":
        """Find the target joints among the inputs."""
        return cls(paths, tuple(wiring.inputs.index(f"angle/{name_of(t)}") for t in wiring.targets))

    def at(self, inputs: Array) -> tuple[Array, Array]:
        """Return lengths (frames, muscles) and moment arms (frames, target joints, muscles)."""
        lengths, arms = self.paths.at(inputs)
        return lengths, np.ascontiguousarray(arms[:, list(self.torque_joints)])


@dataclass(frozen=True)
class TrialGeometry:
    """The model's inputs are `length/MUSCLE` and `moment_arm/JOINT/MUSCLE` columns."""

    length_columns: Indices
    arm_columns: Indices  # (target joints, muscles); -1 where the muscle does not cross

    @classmethod
    def of(cls, muscles: Sequence[str], wiring: Wiring) -> "TrialGeometry":
        """Find each muscle's columns among the inputs."""
        places = {geometry_key(column): index for index, column in enumerate(wiring.inputs)}
        # A profile may be older than an alias, and release 0.1 took `pect` for the pectoralis.
        earlier = {"pectoralis": "pectineus"} if ("", "pectineus") in places else {}
        muscles = [earlier.get(muscle) or muscle_name(muscle) for muscle in muscles]
        arms = [
            [places.get((name_of(t), muscle), -1) for muscle in muscles] for t in wiring.targets
        ]
        return cls(np.array([places["", muscle] for muscle in muscles]), np.array(arms))

    def at(self, inputs: Array) -> tuple[Array, Array]:
        """Return lengths (frames, muscles) and moment arms (frames, target joints, muscles)."""
        arms = inputs.take(self.arm_columns, axis=1) * (self.arm_columns >= 0)
        return inputs.take(self.length_columns, axis=1), arms


def geometry_key(column: str) -> tuple[str, str]:
    """Return the joint, empty for a length, and the muscle that a geometry column is about."""
    joint, _, muscle = name_of(column).rpartition("/")
    return joint, muscle_name(muscle)


def geometry_columns(columns: Sequence[str]) -> dict[tuple[str, str], str]:
    """Return those columns that are geometry, by `geometry_key`."""
    return {geometry_key(c): c for c in columns if kind_of(c) in ("length", "moment_arm")}


def restore_geometry(
    stored: Mapping[str, Any] | None, muscles: Sequence[str], wiring: Wiring
) -> SplineGeometry | TrialGeometry:
    """Rebuild from a profile's paths, if it has any."""
    if stored is None:
        return TrialGeometry.of(muscles, wiring)
    paths = MusclePaths.restore(stored)
    if paths.packed().moment_arm.shape != (len(wiring.inputs), len(muscles)):
        raise ValueError("the splines do not fit the muscles and joints")
    return SplineGeometry.of(paths, wiring)
