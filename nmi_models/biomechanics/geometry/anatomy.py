"""The project's anatomy format: bodies on joints, and muscles along waypoints on those bodies."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from nmi_common import params
from nmi_common.arrays import Array, Records
from nmi_common.errors import NmiError, suggest
from nmi_common.params import REQUIRED, param
from nmi_common.storage.yaml_files import read_yaml
from nmi_models.biomechanics.geometry.waypoints import Body, Poses, Slide, Waypoint
from nmi_models.biomechanics.muscle.hill import MUSCLE, Tissue, generic_tissue


@dataclass(frozen=True)
class Joint:
    """The grid on which a joint's splines are fitted."""

    range_deg: tuple[float, float] = param(REQUIRED, "Outside this, the angle is clamped.")
    nodes: int = param(10, "Spline nodes over the range.", at_least=4, at_most=200)

    def __post_init__(self) -> None:
        if self.range_deg[0] >= self.range_deg[1]:
            raise NmiError("range_deg must go from low to high.")


@dataclass(frozen=True)
class Muscle:
    """One muscle-tendon unit."""

    channels: tuple[str, ...] = param(REQUIRED, "It follows the mean of those that are measured.")
    max_force: float = param(REQUIRED, "Maximum isometric force, N.", above=0.0)
    optimal_fiber_length: float = param(REQUIRED, "m.", above=0.0)
    tendon_slack_length: float = param(REQUIRED, "m.", at_least=0.0)
    pennation_deg: float = param(REQUIRED, "At the optimal length.", at_least=0.0, at_most=80.0)
    path: tuple[Waypoint, ...] = param(REQUIRED, "From origin to insertion.")
    max_velocity: float | None = param(
        None, "Optimal fibre lengths a second, if not the usual.", above=0.0
    )
    damping: float | None = param(
        None, "Of the maximum force at the maximum velocity, if not the usual.", at_least=0.0
    )
    weights: Mapping[str, float] | None = None  # by channel, where a map replaces `channels`
    crosses: tuple[str, ...] | None = None  # its joints, where no path tells them
    switches_at: tuple[tuple[str, float], ...] = ()  # likewise, for `switches`

    def __post_init__(self) -> None:
        if self.crosses is None and (len(self.path) < 2 or self.path[0].when_deg):
            raise NmiError("path needs two waypoints or more, and the first is always present.")

    def switches(self) -> list[tuple[str, float]]:
        """Return each joint and angle (rad) at which a waypoint comes or goes."""
        edges = [
            (joint, math.radians(degrees))
            for point in self.path
            for joint, within in point.when_deg.items()
            for degrees in within
        ]
        return sorted({*edges, *self.switches_at})


@dataclass(frozen=True)
class Anatomy:
    """A limb."""

    joints: Mapping[str, Joint] = param(REQUIRED, "Named for their positive direction.")
    bodies: Mapping[str, Body] = param(REQUIRED, "Parents before their children.")
    muscles: Mapping[str, Muscle] = param(REQUIRED, "By name.")
    height_m: float = param(1.8, "Of the person whom the figures describe.", above=0.0)
    mass_kg: float = param(75.0, "Likewise.", above=0.0)
    notes: tuple[str, ...] = ()  # what was assumed in reading it
    own_tissue: Tissue | None = None
    own_lengths: Callable[[Sequence[str], Mapping[str, Array]], Array] | None = None
    # The moment arms about one joint that the subject's own software gives, shaped as the lengths.
    own_moment_arms: Callable[[Sequence[str], Mapping[str, Array], str], Array] | None = None
    # Each muscle's and joint's name in the subject's file, and the sign of its direction there.
    own_names: Mapping[str, tuple[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        earlier: list[str] = []
        for name, body in self.bodies.items():
            if body.parent is not None and body.parent not in earlier:
                raise NmiError(
                    f"bodies: {name}: its parent {body.parent} must be listed before it."
                )
            self._check_joints(f"bodies: {name}", [*body.axes], body.slide, body.turn)
            earlier.append(name)
        for name, muscle in self.muscles.items():
            for point in muscle.path:
                if point.body not in earlier:
                    raise NmiError(f"{name}: no body {point.body}. {suggest(point.body, earlier)}")
                self._check_joints(f"muscles: {name}", [*point.when_deg], point.slide)

    def spanned_joints(self, muscle: str) -> tuple[str, ...]:
        """Return the joints that a muscle crosses."""
        if (known := self.muscles[muscle].crosses) is not None:
            return known
        chains = [self._joints_to_root(point.body) for point in self.muscles[muscle].path]
        crossed = set.union(*chains) - set.intersection(*chains)
        return tuple(joint for joint in self.joints if joint in crossed)

    def lengths(self, muscles: Sequence[str], angles: Mapping[str, Array]) -> Array:
        """Return exact lengths in metres, shaped (poses, muscles). Other joints are at zero."""
        if self.own_lengths:
            return self.own_lengths(muscles, angles)
        poses = Poses(self.bodies, {joint: angles.get(joint, np.zeros(1)) for joint in self.joints})
        return np.column_stack([poses.length(self.muscles[muscle].path) for muscle in muscles])

    def tissue(self) -> Tissue:
        """Return the subject's curves and damping, or else the generic ones."""
        return self.own_tissue or generic_tissue()

    def hill_muscles(self, names: Sequence[str]) -> Records:
        """Return the named muscles as records of `hill.MUSCLE`."""
        tissue = self.tissue()
        rows = [
            (
                m.max_force,
                m.optimal_fiber_length,
                m.tendon_slack_length,
                np.sin(np.radians(m.pennation_deg)),
                0.0 if m.max_velocity is None else m.max_velocity - tissue.max_velocity,
                0.0 if m.damping is None else m.damping - tissue.damping,
            )
            for m in (self.muscles[name] for name in names)
        ]
        return np.array(rows, MUSCLE)

    def _joints_to_root(self, name: str | None) -> set[str]:
        if name is None:
            return set()
        return set(self.bodies[name].axes) | self._joints_to_root(self.bodies[name].parent)

    def _check_joints(self, where: str, joints: list[str], *tables: Slide | None) -> None:
        for joint in joints + [table.joint for table in tables if table]:
            if joint not in self.joints:
                raise NmiError(f"{where}: no joint {joint}. {suggest(joint, self.joints)}")


def load_anatomy(name_or_path: str) -> Anatomy:
    """Load an anatomy that ships with nmi by its name, or any other by its path."""
    shipped = {path.stem: path for path in Path(__file__).parent.glob("*.yaml")}
    path = shipped.get(name_or_path, Path(name_or_path))
    if not path.is_file():
        raise NmiError(f"{path} is neither an anatomy nor a file. {suggest(path.name, shipped)}")
    return _load(path, path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=4)
def _load(path: Path, _modified_ns: int) -> Anatomy:
    return params.load(Anatomy, read_yaml(path), str(path))
