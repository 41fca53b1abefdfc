import numpy as np

from nmi_common.samples.history import History


def test_a_lookup_never_sees_a_later_row_even_after_the_ring_wraps():
    history = History(1, capacity=8)
    for step in range(21):
        history.append(step, [10.0 * step])
    assert history.held_at(np.array([15.0, 17.9, 99.0])).ravel().tolist() == [150, 170, 200]


def test_time_going_back_starts_afresh():
    history = History(1)
    history.append(50.0, [1.0])
    history.append(2.0, [7.0])
    assert history.held_at(np.array([60.0])).item() == 7.0
