"""The check before assisting: whether today's signals fit a profile."""

import dataclasses
from dataclasses import dataclass

from nmi_common.errors import NmiError
from nmi_common.names import match_channels, split_side
from nmi_common.signals import name_of
from nmi_common.trials import Trial
from nmi_models.biomechanics.locked import with_locked_torque
from nmi_models.calibration.describing import describe
from nmi_models.calibration.mistakes import Finding, find_mistakes
from nmi_models.profile import Profile
from nmi_models.runtime import offline
from nmi_models.runtime.vetting import NO_STATISTICS, vet

_SHORTEST_S = 0.5


@dataclass(frozen=True)
class Check:
    """What is wrong, and what could not be told."""

    findings: tuple[Finding, ...]
    notes: tuple[str, ...]

    def as_text(self) -> str:
        """Return the result for a person."""
        verdict = "do not fit" if self.findings else "fit"
        lines = [f"Today's signals {verdict} the profile.", *(f.text for f in self.findings)]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def as_json(self) -> dict[str, object]:
        """Return the result for a program."""
        return {"passed": not self.findings, **dataclasses.asdict(self)}


def check(profile: Profile, trial: Trial) -> Check:
    """Compare a trial of the calibration's movement, or of two pushes, with the calibration."""
    trial = with_locked_torque(trial)
    predicted = offline.predict(
        profile, trial
    )  # which raises if the trial lacks a channel or angle
    time = predicted.signals[profile.model.outputs[0]].time
    if time[-1] - time[0] < _SHORTEST_S:
        raise NmiError(f"{trial.name} is too short to check. Record ten seconds of movement.")
    findings, notes = _other_side(profile, trial), list(predicted.notes)
    if (usual := profile.signature) is None:
        notes.append(f"Little was checked, since {NO_STATISTICS}.")
    else:
        today = describe([trial], profile.front_end, profile.model.wiring.channels, usual.columns)
        findings += find_mistakes(usual, today)
        if usual.pushed != today.pushed:
            notes.append(
                "Pushes are being compared with movement, which hides some mistakes, such as all "
                "flexors swapped with all extensors. Repeat what the calibration did to see those."
            )
    if not findings and (usual is None or usual.pushed != today.pushed):
        findings = _mispredicted(profile, trial)
    if doubt := vet(profile):
        if doubt.forbids_arming:
            findings.append(Finding("fit", (), f"{doubt.detail}."))
        else:
            notes.append(f"{doubt.detail}.")
    return Check(tuple(findings), tuple(notes))


def _other_side(profile: Profile, trial: Trial) -> list[Finding]:
    """Find channels whose own names say that they are of the other limb."""
    names = [name_of(column) for column in trial.columns(profile.front_end.kind)]
    findings = []
    for channel, name in match_channels(profile.model.wiring.channels, names).items():
        before, now = (split_side(n)[1] for n in (profile.report.matched.get(channel, ""), name))
        if before and now and before != now:
            text = f"{name}: of the {now} side, but the profile is of the {before}. Change either."
            findings.append(Finding("side", (channel,), text))
    return findings


def _mispredicted(profile: Profile, trial: Trial) -> list[Finding]:
    """Where the statistics say little, a measured torque shows whether the profile still holds."""
    if trial.signals.keys().isdisjoint(profile.model.wiring.targets):
        return []
    return [
        Finding(
            "fit",
            (name_of(target),),
            f"{target}: the profile predicts it with R² {score.r2:.2f}. Check the cables, the "
            "amplifier's gain and whose profile this is.",
        )
        for target, score in offline.evaluate(profile, trial).items()
        if score.r2 < 0
    ]
