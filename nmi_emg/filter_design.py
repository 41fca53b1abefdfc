"""Butterworth and notch filters as second-order sections, laid out as scipy's are.

These are the closed forms of the bilinear transform, and the tests hold them to `scipy.signal`.
Importing that would add 0.7 s and 50 MB to every process that filters.
"""

import math

import numpy as np

from nmi_common.arrays import Array


def butterworth(order: int, corner_hz: float, rate_hz: float, *, high_pass: bool = False) -> Array:
    """Return the sections, shaped (sections, 6), from the most damped to the least."""
    k = math.tan(math.pi * corner_hz / rate_hz)
    rows = []
    if order % 2:
        rows.append([*((1, -1) if high_pass else (k, k)), 0, k + 1, k - 1, 0])
    for pair in reversed(range(order // 2)):
        damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        numerator = (1, -2, 1) if high_pass else (k * k, 2 * k * k, k * k)
        rows.append([*numerator, k * k + damping * k + 1, 2 * (k * k - 1), k * k - damping * k + 1])
    sections = np.array(rows, float)
    return np.asarray(sections / sections[:, 3:4])


def notch(centre_hz: float, quality: float, rate_hz: float) -> Array:
    """Return one section, whose stop band is `centre_hz / quality` wide at -3 dB."""
    angle = 2 * math.pi * centre_hz / rate_hz
    gain = 1 / (1 + math.tan(angle / quality / 2))
    middle = -2 * gain * math.cos(angle)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])
