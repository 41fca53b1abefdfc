"""What stands in for a setup when a learned model is calibrated without one."""

from collections.abc import Sequence

from nmi_common.errors import NmiError
from nmi_common.names import canonical
from nmi_common.params import Choice
from nmi_common.setups import JointLimits, Setup, shipped_setups
from nmi_common.signals import name_of
from nmi_common.trials import Trial
from nmi_models.estimators.learned import TARGET_KINDS
from nmi_models.model import MODELS

_MOST_UNASKED_TARGETS = 4
_NO_ROBOT = JointLimits(-360.0, 360.0, 1.0, 1.0)  # a profile keeps no limits


def open_setup(trial: Trial, model: str | None, targets: Sequence[str]) -> Setup:
    """Return a setup with all of a trial's channels, and the joints that its targets name."""
    if not model or MODELS.get(model).needs_setup:
        raise NmiError(
            f"Say which robot with --setup: a file, or {', '.join(shipped_setups())}. "
            "A learned --model, such as auto, needs none."
        )
    names = [name_of(column) for column in trial.columns(trial.emg_kind)]
    muscles = [canonical(name) for name in names]
    channels = [m if muscles.count(m) == 1 else n for m, n in zip(muscles, names, strict=True)]
    if not targets:
        targets = next(filter(None, map(trial.columns, (*TARGET_KINDS, "label"))), [])
        if not 0 < len(targets) <= _MOST_UNASKED_TARGETS:
            found = (
                f"It has {', '.join(targets)}" if targets else "It has no torque, force or angle"
            )
            raise NmiError(f"{trial.name}: say what to predict with --target. {found}.")
    return Setup(tuple(channels), dict.fromkeys(map(name_of, targets), _NO_ROBOT), Choice(model))
