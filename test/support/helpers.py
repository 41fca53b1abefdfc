"""What several test modules need."""

import importlib.util
import os
from pathlib import Path

import numpy as np
import pytest

from nmi_common.trials import Signal, Trial

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("NMI_DATA", ROOT.parent / "shared" / "data"))


def recording(name):
    """Return the path of a public recording, or skip the test."""
    if not (DATA / name).exists():
        pytest.skip(f"the recording {name} is not under {DATA}; set NMI_DATA")
    return DATA / name


def needs_opensim():
    """Skip without it. Importing it here would take ROS from every later child process."""
    if not importlib.util.find_spec("opensim"):
        pytest.skip("opensim is not installed")


def with_signals(trial, **changes):
    """Return the trial with columns replaced by new values, or removed where None."""
    signals = dict(trial.signals)
    for column, values in changes.items():
        if values is None:
            del signals[column]
        else:
            signals[column] = Signal(signals[column].time, values, signals[column].unit)
    return Trial(trial.name, signals)


def until(trial, end_s):
    """Return the start of a trial."""
    return Trial(trial.name, {c: s.only(s.time < end_s) for c, s in trial.signals.items()})


def in_random_blocks(process, *arrays, seed=0):
    """Feed arrays in pieces of 0 to 40 rows, and stack the results."""
    cuts = np.cumsum(np.random.default_rng(seed).integers(0, 41, len(arrays[0])))
    pieces = (np.split(array, cuts[cuts < len(array)]) for array in arrays)
    return np.vstack([process(*parts) for parts in zip(*pieces, strict=True)])
