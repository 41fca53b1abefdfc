"""Which columns of a trial the planar body reads."""

from collections.abc import Collection

from nmi_common.errors import NmiError, argument
from nmi_models.biomechanics.body.dynamics import JOINTS

# Inputs are the seven angles in the order of the coordinates, then each foot's contact.
INPUTS = 9
DOWN_ABOVE = 0.5

_LEAN = "angle/trunk_lean"
_CONTACT = "label/foot_contact"


def input_columns(columns: Collection[str], where: str) -> tuple[str, ...]:
    """Return the inputs' names. The other leg is the side whose joints kept their suffix."""
    own = [f"angle/{joint}" for joint in JOINTS]
    found = {side: sum(column + side in columns for column in own) for side in ("_l", "_r")}
    if all(found.values()) and not any(column in columns for column in own):
        raise NmiError(
            f"{where} has both legs. Say which is actuated with "
            f"{argument('read_trial(side=...)', '--side')}."
        )
    other, side = ("_r", "_l") if found["_r"] > found["_l"] else ("_l", "_r")
    contact = _CONTACT + side if _CONTACT + side in columns else _CONTACT
    wanted = (*own, *(column + other for column in own), _LEAN, contact, _CONTACT + other)
    if missing := [column for column in wanted if column not in columns]:
        raise NmiError(
            f"{where} has no {', '.join(missing)}. planar-body needs the hip, knee and ankle of "
            "both legs, the trunk's forward lean, and each foot's contact (1 down, 0 up). "
            f"Add them, or name them with {argument('read_trial(column_map=...)', '--map')}."
        )
    return wanted
