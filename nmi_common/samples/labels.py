"""Named classes in places that hold only numbers, such as bags and OpenSim files.

There a label keeps its numbers, and gains a column of 0 and 1 for each class: `label/mode/walk`.
"""

import dataclasses
from collections.abc import Mapping

from nmi_common.trials import Signal, Trial


def as_numbers(signals: Mapping[str, Signal]) -> dict[str, Signal]:
    """Return the signals with each label's names moved into columns of their own."""
    numbers = {}
    for column, signal in signals.items():
        numbers[column] = signal.changed(classes=())
        for index, name in enumerate(signal.classes):
            numbers[f"{column}/{name}"] = Signal.as_recorded(
                signal.time, 1.0 * (signal.values == index)
            )
    return numbers


def with_names(trial: Trial, column: str) -> Trial:
    """Return the trial with one label's names taken back from such columns, if it has any."""
    marks = [other for other in trial.signals if other.startswith(f"{column}/")]
    if not marks or (column in trial.signals and trial.signals[column].classes):
        return trial
    time, values = trial.held(marks)
    known = values.max(axis=1) > 0
    if not known.any():
        return trial
    names = tuple(mark.removeprefix(f"{column}/") for mark in marks)
    label = Signal.as_recorded(time[known], values[known].argmax(axis=1).astype(float), "", names)
    return dataclasses.replace(trial, signals={**trial.signals, column: label})
