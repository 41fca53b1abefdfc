"""The project's own table: a CSV, or an OpenSim .sto, whose header says what each column is."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from nmi_common.errors import NmiError
from nmi_common.samples.chunks import joined
from nmi_common.samples.labels import as_numbers
from nmi_common.signals import UNITS, kind_of
from nmi_common.storage.files import atomic_write, check_writable, read_lines
from nmi_common.storage.limits import check_size
from nmi_common.trials import Signal, Trial
from nmi_common.units import is_time, is_unit
from nmi_emg.formats import delimited
from nmi_emg.formats.cells import delimiter_of, escaped, split_row
from nmi_emg.formats.headings import interpret

STORAGE_TITLE = "nmi table"
_HEADER_WITHIN_LINES = 100
_ROWS_PER_WRITE = 4096


def read_table(path: Path, rate_hz: float | None) -> Trial:
    """Read one CSV file. A heading may end in its unit, as in `angle/knee_flexion [deg]`."""
    check_size(path)
    return joined(list(read_chunks(path, rate_hz))).filled()


def read_chunks(path: Path, rate_hz: float | None) -> Iterator[Trial]:
    """Read a CSV file of any length, a few megabytes at a time."""
    batches = read_lines(path)
    first = next(batches, [])
    header = _header_index(path, first)
    lines = itertools.chain([first], batches)
    return map(as_trial, delimited.read_chunks(path, lines, header, rate_hz))


def as_trial(columns: Trial) -> Trial:
    """Interpret the headings of the project's table."""
    signals: dict[str, Signal] = {}
    for heading, signal in columns.signals.items():
        column, converted = interpret(columns.name, heading, signal)
        if signals.setdefault(column, converted) is not converted:
            raise NmiError(f"{columns.name}: two columns are called {column}.")
    return Trial(columns.name, signals, columns.notes)


def check_table_path(path: Path, overwrite: bool) -> None:
    """Raise now if a table could not be written there, or not read back."""
    if path.suffix.lower() not in (".csv", ".sto"):
        raise NmiError(f"{path}: give a name that ends in .csv, or in .sto for OpenSim.")
    check_writable(path, overwrite)


def write_table(
    signals: Mapping[str, Signal], path: Path, overwrite: bool, title: str = STORAGE_TITLE
) -> None:
    """Write a CSV or .sto file. Between a slower signal's samples, its cell is empty or NaN."""
    if path.suffix.lower() == ".sto":
        signals = as_numbers(signals)
    time, table = Trial("", signals).to_arrays()
    time = np.round(time, 9)
    header = io.StringIO()
    delimiter, missing = ",", ""
    if path.suffix.lower() == ".sto":
        delimiter, missing = "\t", "NaN"
        header.write(
            f"{title}\nversion=1\nnRows={len(time)}\nnColumns={len(signals) + 1}\n"
            "inDegrees=no\nendheader\n"
        )
    headings = [
        escaped(f"{column} [{signal.unit}]" if signal.unit and not kind_of(column) else column)
        for column, signal in signals.items()
    ]
    csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(["time", *headings])
    formats = ["%s" if signal.classes else "%.9g" for signal in signals.values()]
    row_format = delimiter.join(["%.15g", *formats]) + "\n"
    words = {
        place: {index: _cell(escaped(name)) for index, name in enumerate(signal.classes)}
        for place, signal in enumerate(signals.values(), 1)
        if signal.classes
    }
    empty = re.compile(f"(?<={delimiter})nan(?=[{delimiter}\n])")
    with atomic_write(path, overwrite) as file:
        file.write(header.getvalue().encode())
        for start in range(0, len(time), _ROWS_PER_WRITE):
            part = slice(start, start + _ROWS_PER_WRITE)
            rows = np.column_stack([time[part], table[part]]).tolist()
            for place, names in words.items():
                for row in rows:
                    row[place] = names.get(row[place], "nan")
            text = "".join(row_format % tuple(row) for row in rows)
            file.write((empty.sub(missing, text) if "nan" in text else text).encode())


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _header_index(path: Path, lines: list[str]) -> int:
    """Find the header below any title: it names time or a kind, or else stands above numbers."""
    above = None
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        cells = [cell for cell in split_row(line, delimiter_of(line)) if cell]
        kinds = [cell for cell in cells if kind_of(cell).strip().lower() in UNITS]
        if kinds or (delimiter_of(line) and len(cells) > 1 and any(map(is_time, cells))):
            return index
        if cells and all(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", cell.lower()) for cell in cells):
            if (
                above is not None
                and len(split_row(lines[above], delimiter_of(line))) >= len(cells)
                and delimiter_of(lines[above]) == delimiter_of(line)
            ):
                return above
            break
        if cells and (above is None or not all(is_unit(cell.strip("[]()")) for cell in cells)):
            above = index
    raise NmiError(f"{path} has no header that fits its rows. It needs one like time,emg/soleus.")
