"""What a comparison found, and its JSON form. Values are in SI units; NaN is null in JSON."""

import dataclasses
import math
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nmi_common.errors import NmiError
from nmi_common.signals import UNITS, kind_of
from nmi_models.profile import plain

BASELINE = "ridge"
MEAN_PROFILE, ANGLES_ALONE = "mean profile", "angles alone"
CONTROLS = (ANGLES_ALONE, MEAN_PROFILE)  # the rows that read no EMG
_VERSION = 1


@dataclass(frozen=True)
class Metrics:
    """One target's scores over a condition's trials. See `nmi_analysis.metrics`."""

    r2: float = math.nan
    adjusted_r2: float = math.nan
    rmse: float = math.nan
    nrmse: float = math.nan
    pearson: float = math.nan
    concordance: float = math.nan
    vaf: float = math.nan
    rmsle: float = math.nan
    jerk_ratio: float = math.nan
    unit_rmse: tuple[float, ...] = ()  # on each trial or block that the tests count as one


@dataclass(frozen=True)
class Entry:
    """One model, fitted once."""

    model: str  # as the user named it, or one of CONTROLS
    subset: str = ""  # the name of its channels; empty for all
    fraction: float = 1.0  # of each training trial
    channels: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()  # what it reads beside the EMG
    fit_s: float = math.nan  # processor time
    step_us: float = math.nan  # the median for one frame, without the EMG filters
    notes: tuple[str, ...] = ()

    @property
    def study(self) -> str:
        """What was withheld from it, in words; empty if nothing was."""
        return self.subset or (f"{100 * self.fraction:g} % of data" if self.fraction < 1 else "")

    @property
    def label(self) -> str:
        """The model and its study."""
        return f"{self.model}, {self.study}" if self.study else self.model


@dataclass(frozen=True)
class Row:
    """An entry's scores, with the true EMG and with EMG shifted in time; or why it has none."""

    entry: Entry
    metrics: Metrics = Metrics()
    shifted: Metrics = Metrics()
    problem: str = ""


@dataclass(frozen=True)
class Pair:
    """Whether two sets of errors differ. Both p are Holm-corrected over their table's pairs."""

    first: str
    second: str
    difference: float  # the first's mean RMSE less the second's
    paired_t_p: float
    rank_p: float


@dataclass(frozen=True)
class Significance:
    """Tests on the RMSE of each unit. With too few units there is only a `problem`."""

    units: str  # as in "6 blocks"
    anova_f: float = math.nan
    anova_p: float = math.nan
    kruskal_h: float = math.nan
    kruskal_p: float = math.nan
    pairs: tuple[Pair, ...] = ()
    problem: str = ""


@dataclass(frozen=True)
class Trace:
    """One test trial, thinned for drawing."""

    trial: str
    shift_s: float  # by which the control delayed its EMG
    time: tuple[float, ...]
    measured: tuple[float, ...]
    predicted: Mapping[str, tuple[float, ...]]  # by model


@dataclass(frozen=True)
class Table:
    """All that was found for one target under one test condition."""

    condition: str
    target: str
    rows: tuple[Row, ...]
    significance: Significance
    traces: tuple[Trace, ...]
    warnings: tuple[str, ...]  # what the controls expose


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`."""

    training: tuple[str, ...]
    tables: tuple[Table, ...]
    notes: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        """Return the result as JSON values."""
        return {"version": _VERSION, **plain(self)}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Comparison":
        """Rebuild what `as_json` returned."""
        try:
            if values["version"] > _VERSION:
                raise NmiError("This comparison is from a later release. Update nmi.")
            return typing.cast(Comparison, _rebuilt(cls, values))
        except (KeyError, TypeError, ValueError, AttributeError):
            raise NmiError("This is not a comparison. Write one with `nmi compare -o`.") from None


def shifted_label(model: str) -> str:
    """Return the name of a model's control in a `Pair`."""
    return f"{model} on shifted EMG"


def reading_unit(target: str) -> tuple[float, str]:
    """Return the factor to the unit in which a person reads a target, and that unit."""
    kind = kind_of(target)
    return (math.degrees(1.0), "deg") if kind == "angle" else (1.0, UNITS.get(kind, ""))


def _rebuilt(hint: Any, value: Any) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is tuple:
        return tuple(_rebuilt(arguments[0], item) for item in value)
    if origin is Mapping:
        return {key: _rebuilt(arguments[1], item) for key, item in value.items()}
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        return hint(**{key: _rebuilt(hints[key], value[key]) for key in hints if key in value})
    return math.nan if value is None else hint(value)
