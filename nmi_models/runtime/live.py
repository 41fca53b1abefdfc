"""A profile on live data: angles by time, validity, and a change of profile without a step."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.signals import Block, JointReading, Problem, Stream, name_of
from nmi_emg.amplitude import settling_time_s
from nmi_emg.settings import AdaptSettings
from nmi_emg.timing import StreamWatch
from nmi_models.profile import Profile
from nmi_models.runtime.adapting import FatigueWatch, Losses
from nmi_models.runtime.live_inputs import LiveInputs
from nmi_models.runtime.pipeline import Pipeline

REVIEW_PERIOD_S = 0.25
_MODEL_SETTLING_S = 0.3
_CROSSFADE_S = 0.5
_SUPPORT_PER_S = 1.0
_NO_PROFILE = Problem("no_profile", "no profile is loaded: calibrate, or give --profile")


@dataclass(slots=True)
class Outcome:
    """The newest frame's outputs under their column names, and why not to act on them, if so."""

    time_s: float
    columns: tuple[str, ...]
    values: Array
    problem: Problem | None
    support: float = 1.0  # the share of its assistance that the robot should give


class _Session:
    """One profile following the live stream."""

    def __init__(self, profile: Profile, losses: Losses, max_delay_s: float) -> None:
        self.profile = profile
        self.channels = profile.model.wiring.channels
        self.lost: list[str] = []
        self._losses = losses
        self._applied: frozenset[str] | None = None
        self.settled_for_s = -math.inf
        self._columns = profile.model.outputs
        self.inputs = LiveInputs(profile.model.wiring.inputs, max_delay_s)
        self._stream: Stream | None = None
        self._pipeline: Pipeline | Problem = _NO_PROFILE
        self._next_index = 0

    def process(self, block: Block) -> Outcome | None:
        if block.stream != self._stream or block.first_index < self._next_index:
            self._restart(block.stream)
        self._next_index = block.first_index + len(block.samples)
        if isinstance(self._pipeline, Problem):
            return Outcome(block.time_s, (), np.empty(0), self._pipeline)
        if self._applied is not self._losses.channels:
            self._applied = self._losses.channels
            self.lost = [name for name in self.channels if name in self._applied]
            self._pipeline.do_without(self.lost)
        rows = self._pipeline.process(block, self.inputs)
        self.settled_for_s += len(block.samples) / block.stream.rate_hz
        if not len(rows.time):
            return None
        time_s = float(rows.time[-1])
        return Outcome(
            time_s, self._columns, rows.values[-1], self._problem(time_s, rows.values[-1])
        )

    def unhealthy(self) -> dict[str, Problem]:
        return {} if isinstance(self._pipeline, Problem) else self._pipeline.health.problems()

    def trim(self, gains: Array) -> None:
        if not isinstance(self._pipeline, Problem):
            self._pipeline.trim(gains)

    def _restart(self, stream: Stream) -> None:
        front_end = self.profile.front_end
        self._stream, self._applied = stream, None
        self.settled_for_s = -_MODEL_SETTLING_S - settling_time_s(
            front_end.settings, front_end.kind
        )
        try:
            self._pipeline = Pipeline(self.profile, stream)
        except NmiError as error:
            self._pipeline = Problem("profile_mismatch", str(error))
            self.settled_for_s = math.inf

    def _problem(self, time_s: float, values: Array) -> Problem | None:
        if unhealthy := self.unhealthy():
            failed = {name: why for name, why in unhealthy.items() if name not in self.lost}
            if failed and not self._losses.ride_through(failed, self.channels):
                return next(iter(failed.values()))
        if len(self.lost) == len(self.channels):
            return Problem("profile_mismatch", "`without` leaves the profile no channel")
        if not math.isfinite(values.sum()):
            return Problem("non_finite", "the model gave a value that is not a number")
        if stale := self.inputs.problem(time_s):
            return stale
        if self.settled_for_s < 0:
            return Problem("settling", "the filters are settling")
        return None


class LiveEstimator:
    """Turns each block into an outcome, with or without a profile."""

    def __init__(self, settings: AdaptSettings | None = None) -> None:
        self._settings = settings or AdaptSettings()
        self._losses, self._fatigue = Losses(self._settings), FatigueWatch(self._settings)
        self._support = 1.0
        self.timing = StreamWatch(self._settings.max_delay_s)
        self.refusal: Problem | None = None  # why the last new profile was dropped, if it was
        self._current: _Session | None = None
        self._next: _Session | None = None

    def use(self, profile: Profile) -> None:
        """Take up a profile. It settles beside the present one, then fades in if it works."""
        self.refusal = None
        session = _Session(profile, self._losses, self._settings.max_delay_s)
        if self._current is None:
            self._current = session
        else:
            self._next = session

    def do_without(self, names: Sequence[str], channels: Sequence[str] = ()) -> None:
        """Do without exactly these channels: of the profile, or of `channels` if there is none."""
        self._losses.choose(names, self._current.channels if self._current else channels)

    def review(self) -> None:
        """Look for fatigue in the blocks since the last call. Call it every `REVIEW_PERIOD_S`."""
        if session := self._current:
            gains = self._fatigue.review(session.profile, {*session.unhealthy(), *session.lost})
            if gains is not None:
                session.trim(gains)

    def warnings(self) -> list[str]:
        """Return what the user should know, though it is no reason to stop."""
        lost = self.lost()
        share = self._settings.reduced_support ** len(lost)
        found = [f"without {', '.join(lost)}: {share:.0%} assistance"] if lost else []
        tired = self._fatigue.tracker.warnings() if self._fatigue.tracker else {}
        return found + [words for name, words in tired.items() if name not in lost]

    def lost(self) -> list[str]:
        """Return the profile's channels that are being filled from the others."""
        return self._current.lost if self._current else []

    def fatigue(self) -> dict[str, float]:
        """Return each channel's median frequency, amplitude and gain, as far as they are known."""
        return self._fatigue.tracker.figures() if self._fatigue.tracker else {}

    def observe(self, reading: JointReading) -> None:
        """Note joint angles."""
        for session in (self._current, self._next):
            if session:
                session.inputs.observe(reading)

    def observe_block(self, block: Block) -> None:
        """Note what else is measured, such as foot switches."""
        for session in (self._current, self._next):
            if session:
                session.inputs.observe_block(block)

    def channels(self) -> dict[str, str]:
        """Return `ok`, or the cause of its problem, for each channel of the profile."""
        if self._current is None:
            return {}
        causes = {name: problem.cause for name, problem in self._current.unhealthy().items()}
        return dict.fromkeys(self._current.profile.model.wiring.channels, "ok") | causes

    def process(self, block: Block, now_s: float) -> Outcome | None:
        """Return a block's outcome, or None if it completed no frame. `now_s` is steady time."""
        problem = self.timing.check(block, now_s)
        outcome = self._estimate(block)
        self._fatigue.waiting.append(block)
        if (wanted := self._settings.reduced_support ** len(self.lost())) != self._support:
            step = _SUPPORT_PER_S * len(block.samples) / block.stream.rate_hz
            self._support = min(max(wanted, self._support - step), self._support + step)
        if outcome:
            outcome.problem, outcome.support = problem or outcome.problem, self._support
        return outcome

    def _estimate(self, block: Block) -> Outcome | None:
        if self._current is None:
            return Outcome(block.time_s, (), np.empty(0), _NO_PROFILE)
        old = self._current.process(block)
        if self._next is None:
            return old
        new = self._next.process(block)
        share = self._next.settled_for_s / _CROSSFADE_S
        if share > 0.0 and new and new.problem and old and not old.problem:
            self.refusal, self._next = new.problem, None
            return old
        if share >= 1.0 or (old and old.problem):
            self._current, self._next = self._next, None
            return new
        if old and new and share > 0.0:
            for index, column in enumerate(old.columns):
                # A joint that the new profile does not drive fades out.
                goal = new.values[new.columns.index(column)] if column in new.columns else 0.0
                old.values[index] += share * (goal - old.values[index])
        return old


def with_live_options(profile: Profile, model_name: str, options: Mapping[str, Any]) -> Profile:
    """Apply the live options of a setup's model, if the profile is of that model or holds it."""
    if model_name not in (profile.model_name, profile.model.holds):
        return profile
    return dataclasses.replace(profile, model=profile.model.adjusted(options))


def warm_up(profile: Profile) -> None:
    """Load or compile every kernel that the profile will use, so that no live block waits."""
    front_end, wiring = profile.front_end, profile.model.wiring
    stream = Stream(front_end.kind, wiring.channels, front_end.rate_hz)
    estimator = LiveEstimator()
    estimator.use(profile)
    joints = tuple(map(name_of, wiring.inputs))
    estimator.observe(JointReading(0.0, joints, (0.0,) * len(joints)))
    estimator.process(Block(stream, 0.0, 0, np.zeros((100, len(wiring.channels)))), 0.0)
    Pipeline(profile, stream).do_without(wiring.channels[:1])  # imports the fill's solver
