"""Compile the kernels of the setups named as arguments, so that no first command waits for them."""

import sys

import numpy as np

from nmi_common.setups import load_setup
from nmi_common.trials import Signal, Trial
from nmi_models.calibration.fitting import calibrate
from nmi_models.runtime.live import warm_up

random, brief, long = np.random.default_rng(0), np.arange(2000) / 1000, np.arange(20_000) / 1000
push = np.sin(np.pi * long / 2)
# Time, EMG amplitude and measurements. The knee model needs pushes at two steady angles.
TRIALS = {
    "knee": (long, push, {"angle": 0.5 + long // 4 % 2, "torque": 30 * push}),
    "leg": (brief, brief, {"angle": brief / 4, "torque": brief / 4}),
    "elbow": (brief, brief, {"angle": brief / 4}),
}

for name in sys.argv[1:] or TRIALS:
    setup, (time, amplitude, measured) = load_setup(name), TRIALS[name]
    signals = {
        f"emg/{c}": Signal(time, amplitude * random.normal(size=len(time))) for c in setup.channels
    }
    for kind, values in measured.items():
        signals |= {f"{kind}/{joint}": Signal(time, values) for joint in setup.joints}
    warm_up(calibrate([Trial("noise", signals)], setup))
