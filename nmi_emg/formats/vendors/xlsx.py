"""Excel workbooks, through openpyxl. Each sheet is read as the CSV file that it would make."""

import csv
import itertools
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nmi_common.errors import NmiError
from nmi_common.storage.limits import check_channels, check_unpacked
from nmi_common.trials import Signal, Trial
from nmi_emg.formats.vendors.guards import damage_as_error

MAGIC = b"PK\x03\x04"
_EXCEL_ROWS = 2**20
_PROLOGUE_BYTES = 2**16  # openpyxl refuses entities that are declared later, through defusedxml


def read(
    path: Path, rate_hz: float | None, read_csv: Callable[[Path, float | None], Trial]
) -> Trial:
    """Read the visible sheets as the files of one trial. One that is no table is noted."""
    signals: dict[str, Signal] = {}
    origin: dict[str, str] = {}
    notes, errors = [], []
    with tempfile.TemporaryDirectory() as folder:
        for title, file in _save_sheets(path, Path(folder)).items():
            try:
                part = read_csv(file, rate_hz)
            except NmiError as error:
                errors.append(str(error).replace(str(file), f"{path}, sheet {title}"))
                continue
            for column, signal in part.signals.items():
                if origin.setdefault(column, title) != title:
                    raise NmiError(
                        f"{path}: the sheets {origin[column]} and {title} both hold {column}. "
                        "A workbook is one trial: hide the other sheets, or save each by itself."
                    )
                signals[column] = signal
            notes += [note.replace(file.name, f"{path.name}, sheet {title}") for note in part.notes]
    if not signals:
        raise NmiError(errors[0] if errors else f"{path} holds no table of signals.")
    return Trial(str(path), signals, (*notes, *(f"Left out: {error}" for error in errors)))


def _save_sheets(path: Path, folder: Path) -> dict[str, Path]:
    import openpyxl

    files = {}
    with damage_as_error(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions
        _check_archive(path)
        with path.open("rb") as stream:
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            for number, sheet in enumerate(book.worksheets):
                file = folder / f"nmi-sheet-{number}.csv"
                if sheet.sheet_state == "visible" and _save(path, sheet, file):
                    files[sheet.title] = file
    return files


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        check_unpacked(
            path, path.stat().st_size, sum(member.file_size for member in archive.infolist())
        )
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!ENTITY" in part.read(_PROLOGUE_BYTES).replace(b"\0", b""):
                    raise NmiError(f"{path} declares XML entities, which nmi does not read.")


def _save(path: Path, sheet: Any, file: Path) -> bool:
    """Write a sheet as CSV, and say whether it holds anything."""
    sheet.reset_dimensions()  # writers state them wrongly
    width = 0
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        for row in itertools.islice(sheet.iter_rows(values_only=True), _EXCEL_ROWS):
            check_channels(path, len(row))
            cells = [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row]
            if any(cell is not None for cell in cells):
                width = max(width, len(cells))
                cells += [None] * (width - len(cells))  # a sheet stores no empty cells at the end
            writer.writerow(cells)
    return width > 0
