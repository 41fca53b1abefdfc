"""Names for the array types that cross module boundaries."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# A structured array. Kernels read its fields by name, as in `muscles[i].max_force`.
Records: TypeAlias = NDArray[Any]


def float_records(*fields: str) -> np.dtype[Any]:
    """Return the dtype of a structured array whose fields are all floats."""
    return np.dtype([(field, np.float64) for field in fields], align=True)


def records_by_name(names: Sequence[str], records: Records) -> dict[str, dict[str, float]]:
    """Return each record's fields under its name, for a profile."""
    fields = records.dtype.names or ()
    return {
        name: dict(zip(fields, row, strict=True))
        for name, row in zip(names, records.tolist(), strict=True)
    }


def records_from(rows: Mapping[str, Mapping[str, float]], dtype: np.dtype[Any]) -> Records:
    """Rebuild what `records_by_name` returned. A field named `extra_*` is 0 if it is missing."""
    fields = dtype.names or ()
    absent = {field: 0.0 for field in fields if field.startswith("extra_")}
    return np.array([tuple({**absent, **row}[f] for f in fields) for row in rows.values()], dtype)
