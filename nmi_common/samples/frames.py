"""The columns and the clock of a table in memory: a data frame, a dictionary or a 2-D array."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_common.errors import NmiError
from nmi_common.samples.checks import as_floats, as_times
from nmi_common.units import is_time, seconds_per_unit

Columns = list[tuple[str, Any]]  # headings, which may repeat, and their samples


def is_frame(value: object) -> bool:
    """Say whether `value` is a pandas data frame, without importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def columns_of_frame(frame: Any) -> Columns:
    """Return a data frame's columns. Its index is among them if that is the time."""
    if not is_frame(frame):
        raise NmiError(
            f"`frame` needs a pandas data frame, not {type(frame).__name__}. For a dictionary or "
            "an array, use nmi.Trial.from_arrays."
        )
    columns = [(_heading(key), _samples(series)) for key, series in frame.items()]
    name = str(frame.index.name)
    may_be_time = is_time(name) or frame.index.dtype.kind in "fmM"
    if may_be_time and not any(is_time(heading) for heading, _ in columns):
        columns.append((name if is_time(name) else "time", _samples(frame.index)))
    return columns


def columns_of_arrays(samples: Any, columns: Sequence[str] | None) -> Columns:
    """Return the columns of a dictionary, or of an array shaped (samples, columns)."""
    if isinstance(samples, Mapping):
        if missing := [str(key) for key in columns or () if key not in samples]:
            raise NmiError(f"`samples` has no {', '.join(missing)}, which `columns` names.")
        return [(str(key), samples[key]) for key in (samples if columns is None else columns)]
    table = as_floats(samples, "`samples`")
    if columns is None or isinstance(columns, str):
        raise NmiError("`columns` needs a list of names, such as ['emg/soleus'], one per column.")
    if table.ndim != 2 or table.shape[1] != len(columns):
        raise NmiError(
            f"`samples` must be shaped (samples, {len(columns)}), with a column for each name in "
            f"`columns`, not {table.shape}."
        )
    return list(zip(map(str, columns), np.ascontiguousarray(table.T), strict=True))


def clock_of(columns: Columns, rate_hz: float | None) -> Array:
    """Return the seconds of each row: from the time column, or else counted at `rate_hz`."""
    times = [(heading, values) for heading, values in columns if is_time(heading)]
    if len(times) > 1:
        raise NmiError(f"the time is given twice, as {times[0][0]} and as {times[1][0]}.")
    if not times:
        if rate_hz is None:
            raise NmiError("it has no time. Add a `time` column in seconds, or give `rate_hz`.")
        return np.arange(np.size(columns[0][1]) if columns else 0) / as_rate(rate_hz)
    heading, given = times[0][0], np.asarray(times[0][1])
    if given.dtype.kind == "M":
        given = given - given[:1]
    time = as_times(given) * (1.0 if given.dtype.kind == "m" else seconds_per_unit(heading) or 1.0)
    if rate_hz is not None and len(time) > 1:
        found_hz = 1 / np.median(np.diff(time))
        if not math.isclose(found_hz, as_rate(rate_hz), rel_tol=0.05):
            raise NmiError(
                f"its time says {found_hz:g} Hz, not {rate_hz:g}. Give only one of them."
            )
    return time


def as_rate(rate_hz: Any) -> float:
    """Return a caller's `rate_hz`, checked."""
    if not isinstance(rate_hz, int | float | np.number) or not 0 < float(rate_hz) < math.inf:
        raise NmiError(f"`rate_hz` must be a number above 0, not {rate_hz!r:.40}.")
    return float(rate_hz)


def _heading(key: object) -> str:
    return "/".join(filter(None, map(str, key))) if isinstance(key, tuple) else str(key).strip()


def _samples(series: Any) -> Any:
    if series.dtype.kind in "mM":
        return series.to_numpy(f"{series.dtype.kind}8[ns]")  # in UTC, where it has a time zone
    if series.dtype.kind in "biuf":
        return series.to_numpy(float, na_value=np.nan, copy=True)
    return np.where(series.isna(), np.nan, series.to_numpy(object))
