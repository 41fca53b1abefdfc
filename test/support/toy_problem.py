"""A model whose answers are known: torque = gain * effort^power + offset. `idle` does nothing."""

import numpy as np

from nmi_models.model import Job, Recording, Wiring
from nmi_models.tuning.adapters import RowByRow
from nmi_models.tuning.objective import Bounds


class Toy:
    def __init__(self, values):
        self.values = values

    def start(self, rate_hz):
        gain, power, offset, _ = self.values
        return lambda effort, inputs: gain * effort**power + offset

    @staticmethod
    def objective(options, job):
        return ToyObjective(job)


class ToyObjective(RowByRow):
    names = ("gain", "power", "offset", "idle")
    bounds = Bounds(*np.array([[1, 0.5, 0, 1], [5, 2.9, 0.01, 2], [2, 1, 0, 1.5]], float))

    def __init__(self, job):
        self.effort = np.vstack([recording.effort for recording in job.recordings])
        self.measured = np.concatenate([recording.targets[:, 0] for recording in job.recordings])
        self.spread = np.full(len(self.measured), self.measured.std())
        self.tried = []

    def predict(self, values):
        self.tried.append(values)
        return Toy(values).start(1.0)(self.effort, None)[:, 0]

    def model(self, values):
        return Toy(values)


def toy_job(*efforts, gain=3.0, seed=0, progress=lambda stage, done: None):
    columns = [effort[:, None] for effort in efforts or [np.linspace(0.05, 1, 40)]]
    recordings = [Recording(10.0, e, np.empty((len(e), 0)), gain * e**2) for e in columns]
    return Job(Wiring(("a",), (), ("torque/a",)), recordings, seed, progress)
