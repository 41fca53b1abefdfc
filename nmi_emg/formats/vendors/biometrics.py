"""The text export of a Biometrics DataLOG: a line about each channel, then rows without time."""

import math
import re
import string
from pathlib import Path

import numpy as np

from nmi_common.errors import NmiError, argument, map_entry
from nmi_common.trials import Trial
from nmi_emg.formats.vendors.channels import Channel, as_trial
from nmi_emg.formats.vendors.rows import read_rows

_CHANNEL = re.compile(
    r"Channel \d+: ['\u2018](?P<name>.{0,200})['\u2019], (?P<count>\d{1,15}) values, "
    r"engineering units: (?P<unit>[^,.\s]+)(?:.{0,200} to (?P<rate>\d{1,9}) samples per second)?",
    re.IGNORECASE,
)
_START = re.compile(r"Channel \d+: .{0,200}engineering units", re.IGNORECASE)
_ROW = re.compile(r'[\s"]*[-+]?[\d.,]+["\s;]|\s*[-+]?[\d.,]+$')
_USUAL_RATE_HZ = 1000.0
_HEADER_LINES = 100


def recognises(start: str) -> bool:
    """Say whether a text starts as this export does."""
    return _START.search(start) is not None


def read(path: Path, lines: list[str], rate_hz: float | None) -> Trial:
    """Read volts as EMG, and degrees as an angle whose joint, sign and zero the user must give."""
    described = _described(path, lines)
    notes, rate = [], argument("rate_hz", "--rate")
    stated_hz = max(float(channel["rate"] or 0) for channel in described.values())
    if not (stated_hz or rate_hz):
        notes.append(f"{path.name} states no rate, so it is taken as 1000 Hz. If not, give {rate}.")
    if not 0 < (rate_hz := stated_hz or rate_hz or _USUAL_RATE_HZ) < math.inf:
        raise NmiError(f"{rate} must be above 0, not {rate_hz:g}.")
    first = next((n for n in range(max(described) + 1, len(lines)) if _ROW.match(lines[n])), None)
    if first is None:
        raise NmiError(f"{path}: there are no rows below the list of channels.")
    # The slower channel runs on past the EMG, and the export can leave a stray letter there.
    lines = [line.rstrip(string.ascii_letters) if line[:1] == "\t" else line for line in lines]
    delimiter = next((mark for mark in "\t;," if mark in lines[first]), "\t")
    rows = read_rows(path, lines, first, len(described), delimiter if len(described) > 1 else "\t")
    time = np.arange(rows.columns.shape[1]) / rate_hz
    if len(time) < max(int(channel["count"]) for channel in described.values()):
        notes.append(f"{path.name} holds fewer samples than its header says: it is cut short.")
    channels = []
    for channel, values in zip(described.values(), rows.columns, strict=True):
        name, unit = channel["name"], channel["unit"]
        if unit.lower() == "deg":
            channels.append(Channel(f"angle/{name}", time, values, unit))
            notes.append(
                f"{name} is a goniometer of unknown joint, sign and zero. Name it, as in "
                f"{map_entry(name, 'knee_flexion')}, or as -knee_flexion to flip it."
            )
        else:
            channels.append(Channel(name, time, values, unit, marked_emg=True))
    return as_trial(path, channels, [*notes, *rows.notes])


def _described(path: Path, lines: list[str]) -> dict[int, re.Match[str]]:
    """Return the channels' descriptions by line."""
    tidy = (" ".join(line.split()) for line in lines[:_HEADER_LINES])
    found = {number: match for number, line in enumerate(tidy) if (match := _CHANNEL.search(line))}
    if not found:
        raise NmiError(f"{path}: its Biometrics list of channels was altered. Export it again.")
    return found
