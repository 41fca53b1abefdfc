"""The periods of a run at each support ratio, and the wearer's effort and tracking in them."""

from dataclasses import dataclass

import numpy as np

from nmi_bringup.effect import Effect, measure_effect
from nmi_bringup.report.run_log import RunLog
from nmi_common.arrays import Array
from nmi_common.trials import Signal, Trial

SETTLING_S = 3.0
_SHORTEST_S = 2.0
_STEP_S = 0.05
_DISARMED = -1.0


@dataclass(frozen=True)
class Condition:
    """All the settled time at one support ratio."""

    armed: bool
    duration_s: float
    envelopes: dict[str, float]  # each channel's mean
    effect: Effect

    @property
    def name(self) -> str:
        """In words."""
        return f"Support ratio {self.effect.support_ratio:g}" if self.armed else "Disarmed"

    def emg_against(self, baseline: "Condition") -> float:
        """Return the change of the envelopes' sum, in which the busiest muscles count most."""
        return sum(self.envelopes.values()) / (sum(baseline.envelopes.values()) or np.nan) - 1


def support_over(log: RunLog, time: Array) -> Array:
    """Return the support ratio while assisting, -1 while disarmed, and NaN otherwise."""
    changes = [event for event in log.events if event.state != "marker"]
    states = np.array(["", *(event.state for event in changes)])
    state = states[np.searchsorted([event.time_s for event in changes], time, "right")]
    ratio = log.signals.signals.get("figure/support_ratio")
    assisted = np.where(state == "assisting", ratio.held_at(time) if ratio else np.nan, np.nan)
    return np.where(state == "disarmed", _DISARMED, assisted)


def conditions(log: RunLog) -> list[Condition]:
    """Return them by rising support. Time under a calibration's prompts counts for none."""
    signals = log.signals.signals
    time = np.arange(0.0, signals[log.signals.columns("envelope")[0]].time[-1] + _STEP_S, _STEP_S)
    support = support_over(log, time)
    if prompts := signals.get("label/prompted"):
        support[time - Signal(prompts.time, prompts.time).held_at(time) < 1.0] = np.nan
    changed_s = np.maximum.accumulate(np.where(np.diff(support, prepend=np.nan) != 0, time, 0.0))
    settled = Signal(time, np.where(time - changed_s >= SETTLING_S, support, np.nan))
    found = []
    for level in np.unique(settled.values[np.isfinite(settled.values)]).tolist():
        parts = {c: s.only(settled.held_at(s.time) == level) for c, s in signals.items()}
        trial = Trial("", {column: part for column, part in parts.items() if len(part.time) > 1})
        envelopes = {c: float(trial.signals[c].values.mean()) for c in trial.columns("envelope")}
        if envelopes and (duration_s := _STEP_S * np.sum(settled.values == level)) >= _SHORTEST_S:
            effect = measure_effect(trial, max(level, 0.0))
            found.append(Condition(level != _DISARMED, float(duration_s), envelopes, effect))
    return found


def baseline_of(found: list[Condition]) -> Condition | None:
    """Return the time without assistance: armed at 0 if there is any, or else disarmed."""
    unassisted = [condition for condition in found if not condition.effect.support_ratio]
    return unassisted[-1] if unassisted else None
