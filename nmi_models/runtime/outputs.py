"""Where each part of an estimate is among a model's output columns."""

from collections.abc import Sequence

import numpy as np

from nmi_common.arrays import Array, Indices
from nmi_common.signals import Intent, kind_of, name_of
from nmi_models.runtime.handover import Outcome

# The kind of column that fills each array of the Estimate message.
_FIELDS = {
    "effort": "torque",
    "passive_effort": "passive_torque",
    "stiffness": "stiffness",
    "position": "angle",
    "force": "force",
    "activation": "activation",
    "muscle_force": "muscle_force",
    "fiber_length": "fiber_length",
    "muscle_stiffness": "muscle_stiffness",
}


class OutputLayout:
    """Sorts the columns once, so that each block's values need only be picked out.

    `fields` gives the columns of each array of the Estimate message that the model fills.
    """

    def __init__(self, columns: Sequence[str]) -> None:
        def of_kind(kind: str) -> dict[str, int]:
            return {name_of(c): index for index, c in enumerate(columns) if kind_of(c) == kind}

        self.columns = tuple(columns)
        self.joints = tuple(of_kind("torque") or of_kind("angle"))
        self.forces, self.muscles = tuple(of_kind("force")), tuple(of_kind("activation"))
        self.fields: dict[str, Indices] = {
            field: np.array(list(found.values()))
            for field, kind in _FIELDS.items()
            if (found := of_kind(kind))
        }
        self._modes = of_kind("mode")

    def mode(self, values: Array) -> str:
        """Return the likeliest locomotion mode; empty if the model tells none."""
        return max(self._modes, key=lambda mode: values[self._modes[mode]], default="")

    def intent(self, outcome: Outcome) -> Intent:
        """Return what a control law is given."""

        def of(field: str) -> tuple[float, ...]:
            columns = self.fields.get(field)
            return () if columns is None else tuple(outcome.values[columns].tolist())

        return Intent(
            outcome.time_s,
            self.joints,
            torque=of("effort"),
            passive_torque=of("passive_effort"),
            angle=of("position"),
            activation=of("activation"),
            stiffness=of("stiffness"),
            support=outcome.support,
            force=dict(zip(self.forces, of("force"), strict=True)),
            mode=self.mode(outcome.values),
        )
