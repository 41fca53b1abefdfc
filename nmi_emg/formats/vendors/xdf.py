"""XDF, the recording of Lab Streaming Layer, through pyxdf."""

import io
import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.notes import collecting, note
from nmi_common.storage.files import read_bytes
from nmi_common.storage.limits import check_channels
from nmi_common.storage.xml_files import parse_xml
from nmi_common.trials import Trial
from nmi_emg.formats.vendors.channels import Channel, as_trial, events, says_emg
from nmi_emg.formats.vendors.guards import damage_as_error

MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _FOOTER = 1, 2, 3, 6
_VALUE_BYTES = {"int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
# pyxdf would spread a dropout of up to 1 s, or 500 samples, over the whole stream as jitter.
_DROPOUT_S, _DROPOUT_SAMPLES = 0.25, 25


def read(path: Path, _rate_hz: float | None) -> Trial:
    """Read all streams, with their clocks aligned and smoothed. The first sample is at 0 s."""
    import pyxdf

    data = read_bytes(path)
    if not data.startswith(MAGIC):
        raise NmiError(f"{path} is not an XDF file. Record or export it again.")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with damage_as_error(path, "XDF"), np.errstate(all="ignore"), collecting() as notes:
        if (end := _sound_length(path, data)) < len(data):
            note(f"{path.name} is cut short or damaged at byte {end}; all before that was read.")
        streams, _ = pyxdf.load_xdf(
            io.BytesIO(data[:end]),
            jitter_break_threshold_seconds=_DROPOUT_S,
            jitter_break_threshold_samples=_DROPOUT_SAMPLES,
        )
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        start = min((stream["time_stamps"][0] for stream in streams), default=0.0)
        channels = [c for stream in streams for c in _channels(path, stream, start)]
    return as_trial(path, channels, notes)


def _sound_length(path: Path, data: bytes) -> int:
    """Return where the first chunk starts whose counts do not fit. pyxdf would believe them."""
    at, sample_bytes = len(MAGIC), {}
    while at < len(data):
        length, body = _count(data, at)
        if length < 2 or body + length > len(data):
            break
        tag, stream = int.from_bytes(data[body : body + 2], "little"), data[body + 2 : body + 6]
        if tag in (_FILE_HEADER, _STREAM_HEADER, _FOOTER):
            text = data[body + (2 if tag == _FILE_HEADER else 6) : body + length]
            root = parse_xml(text.decode(errors="replace"), path)
            if tag == _STREAM_HEADER:
                check_channels(path, width := int(root.findtext("channel_count", "0")))
                value_bytes = _VALUE_BYTES.get(root.findtext("channel_format", ""), 1)
                sample_bytes[stream] = 1 + max(width, 0) * value_bytes
        elif tag == _SAMPLES:
            count = _count(data, body + 6)[0]
            if stream not in sample_bytes or not 0 <= count * sample_bytes[stream] <= length:
                break
        at = body + length
    return at


def _count(data: bytes, at: int) -> tuple[int, int]:
    """Return a number that follows its own width, or -1, and where it ends."""
    width = data[at] if at < len(data) else 0
    end = at + 1 + width
    return (int.from_bytes(data[at + 1 : end], "little") if width in (1, 4, 8) else -1), end


def _channels(path: Path, stream: Any, start: float) -> list[Channel]:
    info, samples = stream["info"], stream["time_series"]
    name, time = _first(info, "name") or "stream", np.asarray(stream["time_stamps"] - start, float)
    if isinstance(samples, list):
        return [events(name, time, [" ".join(sample) for sample in samples])]
    kept = np.isfinite(time) & (time > np.fmax.accumulate(np.concatenate([[-np.inf], time[:-1]])))
    if not kept.all():
        note(f"{path.name}: {(~kept).sum()} samples of {name} go back in time; left out.")
        time, samples = time[kept], samples[kept]
    nominal_hz, found_hz = float(_first(info, "nominal_srate") or 0), info["effective_srate"]
    if nominal_hz and found_hz and not math.isclose(nominal_hz, found_hz, rel_tol=0.01):
        note(f"{path.name}: {name} claims {nominal_hz:g} Hz, but came at {found_hz:.4g}.")
    described = (_first(_first(info, "desc"), "channels") or {}).get("channel", [])
    channels = []
    for index, values in enumerate(samples.T):
        own = described[index] if len(described) == samples.shape[1] else None
        emg = says_emg(_first(own, "type") or _first(info, "type") or "")
        label = _first(own, "label") or f"{name}.{index + 1}"
        channels.append(Channel(label, time, values, _first(own, "unit") or "", emg, name))
    return channels


def _first(element: Any, tag: str) -> Any:
    return element[tag][0] if isinstance(element, dict) and element.get(tag) else None
