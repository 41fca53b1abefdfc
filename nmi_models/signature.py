"""What a recording's signals looked like, so that another day's can be compared with them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.arrays import Array
from nmi_models.model import stored_texts

LEAST_ROWS = 8
_PERCENTILES = (5.0, 95.0)


@dataclass(frozen=True)
class Signature:
    """Statistics of the envelopes, in the source's unit, and of angles, speeds and loads."""

    columns: tuple[str, ...]
    low: Array  # (columns,), the 5th percentile
    high: Array  # (columns,), the 95th
    correlation: Array  # (columns, columns); 0 where a column is constant
    pushed: str  # the joint, if the wearer pushed against it while it was held; else empty

    @classmethod
    def of(cls, rows: Mapping[str, Array], pushed: str) -> "Signature":
        """Summarise columns on one clock. NaN is a value that was not measured."""
        rows = {c: values for c, values in rows.items() if np.isfinite(values).sum() >= LEAST_ROWS}
        table = np.column_stack(list(rows.values()))
        low, high = np.nanpercentile(table, _PERCENTILES, axis=0)
        known, centred = 1.0 * np.isfinite(table), np.nan_to_num(table - np.nanmean(table, axis=0))
        power = (centred**2).T @ known  # of each column, where the other is measured too
        correlation = centred.T @ centred / np.maximum(np.sqrt(power * power.T), 1e-300)
        return cls(tuple(rows), low, high, correlation, pushed)

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> "Signature":
        """Rebuild one from its fields."""
        columns = stored_texts(stored["columns"])
        low, high = (np.reshape(stored[key], len(columns)) for key in ("low", "high"))
        correlation = np.reshape(stored["correlation"], (len(columns), len(columns)))
        return cls(columns, low, high, correlation, str(stored["pushed"]))

    def only(self, columns: list[str]) -> "Signature":
        """Return the statistics of some columns, in this order."""
        kept = [self.columns.index(column) for column in columns]
        correlation = self.correlation[np.ix_(kept, kept)]
        return Signature(tuple(columns), self.low[kept], self.high[kept], correlation, self.pushed)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Each column's low and high."""
        return dict(zip(self.columns, zip(self.low, self.high, strict=True), strict=True))

    @property
    def fingerprint(self) -> str:
        """Tells one calibration from another."""
        return hashlib.sha256(self.low.tobytes() + self.high.tobytes()).hexdigest()[:16]
