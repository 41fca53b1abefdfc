"""From surface EMG to intended joint torque.

>>> profile = nmi.calibrate(nmi.read_trial("walk36"), "leg")
>>> nmi.evaluate(profile, nmi.read_trial("walk45"))["torque/knee_flexion"].r2 > 0.5
True

`predict` gives the torques themselves, and `Profile.stream` gives them in a control loop.
`Trial.from_dataframe` and `Trial.from_arrays` take data that is already in memory.
"""

import importlib
from typing import TYPE_CHECKING

# Each name is imported on its first use, so that `import nmi` loads neither numpy nor numba.
_MODULES = {
    "NmiError": "nmi_common.errors",
    "Profile": "nmi_models.profile",
    "Score": "nmi_models.scores",
    "Signal": "nmi_common.trials",
    "Trial": "nmi_common.trials",
    "calibrate": "nmi_models.calibration.fitting",
    "evaluate": "nmi_models.runtime.offline",
    "load_setup": "nmi_common.setups",
    "predict": "nmi_models.runtime.offline",
    "read_trial": "nmi_emg.formats",
}
__all__ = [
    "NmiError",
    "Profile",
    "Score",
    "Signal",
    "Trial",
    "calibrate",
    "evaluate",
    "load_setup",
    "predict",
    "read_trial",
]

if TYPE_CHECKING:
    from nmi_common.errors import NmiError
    from nmi_common.setups import load_setup
    from nmi_common.trials import Signal, Trial
    from nmi_emg.formats import read_trial
    from nmi_models.calibration.fitting import calibrate
    from nmi_models.profile import Profile
    from nmi_models.runtime.offline import evaluate, predict
    from nmi_models.scores import Score

    __version__: str
else:  # hidden from type checkers, which would take any misspelt name for valid

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("nmi")
        if name not in _MODULES:
            raise AttributeError(f"nmi has no {name}. It has {', '.join(__all__)}.")
        globals()[name] = getattr(importlib.import_module(_MODULES[name]), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
