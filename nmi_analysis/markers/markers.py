"""Marker trajectories and force plates from a C3D file."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_emg.formats.vendors.c3d import open_c3d, strings

_METRES = {"mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "in": 0.0254}


@dataclass(frozen=True)
class Markers:
    """Positions in the laboratory, in metres, shaped (frames, markers, 3). A gap is NaN."""

    name: str
    labels: tuple[str, ...]
    time: Array
    positions: Array
    notes: tuple[str, ...] = ()

    def pick(self, names: Sequence[str]) -> Array:
        """Return the named markers. Case, and a subject's prefix as in `Ann:RASI`, may be left."""
        columns = [self._find(name) for name in names]
        for name, column in zip(names, columns, strict=True):
            if columns.count(column) > 1:
                raise NmiError(f"The marker {name} is named twice. Name different markers.")
            if np.isnan(self.positions[:, column]).all():
                raise NmiError(f"{self.name}: the marker {name} is never seen. Choose another.")
        return self.positions[:, columns]

    def _find(self, name: str) -> int:
        if name in self.labels:
            return self.labels.index(name)
        short = [label.rpartition(":")[2] for label in self.labels]
        found = [
            index
            for index, label in enumerate(self.labels)
            if name.casefold() in (label.casefold(), short[index].casefold())
        ]
        if not found:
            spelt = {label.casefold(): label for label in short}
            close = [spelt[key] for key in difflib.get_close_matches(name.casefold(), spelt)]
            way_out = (
                f"Did you mean {' or '.join(close)}?" if close else f"It has {', '.join(short)}."
            )
            raise NmiError(f"{self.name} has no marker {name}. {way_out}")
        if len(found) > 1:
            choices = " or ".join(self.labels[index] for index in found)
            raise NmiError(f"{self.name}: {name} may be {choices}. Give the whole name.")
        return found[0]


def read_markers(path: str | Path) -> Markers:
    """Read a C3D file's markers, in whichever unit of length it was saved."""
    return open_c3d(Path(path), _markers)


def read_plate_force(path: str | Path, plate: int) -> Array:
    """Return a force plate's reaction in the laboratory, in N, shaped (samples, 3). From 1."""
    forces = open_c3d(Path(path), _plate_forces, plates=True)
    if not 1 <= plate <= len(forces):
        raise NmiError(f"{path} has {len(forces)} force plate(s), so no plate {plate}.")
    return forces[plate - 1]


def _markers(path: Path, content: Any, notes: tuple[str, ...]) -> Markers:
    point = content["parameters"]["POINT"]
    positions = np.array(content["data"]["points"][:3].T, float)
    if not positions.size:
        raise NmiError(f"{path} holds no markers. Export it again, with its trajectories.")
    stated = "".join(point["UNITS"]["value"][:1]).strip().lower()
    if (unit := stated or "mm") not in _METRES:
        raise NmiError(f"{path}: its markers are in '{unit}', not one of {', '.join(_METRES)}.")
    positions[(positions == 0).all(axis=2)] = np.nan  # how some systems write a gap
    header = content["header"]["points"]
    return Markers(
        str(path),
        tuple(strings(point, "LABELS", positions.shape[1])),
        (header["first_frame"] + np.arange(len(positions))) / header["frame_rate"],
        positions * _METRES[unit],
        notes
        if stated
        else (*notes, f"{path} states no unit, so its markers are taken to be in mm."),
    )


def _plate_forces(_path: Path, content: Any, _notes: tuple[str, ...]) -> list[Array]:
    samples = content["data"]["analogs"].shape[2]
    return [np.array(plate["force"].T[:samples], float) for plate in content["data"]["platform"]]
