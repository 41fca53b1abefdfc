"""Simulated efforts and torques for the wrist's models, without the EMG chain."""

import numpy as np

from nmi_models.model import MODELS, Job, Recording, Wiring

RATE_HZ = 200.0
TORQUE = "torque/wrist_flexion"
CHANNELS = ("ECRL", "EDC", "ECU", "ECRB", "FCR", "palmaris_longus", "FDS", "FCU")
FIVE = ("ECRL", "ECU", "ECRB", "FCR", "FCU")


def pushes(seed, duration_s, channels=CHANNELS):
    """Return noisy efforts, and a saturating torque that follows them by 30 ms."""
    random, time = np.random.default_rng(seed), np.arange(duration_s * RATE_HZ) / RATE_HZ
    drive = np.sin(2 * np.pi * time / 2.3 + seed) * (0.35 + 0.15 * np.sin(time))
    signs = np.where(np.arange(8) >= 4, 1.0, -1.0)
    wander = np.cos(time[:, None] * random.uniform(2, 9, 8) + random.uniform(0, 6, 8))
    effort = np.maximum(drive[:, None] * signs, 0.0) * (1.0 + 0.2 * wander)
    torque = np.expm1(-1.5 * effort) / np.expm1(-1.5) @ np.where(signs > 0, 2.5, -1.7)
    effort *= random.normal(1.0, 0.1, effort.shape)
    return effort[:, [CHANNELS.index(c) for c in channels]], np.roll(torque, 6)[:, None]


def job_of(effort, targets, angles=None, columns=(TORQUE,), seed=0, progress=None, channels=None):
    angles = np.empty((len(effort), 0)) if angles is None else angles
    inputs = tuple(f"angle/posture_{index}" for index in range(angles.shape[1]))
    wiring = Wiring(channels or CHANNELS[: effort.shape[1]], inputs, columns)
    recording = Recording(RATE_HZ, effort, angles, targets)
    return Job(wiring, [recording], seed, progress or (lambda stage, done: None))


def fit(name, job, **options):
    model_type = MODELS.get(name)
    return model_type.fit(model_type.Options(**options), job)


def run(model, effort, angles=None):
    return model.start(RATE_HZ)(effort, np.empty((len(effort), 0)) if angles is None else angles)
