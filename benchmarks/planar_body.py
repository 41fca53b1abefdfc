"""`planar-body` on a trial that was not fitted, in simulation and on a treadmill.

Run with `python -m benchmarks.planar_body`.
"""

import dataclasses
from typing import Any

import numpy as np
from planar_trial import planar_trial

from benchmarks.results import DATA
from nmi_bringup.terminal import print_table
from nmi_common.arrays import Array
from nmi_common.setups import load_setup
from nmi_common.trials import Signal, Trial
from nmi_emg.formats import read_trial
from nmi_models.biomechanics.body.motion import DIFFERENCE_S
from nmi_models.calibration.fitting import calibrate
from nmi_models.calibration.preparation import record
from nmi_models.runtime import offline
from nmi_models.scores import score

_THIGH_M, _SHANK_M = 0.41, 0.42
_WALKER = {
    "mass_kg": 75.0,
    "trunk_length_m": 0.5,
    "thigh_length_m": _THIGH_M,
    "shank_length_m": _SHANK_M,
    "foot_length_m": 0.2,
}
_STEP_S = 0.01
_TORQUE = "torque/knee_flexion"


def _walk(name: str) -> Trial:
    """Read a walk, in which a foot counts as down while its ankle moves back from the pelvis."""
    trial = read_trial(DATA / "gait-twente" / name, column_map={"angle/pelvis_tilt": "-trunk_lean"})
    signals, lean = dict(trial.signals), trial.signals["angle/trunk_lean"]
    for side in ("", "_l"):
        thigh = signals[f"angle/hip_flexion{side}"].values - lean.values
        shank = thigh - signals[f"angle/knee_flexion{side}"].values
        ahead_m = _THIGH_M * np.sin(thigh) + _SHANK_M * np.sin(shank)
        down = np.diff(ahead_m, prepend=ahead_m[0]) < 0
        signals[f"label/foot_contact{side}"] = Signal(lean.time, down.astype(float))
    return dataclasses.replace(trial, signals=signals)


def _figures(fitted: Trial, scored: Trial, body: dict[str, Any]) -> dict[str, str]:
    profile = calibrate([fitted], load_setup("leg"), model="planar-body", changes=body)
    model, front_end = profile.model, profile.front_end
    frames = record(scored, *offline.emg_block(scored, front_end.kind), front_end, model.wiring)
    time = np.arange(len(frames.inputs)) / frames.rate_hz
    angle = frames.inputs[:, model.wiring.inputs.index("angle/knee_flexion")]
    torque = frames.targets[:, 0]
    later = np.interp(time + _STEP_S, time, np.where(np.isnan(torque), np.nan, angle), right=np.nan)
    velocity = (angle - np.interp(time - DIFFERENCE_S, time, angle)) / DIFFERENCE_S
    driven, limp = (
        model.start(frames.rate_hz)(share * frames.effort, frames.inputs) for share in (1.0, 0.0)
    )

    unmeasured = {c: signal for c, signal in scored.signals.items() if c != _TORQUE}
    own = model.with_targets(Trial(scored.name, unmeasured)).signals[_TORQUE]
    measured = scored.signals[_TORQUE].at(own.time)

    def error(predicted: Array) -> str:
        return f"{np.degrees(score(predicted, later).rmse):.2f}°"

    return {
        "torque R²": f"{score(driven[:, 0], torque).r2:.3f}",
        "torque R², EMG ignored": f"{score(limp[:, 0], torque).r2:.3f}",
        "angle error": error(driven[:, 1]),
        "angle error, EMG ignored": error(limp[:, 1]),
        "holding the angle": error(angle),
        "holding the velocity": error(angle + _STEP_S * velocity),
        "its inverse dynamics' error": f"{score(own.values, measured).rmse:.1f} N m",
        "the torque's deviation": f"{np.nanstd(measured):.1f} N m",
    }


if __name__ == "__main__":
    simulated = _figures(planar_trial(0), planar_trial(1), {})
    walked = _figures(_walk("walk36"), _walk("walk45"), _WALKER)
    print_table([("", "simulation", "treadmill"), *((k, simulated[k], walked[k]) for k in walked)])
