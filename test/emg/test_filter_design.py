import numpy as np
import pytest
from scipy import signal

from nmi_emg.filter_design import butterworth, notch

IMPULSE = signal.unit_impulse(2000)


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("band", ["lowpass", "highpass"])
@pytest.mark.parametrize(("corner_hz", "rate_hz"), [(2, 4000), (20, 460.5), (450, 1000)])
def test_butterworth_matches_scipy(order, band, corner_hz, rate_hz):
    ours = butterworth(order, corner_hz, rate_hz, high_pass=band == "highpass")
    theirs = signal.butter(order, corner_hz, band, fs=rate_hz, output="sos")
    np.testing.assert_allclose(
        signal.sosfilt(ours, IMPULSE), signal.sosfilt(theirs, IMPULSE), atol=1e-11
    )


def test_the_notch_matches_scipy():
    np.testing.assert_allclose(
        notch(60, 12, 1926)[0], np.concatenate(signal.iirnotch(60, 12, 1926))
    )
