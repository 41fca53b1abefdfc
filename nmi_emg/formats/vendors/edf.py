"""EDF, EDF+ and BDF, through edfio, with the channel table that BIDS keeps beside them."""

import csv
import dataclasses
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError, few
from nmi_common.names import is_muscle
from nmi_common.notes import collecting, note
from nmi_common.storage.files import read_bytes, read_text
from nmi_common.storage.limits import check_channels
from nmi_common.trials import Trial
from nmi_emg.formats.vendors.channels import Channel, as_trial, events, says_emg
from nmi_emg.formats.vendors.guards import damage_as_error, head

_EDF_MAGIC, _BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
_HEADER_BYTES = 256  # for the file, and again for each signal
_DATE = re.compile(rb"\d\d\.\d\d\.(\d\d|yy)\d\d[.:]\d\d[.:]\d\d")
_DATE_AT, _MOST_SHIFT = 168, 8
_SIDE_FILE = re.compile(r"sub-.+_(channels|electrodes|events|scans)\.tsv")


def recognises(start: bytes) -> bool:
    """Say whether a file's first bytes are those of EDF or BDF."""
    return start.startswith((_EDF_MAGIC, _BDF_MAGIC)) and _date_place(start) is not None


def is_side_file(path: Path) -> bool:
    """Say whether `path` is a BIDS table that describes a recording, and is not one itself."""
    return _SIDE_FILE.fullmatch(path.name) is not None


def read(path: Path, _rate_hz: float | None) -> Trial:
    """Read each signal at its own rate, and the annotations as a label."""
    import edfio

    start, notes = head(path, _HEADER_BYTES), []
    if len(start) < _HEADER_BYTES or not start.startswith((_EDF_MAGIC, _BDF_MAGIC)):
        raise NmiError(f"{path} is not an EDF or BDF file. Export it again.")
    source: Path | bytes = path
    if (date := _date_place(start) or _DATE_AT) != _DATE_AT:
        # Writers miscount the fields of patient and recording, which shifts all that follows.
        data = read_bytes(path)
        source = data[:date].ljust(_DATE_AT)[:_DATE_AT] + data[date:]
        start = source[:_HEADER_BYTES]
        notes.append(f"{path.name}: its header is off by {date - _DATE_AT} byte(s); read as meant.")
    with damage_as_error(path, "EDF or BDF"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what edfio warns of is noted here
        claimed, count = int(start[236:244]), int(start[252:256])
        check_channels(path, count)
        reader: Any = edfio.read_bdf if start.startswith(_BDF_MAGIC) else edfio.read_edf
        if path.stat().st_size <= _HEADER_BYTES * (count + 1):
            raise NmiError(f"{path} ends before its first record. Export it again.")
        content = reader(source, header_encoding="latin-1")
        if content.num_data_records < 1:
            raise NmiError(f"{path} ends before its first record. Export it again.")
        if content.num_data_records < claimed:
            notes.append(
                f"{path.name} is cut short; {content.num_data_records} of its {claimed} records "
                "were read."
            )
        if start[192:197].endswith(b"+D") and not content.is_continuous:
            raise NmiError(f"{path} has pauses (EDF+D). Export each unbroken part as its own file.")
        clocks: dict[float, Array] = {}
        channels = [_channel(path, signal, clocks) for signal in content.signals]
        with collecting() as described:
            channels = _described(path, channels)
        if marks := content.annotations:
            onsets = np.array([mark.onset for mark in marks], float)
            channels.append(events("annotation", onsets, [mark.text for mark in marks]))
    return as_trial(path, channels, notes + described)


def _date_place(start: bytes) -> int | None:
    places = sorted(range(-_MOST_SHIFT, _MOST_SHIFT + 1), key=abs)
    return next((_DATE_AT + n for n in places if _DATE.match(start, _DATE_AT + n)), None)


def _channel(path: Path, signal: Any, clocks: dict[float, Array]) -> Channel:
    rate_hz, values = signal.sampling_frequency, signal.data
    if len(values) and not 0 < rate_hz < np.inf:
        raise NmiError(f"{path}: {signal.label} has a rate of {rate_hz:g} Hz. Export it again.")
    if rate_hz not in clocks:
        clocks[rate_hz] = np.arange(len(values)) / rate_hz
    scaled = signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    # The standard asks for ASCII, but a micro sign comes in Latin-1 or in UTF-8.
    unit = re.sub("^(\xc2\xb5|\xce\xbc)", "u", signal.physical_dimension) if scaled else "counts"
    return Channel(signal.label, clocks[rate_hz], values, unit, says_emg(signal.transducer_type))


def _described(path: Path, channels: list[Channel]) -> list[Channel]:
    """Take names, types and missing units from `*_channels.tsv`, whose rows are in their order."""
    table = path.with_name(f"{path.stem.rpartition('_')[0]}_channels.tsv")
    if not table.is_file():
        return channels
    rows = list(csv.DictReader(read_text(table).splitlines(), delimiter="\t", restval=""))
    by_name = {row.get("name"): row for row in rows}
    if all(channel.name in by_name for channel in channels):
        rows = [by_name[channel.name] for channel in channels]
    elif len(rows) != len(channels):
        note(f"{table.name} does not list the channels of {path.name}, and was not used.")
        return channels
    else:
        note(f"{path.name}: its channels are named as in {table.name}, in their order.")
    if bad := [row.get("name", "") for row in rows if row.get("status") == "bad"]:
        note(f"{table.name} marks as bad: {few(bad)}.")
    targets = [row.get("target_muscle", "") for row in rows]
    described = []
    for channel, row, target in zip(channels, rows, targets, strict=True):
        name = row.get("name") or channel.name
        if is_muscle(target) and targets.count(target) == 1 and not is_muscle(name):
            note(f"{table.name}: {name} is {target}.")
            name = target
        emg = channel.marked_emg or says_emg(row.get("type", ""))
        unit = channel.unit or row.get("units", "")
        described.append(dataclasses.replace(channel, name=name, unit=unit, marked_emg=emg))
    return described
