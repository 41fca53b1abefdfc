"""A file's signals in the units that their headings state."""

from pathlib import Path

import numpy as np

from nmi_common.errors import NmiError, argument, map_entry
from nmi_common.signals import name_of
from nmi_common.trials import Signal, Trial
from nmi_common.units import beyond_radians, read_heading


def interpret(place: Path | str, heading: str, signal: Signal) -> tuple[str, Signal]:
    """Return the column that a heading names, and its signal in SI units.

    An angle of no stated unit is left without one, for `settle_angles`.
    """
    column, unit, factor = read_heading(place, heading, signal.unit)
    values = signal.values if factor == 1 else signal.values * factor
    return column, signal.changed(values=values, unit=unit)


def settle_angles(trial: Trial) -> Trial:
    """Take angles of no stated unit for radians, unless they are too large for that."""
    signals = dict(trial.signals)
    for column in trial.columns("angle"):
        if not (signal := signals[column]).unit:
            if beyond_radians(signal.values):
                raise NmiError(
                    f"{trial.name}: {column} reaches {np.abs(signal.values).max():.0f}, too much "
                    "for radians. If it is in degrees, end its heading in [deg], or do that with "
                    f"{argument('column_map', '--map')}, as in "
                    f"{map_entry('COLUMN', f'angle/{name_of(column)} [deg]')}. If not, in [rad]."
                )
            signals[column] = signal.changed(unit="rad")
    return Trial(trial.name, signals, trial.notes)
