"""A model from another package: `pip install examples/estimator`, then `--model power-law`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmi_common.errors import NmiError, argument
from nmi_common.params import param
from nmi_models.model import Estimator, Fit, Job, Model, Offer, Wiring


class PowerLaw(Model):
    """Each target is a weighted sum of the efforts, each raised to one power."""

    @dataclass(frozen=True)
    class Options:
        """Set these under `model:` in a setup, or with `nmi calibrate --set`."""

        exponent: float = param(0.9, "The power.", above=0.0)

    needs_setup = False

    def __init__(self, wiring: Wiring, exponent: float, weights: np.ndarray) -> None:
        self.wiring, self.exponent, self.weights = wiring, exponent, weights

    @classmethod
    def choose_wiring(cls, options: Options, offer: Offer) -> Wiring:
        """Read every channel, and no angle."""
        if not offer.targets:
            raise NmiError(f"Say what to predict with {argument('targets', '--target')}.")
        return Wiring(offer.channels, (), offer.targets)

    @classmethod
    def fit(cls, options: Options, job: Job) -> Fit:
        """Solve by least squares. Targets are NaN where they are held back."""
        effort = np.vstack([recording.effort for recording in job.recordings])
        targets = np.vstack([recording.targets for recording in job.recordings])
        known = np.isfinite(targets).all(axis=1)
        weights = np.linalg.lstsq(effort[known] ** options.exponent, targets[known], rcond=None)[0]
        return Fit(cls(job.wiring, options.exponent, weights))

    def start(self, rate_hz: float) -> Estimator:
        """Return the function that runs on each block of frames."""
        return lambda effort, inputs: effort**self.exponent @ self.weights

    def store(self) -> dict[str, Any]:
        """Return what the profile keeps."""
        return {"exponent": self.exponent, "weights": self.weights}

    @classmethod
    def restore(cls, wiring: Wiring, stored: Mapping[str, Any]) -> "PowerLaw":
        """Rebuild it."""
        return cls(wiring, stored["exponent"], stored["weights"])
