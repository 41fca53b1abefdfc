"""The public recordings through the live guards, in their own time."""

import re

import numpy as np
from helpers import recording

from nmi_common.names import canonical
from nmi_common.setups import JointLimits
from nmi_common.signals import Block, name_of
from nmi_common.trials import Signal, Trial
from nmi_control.safety.joints import JointWatch
from nmi_control.safety.settings import SafetySettings
from nmi_emg.amplitude import full_effort
from nmi_emg.envelope import EnvelopeFilter
from nmi_emg.formats import read_trial
from nmi_emg.health import HealthMonitor
from nmi_emg.quality import rms_frequency_hz
from nmi_emg.settings import EmgSettings
from nmi_emg.timing import StreamWatch

# Each pattern is one person with one set of electrodes.
SESSIONS = [
    "gait-twente/walk*",
    "gait-uwa/*[12]",
    *(f"knee-uci/{person}*.txt" for person in ("1N", "3N", "4N", "5N", "7N", "1A", "2A")),
    *(
        f"wrist-forearm/{movement}_*.csv"
        for movement in ("flx", "ext", "flxext", "pro", "sup", "prosup")
    ),
    "elbow-angle/*.csv",
    "elbow-force/trial*",
    "arm-abduction",
    "synergy-walking",
]


def read_session(pattern):
    folder, _, names = pattern.partition("/")
    paths = sorted(recording(folder).glob(names)) if names else [recording(folder)]
    return [_read_uci(path) if path.suffix == ".txt" else read_trial(path) for path in paths]


def _read_uci(path):
    """Four EMG channels and the knee angle in degrees, at 1 kHz."""
    lines = (line.split() for line in path.read_text("latin-1").splitlines())
    rows = np.array(
        [cells for cells in lines if len(cells) == 5 and re.match(r"-?\d", cells[0])], float
    )
    time = np.arange(len(rows)) / 1000
    signals = {
        f"emg/{canonical(name)}": Signal(time, rows[:, i])
        for i, name in enumerate(["RF", "BF", "VM", "ST"])
    }
    return Trial(str(path), signals | {"angle/knee_flexion": Signal(time, np.radians(rows[:, 4]))})


def emg_of(trial):
    return trial.block(trial.columns(trial.emg_kind))


def reference_of(trials):
    blocks = [emg_of(trial)[1] for trial in trials]
    envelopes = [
        EnvelopeFilter(EmgSettings(), b.stream).process(b.samples).envelope for b in blocks
    ]
    return full_effort(envelopes, EmgSettings(), blocks[0].stream.kind)


def frequency_of(trials):
    if trials[0].emg_kind != "emg":
        return None
    return np.max([rms_frequency_hz(emg_of(trial)[1], EmgSettings()) for trial in trials], axis=0)


def channel_trips(times, whole, reference, frequency_hz=None):
    """Return (time, problem) for each 25 ms block after which something is found wrong."""
    stream, trips = whole.stream, []
    monitor, watch = (
        HealthMonitor(stream.names, stream.kind, reference, stream.rate_hz, frequency_hz),
        StreamWatch(),
    )
    rows = max(1, round(0.025 * stream.rate_hz))
    for first in range(0, len(times), rows):
        block = Block(stream, times[first], first, whole.samples[first : first + rows].copy())
        monitor.screen(block.samples)
        problems = [watch.check(block, times[first]), *monitor.problems().values()]
        trips += [(times[first], problem) for problem in problems if problem]
    return trips


def joint_trips(trial, joints):
    """`joints` gives each watched joint's speed limit."""
    trips = []
    for column in trial.columns("angle"):
        if name_of(column) in joints:
            limits = JointLimits(-180, 180, 40, 400, joints[name_of(column)])
            watch, signal = (
                JointWatch(name_of(column), limits, SafetySettings()),
                trial.signals[column],
            )
            for time, angle in zip(signal.time.tolist(), signal.values.tolist(), strict=True):
                watch.receive(time, angle, time)
                trips += [(time, problem) for problem in [watch.problem(time)] if problem]
    return trips
