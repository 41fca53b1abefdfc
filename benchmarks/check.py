"""How many mistakes `nmi check` stops, and how many sound trials it passes.

Run with `python -m benchmarks.check`. Each profile is checked against another speed or repetition,
as it is and with each mistake made at random. The thresholds were set on the `tuning` sessions.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from benchmarks import recordings
from benchmarks.results import DATA
from nmi_bringup.closed_loop import ClosedLoop
from nmi_bringup.terminal import print_table
from nmi_common.setups import load_setup
from nmi_common.signals import kind_of, name_of
from nmi_common.trials import Trial
from nmi_emg.formats import read_trial
from nmi_models.biomechanics.actions import action
from nmi_models.biomechanics.locked import with_locked_torque
from nmi_models.calibration.describing import describe
from nmi_models.calibration.fitting import calibrate
from nmi_models.calibration.mistakes import Finding, find_mistakes
from nmi_models.profile import Profile

MISTAKES = ("swapped", "gain", "noise", "unit", "reversed", "side")
_DRAWS = 3


class Session(NamedTuple):
    """One person's calibration, and their sound trials to check."""

    name: str
    profile: Profile
    trials: list[Trial]


def _session(name: str, calibration: list[Trial], trials: list[Trial], *targets: str) -> Session:
    """Fit the quickest model, since the comparison reads only the calibration's statistics."""
    columns = [c for c in trials[0].columns("angle") if _is_turned(c, trials[0])]
    return Session(name, calibrate(calibration, model="ols", targets=targets or columns), trials)


def _is_turned(column: str, trial: Trial) -> bool:
    channels = map(name_of, trial.columns(trial.emg_kind))
    return "flexion" in column and any(action(channel, name_of(column)) for channel in channels)


def _read(pattern: str) -> list[Trial]:
    return [read_trial(path) for path in sorted(DATA.glob(pattern)) if path.suffix != ".osim"]


def _each_left_out(pattern: str, *targets: str) -> Iterator[Session]:
    trials = _read(pattern)
    for trial in trials:
        yield _session(pattern, [t for t in trials if t is not trial], [trial], *targets)


def _knees(*people: str) -> Iterator[Session]:
    for person in people:
        for task in recordings.KNEE_TASKS:
            trial = recordings.knee_trial(person, task)
            half_s = trial.signals[recordings.KNEE].time[-1] / 2
            halves = [recordings.between(trial, 0, half_s)], [recordings.between(trial, half_s)]
            yield _session(f"knee-uci/{person}{task}", *halves)


def _in_tens(trial: Trial) -> list[Trial]:
    time = trial.signals[trial.columns(trial.emg_kind)[0]].time
    return [recordings.between(trial, s, s + 10) for s in np.arange(time[0], time[-1] - 8, 10)]


def _simulated(seed: int) -> Iterator[Session]:
    for name in ("knee", "wrist", "leg", "elbow", "forearm"):
        setup = load_setup(name)
        loop = ClosedLoop(setup, seed=seed)
        trials = [
            loop.run_protocol("demo") if setup.protocols else loop.run(12.0) for _ in range(2)
        ]
        yield Session(f"simulated {name}", calibrate(trials[0], setup, model="ols"), trials[1:])


def tuning() -> Iterator[Session]:
    """Yield the sessions on which the thresholds were set."""
    yield from _each_left_out("gait-strides/luis/*")
    yield from _each_left_out("elbow-angle/1kg-*")
    yield from _each_left_out("wrist-forearm/flx_*", "angle/wrist_flexion")
    yield from _each_left_out("wrist-forearm/prosup_*", "angle/forearm_supination")
    yield from _knees("1N", "3N", "1A")
    first, *others = _in_tens(read_trial(DATA / "gait-twente/walk36"))
    yield _session("gait-twente/walk36", [first], others)
    yield from _simulated(0)


def reported() -> Iterator[Session]:
    """Yield the sessions that played no part in that."""
    for folder, first, second in (
        ("gait-twente", "walk36", "walk45"),
        ("gait-stanford/p1", "walk1", "walk2"),
        ("gait-stanford/p1", "walk2", "walk1"),
    ):
        yield _session(folder, _read(f"{folder}/{first}"), _in_tens(*_read(f"{folder}/{second}")))
    yield from _each_left_out("gait-strides/sprinter/*")
    yield from _each_left_out("elbow-angle/2kg-*")
    yield from _each_left_out("elbow-force/trial*", "force/load")
    yield from _each_left_out("ankle-dynamometer/p1/isometric-*", "torque/ankle_dorsiflexion")
    yield from _each_left_out("ankle-dynamometer/p1/stretch50-*")
    for way, joint in (
        ("ext", "wrist_flexion"),
        ("flxext", "wrist_flexion"),
        ("pro", "forearm_supination"),
        ("sup", "forearm_supination"),
    ):
        yield from _each_left_out(f"wrist-forearm/{way}_*", f"angle/{joint}")
    yield from _knees("4N", "5N", "7N", "2A")
    for seed in (1, 2):
        yield from _simulated(seed)


def with_mistake(
    profile: Profile, trial: Trial, mistake: str, random: np.random.Generator
) -> Trial | None:
    """Return the trial with one mistake made, or None if it has nothing to make it with."""
    assert profile.signature
    emg = [f"{profile.front_end.kind}/{name}" for name in profile.report.matched.values()]
    values = {column: trial.signals[column].values for column in emg}
    angles = [column for column in profile.signature.columns if kind_of(column) == "angle"]
    moving = [column for column in angles if np.ptp(trial.signals[column].values) > 0.2]
    one = emg[random.integers(len(emg))]
    if mistake == "swapped":
        joints = [name_of(column) for column in (*angles, *profile.model.wiring.targets)]
        joints += ["elbow_flexion"]  # which elbow-force does not name
        pairs = [
            (a, b) for a in emg for b in emg for joint in joints
            if action(name_of(a), joint) > 0 > action(name_of(b), joint)
        ]  # fmt: skip
        chosen = [pairs[random.integers(len(pairs))]] if pairs else []
        changed = {x: values[y] for a, b in chosen for x, y in ((a, b), (b, a))}
    elif mistake == "gain":  # three to ten times, up or down, on one channel or on all
        gain = np.exp(random.choice([-1, 1]) * random.uniform(np.log(3), np.log(10)))
        changed = {
            column: gain * values[column] for column in ([one] if random.integers(2) else emg)
        }
    elif mistake == "noise":
        noise = random.normal(0.0, random.uniform(0.05, 1.0) * values[one].std(), len(values[one]))
        changed = {one: noise if profile.front_end.kind == "emg" else np.abs(noise)}
    elif mistake == "unit":
        factor = 1000.0 ** random.choice([-1, 1])
        changed = {column: factor * values[column] for column in emg}
    elif mistake == "reversed":
        changed = {c: -trial.signals[c].values for c in random.permutation(moving)[:1]}
    elif profile.signature.pushed:  # the other limb rests, and reads as the wearer does at first
        changed = {
            c: np.resize(values[c][: round(0.4 * trial.signals[c].rate_hz)], len(values[c]))
            for c in emg
        }
    else:  # the other limb does the same half a cycle later
        shift_s = _half_cycle_s(trial, (*moving, *profile.model.wiring.targets)[0])
        changed = {c: np.roll(values[c], round(shift_s * trial.signals[c].rate_hz)) for c in emg}
    signals = {c: trial.signals[c].changed(values=v) for c, v in changed.items()}
    return Trial(trial.name, {**trial.signals, **signals}) if changed else None


def _half_cycle_s(trial: Trial, column: str) -> float:
    signal = trial.signals[column]
    power = np.abs(np.fft.rfft(signal.values - signal.values.mean(), 8 * len(signal.values)))
    return float(0.5 / np.fft.rfftfreq(8 * len(signal.values), 1 / signal.rate_hz)[power.argmax()])


def findings(profile: Profile, trial: Trial) -> list[Finding]:
    """Return what the comparison with the calibration finds."""
    assert profile.signature
    channels, columns = profile.model.wiring.channels, profile.signature.columns
    today = describe([with_locked_torque(trial)], profile.front_end, channels, columns)
    assert today
    return find_mistakes(profile.signature, today)


def count(
    sessions: Iterator[Session], tell: Callable[[str], None] = lambda text: None
) -> dict[str, Counter[str]]:
    """Count `trials`, those `stopped` and those `named` rightly: sound, and for each mistake."""
    random = np.random.default_rng(0)
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in ("sound", *MISTAKES)}
    for name, profile, trials in sessions:
        for sound in trials:
            for kind in ("sound", *MISTAKES * _DRAWS):
                trial = sound if kind == "sound" else with_mistake(profile, sound, kind, random)
                if trial:
                    found = findings(profile, trial)
                    named = {"side": "timing"}.get(kind, kind) in [f.mistake for f in found]
                    counts[kind].update(trials=1, stopped=bool(found), named=named)
                    if bool(found) == (kind == "sound"):
                        tell(f"{name}, {kind}: {found[0].text if found else 'passed'}")
    return counts


def main() -> None:
    """Print the table, for the reported sessions or with the argument `tuning`."""
    sessions = tuning() if sys.argv[1:] == ["tuning"] else reported()
    counts = count(sessions, lambda text: print(text, file=sys.stderr))
    counts["any mistake"] = sum((counts[kind] for kind in MISTAKES), Counter())
    rows = (
        (kind, str(n["trials"]), *(f"{n[key] / n['trials']:.1%}" for key in ("stopped", "named")))
        for kind, n in counts.items()
    )
    print_table([("trials that are", "count", "stopped", "named rightly"), *rows])


if __name__ == "__main__":
    main()
