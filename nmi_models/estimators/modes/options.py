"""The options of `modes`."""

from collections.abc import Sequence
from dataclasses import dataclass

from nmi_common.errors import NmiError
from nmi_common.names import match_channels
from nmi_common.params import Choice, param

# Sartori 2011, Fig. 8.5 and 8.6. The text of §8.3 names another set, of ten.
_REDUCED = (
    "gluteus_medius",
    "sartorius",
    "rectus_femoris",
    "biceps_femoris",
    "semitendinosus",
    "tibialis_anterior",
    "peroneus_longus",
    "gastrocnemius_medialis",
    "extensor_digitorum_brevis",
)


@dataclass(frozen=True)
class ModeOptions:
    """Options of `modes`."""

    features: tuple[str, ...] = param(
        ("mav", "rms", "wl", "zc", "ssc"),
        "What is taken from each window. `force` is of the torque model's muscles.",
        choices=("mav", "rms", "wl", "zc", "ssc", "ar", "force"),
    )
    window_s: float = param(0.15, "The length of a window.", at_least=0.05, at_most=1.0)
    vote_s: float = param(
        0.5, "The decisions of this long vote on the mode; 0 takes the last.", at_least=0.0
    )
    switches: tuple[str, ...] = param(
        (), "The `label/` columns of one foot's switches, or `none`. By default, found by name."
    )
    quiet_s: float = param(1.5, "After this long without an event, windows are timed.", above=0.0)
    muscles: tuple[str, ...] = param(
        (), "The channels to classify from, or `reduced` for Sartori 2011's nine. By default, all."
    )
    rank_muscles: bool = param(False, "Whether the report ranks the muscles by their use.")
    torque_model: Choice | None = param(
        None, "The model that gives torque beside the mode, or `none`. By default, the setup's."
    )

    def __post_init__(self) -> None:
        if not self.features:
            raise NmiError("features must name at least one.")

    def chosen_muscles(self, channels: Sequence[str]) -> list[str]:
        """Return those of the channels that the classifier reads."""
        if set(self.features) == {"force"}:
            return []
        wanted = _REDUCED if self.muscles == ("reduced",) else self.muscles or channels
        matched = match_channels(wanted, channels)
        if missing := [muscle for muscle in wanted if muscle not in matched]:
            raise NmiError(
                f"muscles: there is no channel for {', '.join(missing)}. "
                f"Choose among {', '.join(channels)}."
            )
        return [channel for channel in channels if channel in matched.values()]
