"""A limb's parameters against measured torques, for the tuners."""

from collections.abc import Callable, Sequence

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.muscle.activation import Dynamics, dynamics_at_rest, excite
from nmi_models.estimators.physiological.limb.muscles import Limb, Muscles, muscle_activation, pull
from nmi_models.estimators.physiological.limb.parameters import SHARED, LimbParameters
from nmi_models.model import Model, Recording
from nmi_models.tuning.adapters import RowByRow, robust_spread

_MAX_FRAMES = 3000  # neighbouring frames say much the same
_STEP = 1e-4  # of a parameter's range, for derivatives


class LimbObjective(RowByRow):
    """Torque errors on a regular subset of the frames. The geometry is computed once."""

    def __init__(
        self,
        parameters: LimbParameters,
        recordings: Sequence[Recording],
        as_model: Callable[[Limb], Model],
    ) -> None:
        self.parameters = parameters
        self.names, self.bounds = tuple(parameters.names), parameters.bounds
        self._as_model = as_model
        limb = parameters.limb(self.bounds.generic)
        usable = [np.flatnonzero(np.isfinite(r.targets).any(axis=1)) for r in recordings]
        stride = -(-sum(map(len, usable)) // _MAX_FRAMES)
        self._parts: list[tuple[Recording, Indices, Array, Array]] = []
        scored, arms, measured, stepped = [], [], [], 0
        for recording, rows in zip(recordings, (rows[::stride] for rows in usable), strict=True):
            if not len(rows):
                continue
            # An elastic tendon has a state, so every frame before a scored one must be stepped.
            frames = np.arange(rows[-1] + 1) if limb.elastic else rows.copy()
            lengths, moment_arms = limb.geometry.at(recording.inputs[: rows[-1] + 1])
            velocities = limb.rates_of(lengths, recording.rate_hz)
            self._parts.append((recording, frames, lengths[frames], velocities[frames]))
            scored.append(stepped + np.searchsorted(frames, rows))
            arms.append(moment_arms[rows])
            measured.append(recording.targets[rows])
            stepped += len(frames)
        self._scored, self._arms, self._stepped = np.concatenate(scored), np.vstack(arms), stepped
        targets = np.vstack(measured)
        self._known = np.isfinite(targets)
        self.measured = targets[self._known]
        spread = robust_spread(np.where(self._known.any(axis=0), targets, 0.0))
        self.spread = np.broadcast_to(spread, targets.shape)[self._known]

    def model(self, values: Array) -> Model:
        """Return the model of the limb with these values."""
        return self._as_model(self.parameters.limb(values))

    def predict(self, values: Array) -> Array:
        """Return the torques."""
        limb = self.parameters.limb(values)
        return np.asarray(self._torques(self._forces(limb, self._activations(limb)))[self._known])

    def jacobian(self, values: Array) -> Array:
        """Take one finite difference for each shared parameter and each family."""
        limb = self.parameters.limb(values)
        activations = self._activations(limb)
        forces = self._forces(limb, activations)
        steps = _STEP * (self.bounds.high - self.bounds.low)

        def change(columns: slice, excites: bool) -> Array:
            nudged = values.copy()
            nudged[columns] += steps[columns]
            other = self.parameters.limb(nudged)
            moved = self._forces(other, self._activations(other) if excites else activations)
            return np.asarray((moved - forces) / steps[columns.start])

        jacobian = np.empty((*self._known.shape, len(values)))
        for index in range(len(SHARED)):
            jacobian[..., index] = self._torques(change(slice(index, index + 1), True))
        # A muscle's parameters act on its own force alone, so a whole family is nudged at once.
        for family in self.parameters.families:
            slopes = change(family.columns, family.kind.startswith("synergy"))
            jacobian[..., family.columns] = (self._arms * slopes[:, None]) @ family.members
        return np.asarray(jacobian[self._known])

    def _activations(self, limb: Limb) -> list[Array]:
        activations = []
        for recording, frames, lengths, _ in self._parts:
            effort = recording.effort
            dynamics = dynamics_at_rest(
                limb.delay_s, limb.time_constant_s, recording.rate_hz, effort.shape[1]
            )
            activations.append(np.empty_like(lengths))
            _activate(dynamics, limb.weights, limb.shape, effort, frames, activations[-1])
        return activations

    def _forces(self, limb: Limb, activations: list[Array]) -> Array:
        muscles, forces, start = Muscles.of(limb), np.empty((self._stepped, len(limb.muscles))), 0
        for (recording, _, lengths, velocities), own in zip(self._parts, activations, strict=True):
            _contract(muscles, 1.0 / recording.rate_hz, lengths, velocities, own, forces[start:])
            start += len(lengths)
        return np.asarray(forces[self._scored])

    def _torques(self, forces: Array) -> Array:
        return np.asarray(np.einsum("fjm,fm->fj", self._arms, forces))


@kernel
def _activate(
    dynamics: Dynamics, weights: Array, shape: float, effort: Array, rows: Indices, out: Array
) -> None:
    frame = 0
    for row in range(len(rows)):
        while frame <= rows[row]:
            excite(dynamics, frame, effort[frame])
            frame += 1
        for muscle in range(len(weights)):
            out[row, muscle] = muscle_activation(weights[muscle], dynamics.excitation, shape)


@kernel
def _contract(
    muscles: Muscles, dt_s: float, length: Array, velocity: Array, activation: Array, out: Array
) -> None:
    for row in range(len(length)):
        for m in range(length.shape[1]):
            out[row, m] = pull(
                muscles, m, row == 0, dt_s, length[row, m], velocity[row, m], activation[row, m]
            )[0]
