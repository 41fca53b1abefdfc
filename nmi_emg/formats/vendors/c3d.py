"""C3D, through ezc3d: the analog channels as a trial, and the opening that markers share."""

import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.extras import require
from nmi_common.storage.limits import check_channels
from nmi_common.trials import Trial
from nmi_emg.formats.vendors.channels import Channel, as_trial, says_emg
from nmi_emg.formats.vendors.guards import Result, head, isolated

_BLOCK_BYTES = 512
_MAGIC = 0x50  # the second byte of every C3D file
_MOST_FRAMES = 0xFFFF  # in the header; longer trials give their length elsewhere
# By processor type (Intel, DEC, MIPS): the byte order, and which byte has the scale's sign.
_LAYOUTS = {84: ("<", 15), 85: ("<", 13), 86: (">", 12)}


def read(path: Path, _rate_hz: float | None) -> Trial:
    """Read the analog channels. The first frame of the capture is at 0 s."""
    return open_c3d(path, _analogs)


def open_c3d(
    path: Path, take: Callable[[Path, Any, tuple[str, ...]], Result], plates: bool = False
) -> Result:
    """Return what `take` makes of the path, ezc3d's content and the notes, in a guarded process."""
    require("ezc3d", "c3d", "Reading C3D")
    result: Result = isolated(_open, path, "C3D", take, plates, _check(path))
    return result


def strings(group: Any, key: str, count: int) -> list[str]:
    """Return `count` entries of a parameter, which goes on under a new key after each 255."""
    keys = [key, *(f"{key}{number}" for number in range(2, 20))]
    found = [str(text).strip() for key in keys if key in group for text in group[key]["value"]]
    return (found + [""] * count)[:count]


def _check(path: Path) -> int | None:
    """Return how many whole frames there are, if they are fewer than the header says."""
    data = head(path, 258 * _BLOCK_BYTES)
    size = path.stat().st_size - (len(data) - len(data := data.lstrip(b"\0")))
    if len(data) < 2 * _BLOCK_BYTES or data[1] != _MAGIC:
        raise NmiError(f"{path} is not a C3D file. Export the trial as C3D.")
    processor = data[(data[0] - 1) * _BLOCK_BYTES + 3 :][:1]
    order, sign = _LAYOUTS.get(int.from_bytes(processor, "little"), _LAYOUTS[84])
    points, analogs, first, last, block, subframes = struct.unpack_from(f"{order}4H6x2H", data, 2)
    check_channels(path, analogs // max(subframes, 1))
    frame_bytes = (4 * points + analogs) * (4 if data[sign] & 0x80 else 2)
    whole = int((size - (block - 1) * _BLOCK_BYTES) // max(frame_bytes, 1))
    if whole < 1:
        raise NmiError(f"{path} ends before its first frame. Export it again.")
    return whole if whole < last - first + (last < _MOST_FRAMES) else None


def _open(
    path: Path,
    take: Callable[[Path, Any, tuple[str, ...]], Result],
    plates: bool,
    whole: int | None,
) -> Result:
    content = require("ezc3d", "c3d", "Reading C3D").c3d(str(path), extract_forceplat_data=plates)
    if whole is None:
        return take(path, content, ())
    data = content["data"]
    subframes = data["analogs"].shape[2] // max(data["points"].shape[2], 1)
    data["points"] = data["points"][..., :whole]
    data["analogs"] = data["analogs"][..., : whole * subframes]
    return take(path, content, (f"{path.name} is cut short; its first {whole} frames were read.",))


def _analogs(path: Path, content: Any, notes: tuple[str, ...]) -> Trial:
    samples, header = content["data"]["analogs"][0], content["header"]["analogs"]
    if not samples.size:
        raise NmiError(f"{path} holds no analog samples. Export it again, with its EMG.")
    if not 0 < header["frame_rate"] < np.inf:
        raise NmiError(f"{path} states no analog rate. Export it again.")
    time = (header["first_frame"] + np.arange(samples.shape[1])) / header["frame_rate"]
    names, units, descriptions = (
        strings(content["parameters"]["ANALOG"], key, len(samples))
        for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    channels = [
        Channel(name, time, values, unit, says_emg(description))
        for name, values, unit, description in zip(names, samples, units, descriptions, strict=True)
    ]
    return as_trial(path, channels, notes)
