"""A limb's parameters against measured torques, for the tuners."""

from collections.abc import Callable, Sequence

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.kernels.compiled import kernel
from nmi_models.biomechanics.muscle.activation import Dynamics, dynamics_at_rest, excite
from nmi_models.estimators.physiological.limb.muscles import Limb, Muscles, muscle_activation, pull
from nmi_models.estimators.physiological.limb.parameters import SHARED, LimbParameters
from nmi_models.estimators.physiological.limb.priors import Priors
from nmi_models.estimators.physiological.limb.start import extreme_lengths
from nmi_models.model import Model, Recording
from nmi_models.tuning.adapters import RowByRow, robust_spread

_MAX_FRAMES = 3000  # neighbouring frames say much the same
# An elastic tendon has a state, so it is fitted on runs of frames, each after a lead-in.
_RUN_S = 1.0
_LEAD_IN_S = 0.2
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, but keep step with no cycle of movement
_STEP = 1e-4  # of a parameter's range, for derivatives


class LimbObjective(RowByRow):
    """Torque errors on frames from all over the recordings. The geometry is computed once."""

    def __init__(
        self,
        parameters: LimbParameters,
        recordings: Sequence[Recording],
        as_model: Callable[[Limb], Model],
    ) -> None:
        self.parameters = parameters
        self.names, self.bounds = tuple(parameters.names), parameters.bounds
        self._as_model = as_model
        self._all = np.arange(len(parameters.generic.muscles))
        limb = parameters.limb(self.bounds.generic)
        usable = [np.flatnonzero(np.isfinite(r.targets).any(axis=1)) for r in recordings]
        share = _MAX_FRAMES / sum(map(len, usable))
        duration_s = sum(len(rows) / r.rate_hz for r, rows in zip(recordings, usable, strict=True))
        self._priors = Priors(parameters, extreme_lengths(limb, recordings), duration_s)
        self._parts: list[tuple[Recording, Indices, Array, Array]] = []
        scored, arms, measured, stepped = [], [], [], 0
        for recording, own in zip(recordings, usable, strict=True):
            if not len(own):
                continue
            rows, frames = _chosen(own, share, recording.rate_hz if limb.elastic else 0.0)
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
        forces = self._forces(limb, self._activations(limb, self._all), self._all)
        return np.asarray(self._torques(forces)[self._known])

    def departures(self, population: Array) -> Array:
        """Return those of the priors and of the fibre-length penalty."""
        return self._priors.departures(population, self.bounds.generic)

    def jacobian(self, values: Array) -> Array:
        """Take one finite difference for each shared parameter and each family."""
        limb = self.parameters.limb(values)
        activations = self._activations(limb, self._all)
        forces = self._forces(limb, activations, self._all)
        steps = _STEP * (self.bounds.high - self.bounds.low)

        def change(columns: slice, excites: bool, moving: Indices) -> Array:
            nudged = values.copy()
            nudged[columns] += steps[columns]
            other = self.parameters.limb(nudged)
            driving = self._activations(other, moving) if excites else activations
            slopes = (self._forces(other, driving, moving) - forces) / steps[columns.start]
            return np.asarray(slopes)

        jacobian = np.empty((*self._known.shape, len(values)))
        for index, name in enumerate(SHARED):
            slopes = change(slice(index, index + 1), name != "optimum_shift", self._all)
            jacobian[..., index] = self._torques(slopes)
        # A muscle's parameters act on its own force alone, so a whole family is nudged at once.
        for family in self.parameters.families:
            if family.kind == "strength":  # to which the force is proportional
                slopes = forces / np.maximum(family.members @ values[family.columns], 1e-9)
            else:
                members = np.flatnonzero(family.members.any(axis=1))
                slopes = change(family.columns, family.kind.startswith("synergy"), members)
            jacobian[..., family.columns] = (self._arms * slopes[:, None]) @ family.members
        return np.asarray(jacobian[self._known])

    def _activations(self, limb: Limb, which: Indices) -> list[Array]:
        activations = []
        for recording, frames, lengths, _ in self._parts:
            effort = recording.effort
            dynamics = dynamics_at_rest(
                limb.delay_s, limb.time_constant_s, recording.rate_hz, effort.shape[1]
            )
            activations.append(np.zeros_like(lengths))
            _activate(dynamics, limb.weights, limb.shape, effort, frames, which, activations[-1])
        return activations

    def _forces(self, limb: Limb, activations: list[Array], which: Indices) -> Array:
        """Return the forces on the scored frames: those of `which` muscles, and 0 for the rest."""
        muscles, forces, start = Muscles.of(limb), np.zeros((self._stepped, len(limb.muscles))), 0
        for part, own in zip(self._parts, activations, strict=True):
            recording, frames, lengths, velocities = part
            dt_s = 1.0 / recording.rate_hz
            _contract(muscles, dt_s, frames, lengths, velocities, own, which, forces[start:])
            start += len(frames)
        return np.asarray(forces[self._scored])

    def _torques(self, forces: Array) -> Array:
        return np.asarray(np.einsum("fjm,fm->fj", self._arms, forces))


def _chosen(usable: Indices, share: float, elastic_rate_hz: float) -> tuple[Indices, Indices]:
    """Return about this share of the usable frames, and all that must be stepped to score them."""
    runs = np.arange(len(usable)) // max(1, round(_RUN_S * elastic_rate_hz))
    rows = usable[runs * _GOLDEN % 1.0 < share]
    frames = np.unique(rows[:, None] - np.arange(round(_LEAD_IN_S * elastic_rate_hz) + 1))
    return rows, frames[frames >= 0]


@kernel
def _activate(
    dynamics: Dynamics,
    weights: Array,
    shape: float,
    effort: Array,
    rows: Indices,
    which: Indices,
    out: Array,
) -> None:
    frame = 0
    for row in range(len(rows)):
        while frame <= rows[row]:
            excite(dynamics, frame, effort[frame])
            frame += 1
        for muscle in which:
            out[row, muscle] = muscle_activation(weights[muscle], dynamics.excitation, shape)


@kernel
def _contract(
    muscles: Muscles,
    dt_s: float,
    frames: Indices,
    length: Array,
    velocity: Array,
    activation: Array,
    which: Indices,
    out: Array,
) -> None:
    for row in range(len(frames)):
        first = row == 0 or frames[row] > frames[row - 1] + 1
        for m in which:
            out[row, m] = pull(
                muscles, m, first, dt_s, length[row, m], velocity[row, m], activation[row, m]
            )[0]
