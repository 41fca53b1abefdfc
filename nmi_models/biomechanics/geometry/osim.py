"""An OpenSim model as an anatomy. OpenSim itself gives the lengths, so wrapping is included."""

import graphlib
import math
import os
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nmi_common import params
from nmi_common.arrays import Array
from nmi_common.errors import NmiError, argument
from nmi_common.extras import require
from nmi_common.names import split_side
from nmi_common.storage.files import read_text
from nmi_common.storage.xml_files import check_xml
from nmi_emg.formats.opensim import JOINTS
from nmi_models.biomechanics.geometry.anatomy import Anatomy, Joint, Muscle
from nmi_models.biomechanics.geometry.sides import (
    MissingSideError,
    default_channels,
    on_side,
    project_names,
)

_NODE_SPACING_DEG = 10.0
_NODES = (5, 19)
_LEAST_RANGE = 0.25  # of a joint's usual one
_CROSSING_M = 1e-5  # a change of length that is more than a solver's noise


class _Coordinate(NamedTuple):
    handle: Any
    sign: float  # of the model's coordinate, in the joint's positive direction


class _Coupling(NamedTuple):
    dependent: Any
    independent: list[Any]
    function: Any
    scale: float


def quiet_opensim() -> Any:
    """Import OpenSim, which then neither prints nor leaves an opensim.log behind."""
    library_path = os.environ.get("LD_LIBRARY_PATH")
    opensim = require("opensim", "opensim", "Reading an .osim model")
    if library_path is not None:  # the import replaces it, and child processes would then lose ROS
        os.environ["LD_LIBRARY_PATH"] = library_path
    opensim.Logger.removeFileSink()
    opensim.Logger.setLevelString("Off")
    return opensim


def read_osim(path: Path, side: str, generic: Anatomy) -> Anatomy:
    """Return one side of a model. A joint that `generic` has keeps within its range and nodes."""
    model = _Model(path, side)
    grids = {name: _grid(c, generic.joints.get(name)) for name, c in model.coordinates.items()}
    crossed = model.crossings(grids)
    muscles = {
        name: params.load(
            Muscle,
            {
                "channels": default_channels(generic, name),
                "max_force": muscle.getMaxIsometricForce(),
                "optimal_fiber_length": muscle.getOptimalFiberLength(),
                "tendon_slack_length": muscle.getTendonSlackLength(),
                "pennation_deg": math.degrees(muscle.getPennationAngleAtOptimalFiberLength()),
                "max_velocity": muscle.getMaxContractionVelocity(),
                "path": (),
            },
            f"{path}: {muscle.getName()}",
            crosses=crossed[name],
            switches_at=model.switches(name),
        )
        for name, muscle in model.muscles.items()
        if crossed[name]
    }
    if not muscles:
        raise MissingSideError(
            f"{path} has no muscle across a free joint of the {side} side. See {argument('side')}."
        )
    joints = {j: grid for j, grid in grids.items() if any(j in js for js in crossed.values())}
    notes = (f"{path.name}: {len(muscles)} {side} muscles, with their own paths.", *model.notes)
    own_names = {name: (muscle.getName(), 1.0) for name, muscle in model.muscles.items()}
    own_names |= {name: (c.handle.getName(), c.sign) for name, c in model.coordinates.items()}
    return replace(
        generic,
        joints=joints,
        bodies={},
        muscles=muscles,
        notes=notes,
        own_lengths=model.lengths,
        own_moment_arms=model.moment_arms,
        own_names=own_names,
    )


def _grid(coordinate: _Coordinate, usual: Joint | None) -> Joint:
    limits = coordinate.handle.getRangeMin(), coordinate.handle.getRangeMax()
    low, high = sorted(round(math.degrees(coordinate.sign * limit), 3) for limit in limits)
    if usual and not coordinate.handle.getDefaultClamped():
        # Such a range binds nothing in OpenSim, so one that misses most postures is a leftover.
        shared = min(high, usual.range_deg[1]) - max(low, usual.range_deg[0])
        if shared < _LEAST_RANGE * np.ptp(usual.range_deg):
            return usual
    # Models often allow far more than a person can do, which would spread the nodes thin.
    if usual and low < usual.range_deg[1] and usual.range_deg[0] < high:
        return Joint((max(low, usual.range_deg[0]), min(high, usual.range_deg[1])), usual.nodes)
    low, high = max(low, -180.0), min(high, 180.0)
    return Joint((low, high), int(np.clip(round((high - low) / _NODE_SPACING_DEG) + 1, *_NODES)))


class _Model:
    """One side's free coordinates and muscles, under the project's names."""

    def __init__(self, path: Path, side: str) -> None:
        check_xml(read_text(path), path)
        self._opensim = opensim = quiet_opensim()
        try:
            self._model = model = opensim.Model(str(path))
            self._state = model.initSystem()
        except RuntimeError as error:
            cause = " ".join(re.sub(r"^std::exception in '.*?':", "", str(error)).split())
            raise NmiError(f"{path}: OpenSim cannot load it: {cause:.300}") from None
        self._lock = threading.Lock()  # there is one state to pose
        self.notes: list[str] = []
        self._couplings: list[_Coupling] = []
        self._assembles = False
        self._find_constraints()
        self.coordinates = self._free_coordinates(side)
        acting = {
            muscle.getName(): muscle
            for muscle in _items(model.getMuscles())
            if muscle.get_appliesForce()
        }
        self.muscles = {name: acting[own] for name, own in project_names(acting, side).items()}

    def lengths(self, muscles: Sequence[str], angles: Mapping[str, Array]) -> Array:
        """Return lengths in metres, shaped (poses, muscles). Other joints are at zero."""
        return self._measure(muscles, angles, lambda muscle: muscle.getLength(self._state))

    def moment_arms(self, muscles: Sequence[str], angles: Mapping[str, Array], joint: str) -> Array:
        """Return OpenSim's moment arms about a joint in metres, shaped (poses, muscles)."""
        handle, sign = self.coordinates[joint]
        return self._measure(
            muscles, angles, lambda muscle: sign * muscle.computeMomentArm(self._state, handle)
        )

    def _measure(
        self, muscles: Sequence[str], angles: Mapping[str, Array], read: Callable[[Any], float]
    ) -> Array:
        handles = [self.muscles[name] for name in muscles]
        moved = [self.coordinates[joint] for joint in angles]
        columns = np.broadcast_arrays(np.zeros(1), *angles.values())
        poses = np.column_stack(columns)[:, 1:] * [coordinate.sign for coordinate in moved]
        state, rows = self._state, []
        with self._lock:
            for coordinate in self.coordinates.values():
                coordinate.handle.setValue(state, 0.0, False)
            held = [0.0] * len(moved)
            for pose in poses.tolist():
                for coordinate, value, before in zip(moved, pose, held, strict=True):
                    if value != before or self._assembles:
                        coordinate.handle.setValue(state, value, False)
                held = pose
                self._settle()
                rows.append([read(handle) for handle in handles])
        return np.array(rows)

    def crossings(self, grids: Mapping[str, Joint]) -> dict[str, tuple[str, ...]]:
        """Return the joints that change each muscle's length, which also sees coupled bodies."""
        names = list(self.muscles)
        moves = {}
        for joint, grid in grids.items():
            sweep = self.lengths(names, {joint: np.radians(np.linspace(*grid.range_deg, 5))})
            moves[joint] = np.ptp(sweep, axis=0) > _CROSSING_M
        return {name: tuple(j for j in grids if moves[j][i]) for i, name in enumerate(names)}

    def switches(self, muscle: str) -> tuple[tuple[str, float], ...]:
        """Return each joint and angle (rad) at which one of a muscle's path points switches."""
        try:
            points = _items(self.muscles[muscle].getGeometryPath().getPathPointSet())
        except RuntimeError:  # the path is a fitted function, which has no points
            return ()
        return tuple(
            (joint, coordinate.sign * point.get_range(end))
            for point in map(self._opensim.ConditionalPathPoint.safeDownCast, points)
            if point is not None and point.hasCoordinate()
            for joint, coordinate in self.coordinates.items()
            if coordinate.handle.getName() == point.getCoordinate().getName()
            for end in (0, 1)
        )

    def _settle(self) -> None:
        """Satisfy the constraints. A coupling's own function is exact, and faster than assembly."""
        state = self._state
        for dependent, independent, function, scale in self._couplings:
            values = self._opensim.Vector([source.getValue(state) for source in independent])
            dependent.setValue(state, scale * function.calcValue(values), False)
        if self._assembles:
            self._model.assemble(state)
        self._model.realizePosition(state)

    def _find_constraints(self) -> None:
        coordinates = self._model.getCoordinateSet()
        couplings: dict[str, _Coupling] = {}
        sources: dict[str, list[str]] = {}
        for constraint in _items(self._model.getConstraintSet()):
            if not constraint.get_isEnforced():
                continue
            coupler = self._opensim.CoordinateCouplerConstraint.safeDownCast(constraint)
            if coupler is None:
                self._assembles = True
                continue
            name = coupler.getDependentCoordinateName()
            sources[name] = _items(coupler.getIndependentCoordinateNames())
            scale = coupler.getPropertyByName("scale_factor")  # Python has no getter for it
            couplings[name] = _Coupling(
                coordinates.get(name),
                [coordinates.get(source) for source in sources[name]],
                coupler.getFunction(),
                self._opensim.PropertyHelper.getValueDouble(scale),
            )
        try:  # a coordinate may follow one that follows another
            order = list(graphlib.TopologicalSorter(sources).static_order())
        except graphlib.CycleError:
            order, self._assembles = list(couplings), True
        self._couplings = [couplings[name] for name in order if name in couplings]

    def _free_coordinates(self, side: str) -> dict[str, _Coordinate]:
        dependent = {coupling.dependent.getName() for coupling in self._couplings}
        free, locked = {}, []
        for handle in _items(self._model.getCoordinateSet()):
            name = handle.getName()
            slides = handle.getMotionType() == self._opensim.Coordinate.Translational
            if slides or name in dependent or not on_side(name, side):
                continue
            if handle.getLocked(self._state) or handle.getRangeMin() >= handle.getRangeMax():
                locked.append(name)
                continue
            plain = split_side(name)[0].lower()
            sign = self._knee_sign(handle) if plain == "knee_angle" else 1.0
            free[JOINTS.get(plain, plain)] = _Coordinate(handle, sign)
        if locked:
            self.notes.append(f"Locked in the model, so held there: {', '.join(locked)}.")
        return free

    def _knee_sign(self, handle: Any) -> float:
        """Flexion swings the shank backwards: to the thigh's -x, by OpenSim's convention."""
        joint, down = handle.getJoint(), self._opensim.Vec3(0, -1, 0)
        thigh, shank = joint.getParentFrame().findBaseFrame(), joint.getChildFrame().findBaseFrame()
        forward = []
        for angle in (-0.2, 0.2):
            handle.setValue(self._state, angle, False)
            self._model.realizePosition(self._state)
            forward.append(shank.expressVectorInAnotherFrame(self._state, down, thigh).get(0))
        flexes = forward[1] < forward[0]
        words = "positive in flexion" if flexes else "negative in flexion, so it was flipped"
        self.notes.append(f"The model's {handle.getName()} is {words}.")
        return 1.0 if flexes else -1.0


def _items(collection: Any) -> list[Any]:
    return [collection.get(index) for index in range(collection.getSize())]
