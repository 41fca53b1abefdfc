"""`switched`: one linear system per segment of the task, switched by its clock (Huang 2020)."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.notes import note
from nmi_common.params import param
from nmi_models.estimators.dynamic.base import STEP_S, Run
from nmi_models.estimators.dynamic.bumpless import cycle_radius, output_form, shared_form
from nmi_models.estimators.dynamic.clock import (
    TASK_TIME,
    Clock,
    ClockedDecoder,
    ClockedOptions,
    parts_of,
    task_period,
)
from nmi_models.estimators.dynamic.cva import window_starts
from nmi_models.estimators.dynamic.linear import Bank, Simulator, bank_of, restored_bank
from nmi_models.estimators.dynamic.refit import Candidate, candidates
from nmi_models.model import Estimator, Job

_RIDGES = (1e-4, 1e-1)
_FEWEST_WINDOWS = 150
# Passes through a segment that earn it a submodel. More where nothing says that the task repeats.
_FEWEST_PASSES = 0.6
_FEWEST_GUESSED_PASSES = 1.5
_MOST_SWING = 1.5  # the switched system's RMS error, over that of its submodels alone
_MOST_GROWTH = 2.0  # of an error in the outputs that a submodel inherits


@dataclass(frozen=True)
class SwitchedOptions(ClockedOptions):
    """Options of `switched`."""

    switching: str = param(
        "bl",
        "`direct` reloads the state, so the output jumps. The others are bumpless.",
        choices=("direct", "bl", "gbl", "sbl", "zisbl"),
    )
    segments: int = param(4, "Submodels per repetition of the task.", at_least=1, at_most=40)
    orders: tuple[int, ...] = param(
        (),
        "The orders that a submodel may have: by default from one to two per target; one for `bl`.",
        at_least=1,
    )
    order_rule: str = param(
        "mdl", "Choose by description length, or by error alone.", choices=("mdl", "error")
    )
    initial_state: str = param(
        "mean",
        "What a switch loads: the trials' `mean`; for `direct`, the state in their range that is "
        "`nearest` to the last output; for `gbl`, nothing (`carry`).",
        choices=("mean", "nearest", "carry"),
    )
    min_dwell_s: float = param(0.5, "The shortest time between two switches.", above=0.0)
    fastest_pole_per_s: float = param(
        50.0, "A faster submodel would turn a bumpless switch into a jump.", at_least=1.0
    )

    def __post_init__(self) -> None:
        needed = {"nearest": "direct", "carry": "gbl"}.get(self.initial_state, self.switching)
        if needed != self.switching:
            raise NmiError(f"initial_state {self.initial_state} needs `switching: {needed}`.")


class SwitchedModel(ClockedDecoder):
    """Direct switching (Ch. 3) and its bumpless forms (Ch. 4, 5).

    Departure: each submodel is identified with the targets as its first states. Free CVA states
    give a nearly singular C on correlated targets, and its inverse turns a switch into a swing.
    """

    Options = SwitchedOptions

    @classmethod
    def identify(cls, options: Any, runs: Sequence[Run], job: Job) -> dict[str, Any]:
        """Fit each segment on all its repetitions, and check that the cycle is stable."""
        period_s = task_period(options, runs)
        segment_s = period_s / options.segments
        if segment_s < options.min_dwell_s:
            raise NmiError(
                f"{options.segments} segments of a {period_s:.3g} s task are shorter than "
                f"min_dwell_s, {options.min_dwell_s:g} s. Use fewer, or check {TASK_TIME}."
            )
        orders, rankings = _orders(options, len(job.wiring.targets)), []
        whole: list[Candidate] = []
        passes = _FEWEST_PASSES if job.wiring.inputs or options.period_s else _FEWEST_GUESSED_PASSES
        for index, pieces in enumerate(_segments(runs, period_s, options.segments)):
            job.progress("identifying", index / options.segments)
            windows = sum(len(window_starts(piece)) for piece in pieces)
            if windows >= max(_FEWEST_WINDOWS, passes * segment_s / STEP_S):
                rankings.append(_ranked(options, orders, pieces))
                continue
            whole = whole or [_entered_midway(each) for each in _ranked(options, orders, runs)]
            rankings.append(whole)
        if sparse := [str(index + 1) for index, each in enumerate(rankings) if each is whole]:
            note(
                f"Too little data in segment(s) {', '.join(sparse)}, so one system for the whole "
                "task serves there. Record more repetitions."
            )
        for most in reversed(orders):  # a hidden state that one submodel leaves may upset the next
            chosen = [next((c for c in r if c.order <= most), r[0]) for r in rankings]
            bank = _bank(options, chosen)
            swing = _swing(bank, chosen, runs, period_s)
            if swing <= _MOST_SWING:
                break
        else:
            note(
                f"Switching multiplies the submodels' own error by {swing:.1f}. "
                "Look at the prediction before assisting; `switching: bl` is the gentlest."
            )
        _check_cycle(bank, segment_s)
        job.progress("identifying", 1.0)
        note(f"Orders: {', '.join(str(each.order) for each in chosen)}.")
        return {"period_s": period_s, "dwell_s": options.min_dwell_s, **bank._asdict()}

    def decoder(self, core: Mapping[str, Any], rate_hz: float) -> Estimator:
        """Start in whichever segment the first frame lies."""
        bank = restored_bank(core, len(self.wiring.channels), len(self.wiring.targets))
        period_s, count = core["period_s"], len(bank.a)
        clock = Clock(period_s, period_s / count, count, rate_hz, len(self.wiring.inputs))
        simulate = Simulator(bank, rate_hz, core["dwell_s"])
        return lambda drive, inputs: simulate(drive, clock(inputs))


def _segments(runs: Sequence[Run], period_s: float, count: int) -> list[list[Run]]:
    """Cut the trials at each switch, and sort the pieces by segment."""
    segments: list[list[Run]] = [[] for _ in range(count)]
    segment_s = period_s / count
    for run in runs:
        parts = parts_of(run, period_s, segment_s, count)
        cuts = [0, *(np.flatnonzero(np.diff(parts)) + 1), len(parts)]
        for first, end in itertools.pairwise(cuts):
            piece = run[first:end]
            if first == 0 and (piece.inputs[0] > (parts[0] + 0.05) * segment_s).any():
                piece = replace(piece, targets=piece.targets.copy())
                piece.targets[0] = np.nan  # it joins midway, so it shows no initial state
            segments[parts[first]].append(piece)
    return segments


def _orders(options: SwitchedOptions, targets: int) -> list[int]:
    most = targets if options.switching == "bl" else 2 * targets
    if not all(targets <= order <= most for order in options.orders):
        allowed = f"{targets}" if most == targets else f"from {targets} to {most}"
        raise NmiError(
            f"With {targets} target(s), `orders` for {options.switching} must be {allowed}."
        )
    return sorted(set(options.orders or np.linspace(targets, most, 4).round().astype(int).tolist()))


def _ranked(
    options: SwitchedOptions, orders: Sequence[int], runs: Sequence[Run]
) -> list[Candidate]:
    """Return the candidates in the form that is run: the gentle ones first, and the best first."""
    form = shared_form if options.switching == "gbl" else output_form
    fastest, formed = options.fastest_pole_per_s, []
    for found in candidates(runs, orders, _RIDGES, anchored=True, fastest_per_s=fastest):
        with contextlib.suppress(NmiError):
            candidate = replace(found, system=form(found.system))
            score = found.description_length if options.order_rule == "mdl" else found.error
            formed.append((max(_harshness(candidate, fastest), 1.0), score, candidate))
    if not formed:
        raise NmiError("No submodel of these `orders` has a bumpless form. Allow lower ones.")
    return [entry[2] for entry in sorted(formed, key=lambda entry: entry[:2])]


def _entered_midway(candidate: Candidate) -> Candidate:
    system = replace(candidate.system, start=candidate.system.typical)
    return replace(candidate, system=system, starts=system.start[None, : candidate.order])


def _harshness(candidate: Candidate, fastest_per_s: float) -> float:
    """Return how fast or how far an inherited error moves the outputs. Up to 1 is gentle."""
    a, outputs = candidate.system.a, len(candidate.system.c)
    step, growth = np.eye(len(a)) + STEP_S * a, 0.0
    for _ in range(9):
        step = step @ step
        growth = max(growth, float(np.linalg.norm(step[:outputs, :outputs], 2)))
    speed = float(np.linalg.norm(a[:outputs, :outputs], 2))
    return max(speed / (1.5 * fastest_per_s), growth / _MOST_GROWTH)


def _bank(options: SwitchedOptions, chosen: Sequence[Candidate]) -> Bank:
    systems = [candidate.system for candidate in chosen]
    orders = np.array([system.order for system in systems], float)
    kept = np.minimum.outer(orders, orders)
    if options.switching == "direct":
        kept[:] = 0
    elif options.switching == "gbl" and options.initial_state != "carry":
        kept[:] = len(systems[0].c)
    bank = bank_of(systems, kept)
    if options.switching == "zisbl":
        bank.low[:] = bank.high[:] = 0.0
    if options.initial_state == "nearest":  # C = [I 0], so clipping the outputs is the minimum
        for low, high, candidate in zip(bank.low, bank.high, chosen, strict=True):
            starts = candidate.starts[:, : len(candidate.system.c)]
            low[: starts.shape[1]], high[: starts.shape[1]] = starts.min(axis=0), starts.max(axis=0)
    return bank


def _check_cycle(bank: Bank, segment_s: float) -> None:
    steps = round(segment_s / STEP_S)
    turns = [np.linalg.matrix_power(np.eye(len(a)) + STEP_S * a, steps) for a in bank.a]
    radius = cycle_radius(turns, [int(bank.kept[i - 1, i]) for i in range(len(turns))])
    if not radius < 1:
        raise NmiError(
            f"Switching every {segment_s:.3g} s is unstable: each repetition multiplies the state "
            f"by {radius:.3g}. Use fewer `segments`, or `switching: bl`."
        )


def _swing(bank: Bank, chosen: Sequence[Candidate], runs: Sequence[Run], period_s: float) -> float:
    """Return the RMS error of the whole on the trials, over that of its submodels alone."""
    count = len(chosen)
    errors = [
        Simulator(bank, 1 / STEP_S)(run.drive, parts_of(run, period_s, period_s / count, count))
        - run.targets
        for run in runs
    ]
    alone = np.mean([candidate.error for candidate in chosen]) + 1e-3
    return float(np.sqrt(np.nanmean(np.vstack(errors) ** 2) / alone))
