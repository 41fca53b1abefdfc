"""OpenSim storage files (.sto, .mot), and the step from OpenSim's joints to the project's."""

import re
from pathlib import Path

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.names import is_muscle, split_side
from nmi_common.signals import UNITS, kind_of, name_of
from nmi_common.storage.files import read_text
from nmi_common.trials import Signal, Trial
from nmi_emg.formats.delimited import read_columns
from nmi_emg.formats.table import STORAGE_TITLE, as_trial

JOINTS = {
    "knee_angle": "knee_flexion",
    "ankle_angle": "ankle_dorsiflexion",
    "subtalar_angle": "subtalar_inversion",
    "elbow_flex": "elbow_flexion",
}
_TRANSLATION = re.compile(r"_(t[xyz]|trans[xyz])$", re.IGNORECASE)
_GROUND_REACTION = {"v": "force", "p": "position"}
_SLOWEST_RAW_EMG_HZ = 200.0


def read_storage(path: Path, rate_hz: float | None) -> Trial:
    """Read one file, working out each column's kind from its name and the file's header."""
    lines = read_text(path).split("\n")
    tidy = (line.strip(' \t,;"').lower() for line in lines)
    end = next((index for index, line in enumerate(tidy) if line == "endheader"), None)
    if end is None:
        raise NmiError(f"{path} has no `endheader` line. If it is a plain table, name it .csv.")
    header = next((i for i in range(end + 1, len(lines)) if lines[i].strip(' \t,;"')), None)
    if header is None:
        raise NmiError(f"{path}: nothing follows `endheader`.")
    columns = read_columns(path, lines, header, rate_hz)
    preamble = "\n".join(lines[:end]).lower()
    if preamble.startswith(STORAGE_TITLE) and not _in_degrees(preamble, path):
        return as_trial(columns)
    kinds = {heading: _kind(heading, preamble, path) for heading in columns.signals}
    notes = list(columns.notes)
    if emg := [columns.signals[heading] for heading, kind in kinds.items() if kind == "emg"]:
        emg_kind = "emg" if _look_raw(emg) else "envelope"
        kinds = {heading: emg_kind if kind == "emg" else kind for heading, kind in kinds.items()}
        words = "raw EMG" if emg_kind == "emg" else "ready envelopes"
        notes.append(f"{path.name}: read as {words}, from its rate and shape.")
    signals = {}
    for heading, signal in columns.signals.items():
        kind = kinds[heading]
        name = re.sub(r"_(moment|force)$", "", heading, flags=re.IGNORECASE)
        name = name.lower() if UNITS.get(kind) else name
        in_degrees = kind == "angle" and _in_degrees(preamble, path)
        values = np.radians(signal.values) if in_degrees else signal.values
        column = f"{kind}/{name}" if kind else name
        signals[column] = Signal.as_recorded(signal.time, values, UNITS.get(kind_of(column), ""))
    return Trial(str(path), signals, tuple(notes))


def to_project_joints(trial: Trial, first: Trial) -> Trial:
    """Rename OpenSim's coordinates, and make knee flexion positive.

    `knee_angle` is negative in flexion in gait2392 and positive in later models. A knee bends one
    way only, so the angles of the trial's `first` chunk tell which; the moments follow them.
    """
    knees = [
        signal.values
        for column, signal in first.filled().signals.items()
        if kind_of(column) == "angle" and split_side(name_of(column))[0] == "knee_angle"
    ]
    flip = not knees or bool(np.percentile(np.concatenate(knees), [1, 99]).sum() <= 0)
    signals, has_knee = {}, False
    for column, signal in trial.signals.items():
        joint = split_side(name_of(column))[0]
        if kind_of(column) in ("angle", "torque") and joint in JOINTS:
            column = column.replace(joint, JOINTS[joint])
            has_knee |= joint == "knee_angle"
            if joint == "knee_angle" and flip:
                signal = signal.changed(values=-signal.values, classes=())
        signals[column] = signal
    sign = "negative in flexion, so its signs were flipped" if flip else "positive in flexion"
    basis = "is" if knees else "has no angles here to tell by, and was taken to be"
    notes = (f"knee_angle {basis} {sign}.",) if has_knee else ()
    return Trial(trial.name, signals, trial.notes + notes)


def _kind(heading: str, preamble: str, path: Path) -> str:
    name, title = heading.lower(), preamble.partition("\n")[0]
    if kind_of(heading) in UNITS:
        return ""  # it says its kind itself
    if name.endswith("_moment") or re.search(r"torque_[xyz]$", name):
        return "torque"
    if reaction := re.search(r"force\w*_([vp])[xyz]$", name):
        return _GROUND_REACTION[reaction[1]]
    if name.endswith("_force"):
        return "force"
    if re.search(r"emg|envelope|excitation", f"{title} {path.stem.lower()}"):
        return "emg"
    if is_muscle(name):
        # OpenSim's analyses name their columns after muscles too.
        return "" if re.search(r"length|moment|force|velocit|optimiz|power", title) else "emg"
    if _TRANSLATION.search(name):
        return "position"
    return "angle" if "coordinates" in title or "degrees" in preamble or "angle" in name else ""


def _in_degrees(preamble: str, path: Path) -> bool:
    if stated := re.search(r"indegrees\s*=\s*(yes|no)|angles are in (degrees|radians)", preamble):
        return (stated[1] or stated[2]) in ("yes", "degrees")
    raise NmiError(f"{path} does not give its angles' unit. Add inDegrees=yes or no to its header.")


def _look_raw(signals: list[Signal]) -> bool:
    """Raw EMG changes much from one sample to the next; an envelope hardly does."""
    if signals[0].rate_hz < _SLOWEST_RAW_EMG_HZ:
        return False
    roughness = [np.std(np.diff(s.values)) / (np.std(s.values) or 1.0) for s in signals]
    return bool(np.median(roughness) * signals[0].rate_hz > 100.0)
