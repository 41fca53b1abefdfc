"""The virtual wearer with two made-up modes, told apart by how loud the calf is."""

import numpy as np

from nmi_common.trials import Signal, Trial

MODE = "label/mode"


def in_two_modes(trial, period_s=3.0):
    signals = dict(trial.signals)
    calf = signals["emg/peroneus_longus"]
    loud = calf.time // period_s % 2 == 1
    noise = np.random.default_rng(0).normal(0.0, 2 * calf.values.std(), len(loud))
    signals["emg/peroneus_longus"] = Signal(calf.time, calf.values + loud * noise, calf.unit)
    signals[MODE] = Signal(calf.time, 1.0 * loud, "", ("level", "rough"))
    return Trial(trial.name, signals)
