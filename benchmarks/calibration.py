"""The time that one calibration takes, once compiled."""

import time
from unittest import mock

from scipy import optimize

from benchmarks.results import DATA, Row, row
from nmi_common.setups import load_setup
from nmi_emg.formats import read_trial
from nmi_models.calibration.fitting import calibrate

_WHAT = "calibration: 61 s of gait, fitted twice"


def measure() -> list[Row]:
    """Time reading and fitting, and the same with scipy's own finite-difference Jacobian."""
    walk = DATA / "gait-twente" / "walk36"
    if not walk.exists():
        return [Row(_WHAT, "skipped", "3 s", "", f"needs {walk}; set NMI_DATA")]

    def seconds() -> float:
        start = time.perf_counter()
        calibrate([read_trial(walk)], load_setup("leg"))
        return time.perf_counter() - start

    seconds()
    ours, solve = seconds(), optimize.least_squares
    with mock.patch.object(
        optimize, "least_squares", lambda f, x, _, *a, **k: solve(f, x, "2-point", *a, **k)
    ):
        baseline = seconds()
    return [row(_WHAT, ours, 3, "s", f"{baseline:.3g} s: with scipy's numeric Jacobian")]
