"""The folds and the ridge solver that the models share."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold, cross_val_predict

from nmi_models.model import Recording
from nmi_models.tuning.folds import held_back, recording_folds, split
from nmi_models.tuning.ridge import cross_validated_ridge


def test_five_turns_hold_back_each_labelled_frame_once_and_a_fifth_of_each_class():
    classes = np.repeat([0.0, np.nan, 1.0], [10, 3, 20])
    turns = np.array([held_back(classes, turn) for turn in range(5)])
    np.testing.assert_array_equal(turns.sum(axis=0), np.isfinite(classes))
    assert np.flatnonzero(turns[0]).tolist() == [8, 9, 29, 30, 31, 32]


@pytest.mark.parametrize("whole", [False, True])
def test_no_fold_fits_a_target_that_it_scores_and_each_is_scored_once(whole):
    values = np.arange(93.0).reshape(3, 31, 1)
    recordings, scored = [Recording(100.0, v, v, v) for v in values], []
    for hidden in recording_folds(recordings, 3, whole):
        fitted, unseen = (
            np.vstack([r.targets for r in side]) for side in split(recordings, hidden)
        )
        assert not np.intersect1d(fitted, unseen).size
        scored += unseen[np.isfinite(unseen)].tolist()
    assert sorted(scored) == list(range(93))


def test_the_cross_validated_ridge_matches_scikit_learn():
    random = np.random.default_rng(0)
    rows = random.normal(size=(43, 20))
    targets = rows @ random.normal(size=(20, 2)) + random.normal(0, 4, (43, 2))
    weights, errors = cross_validated_ridge(rows, targets, np.array([1e-3, 10.0, 1e5]), 5)
    best = Ridge(10.0, fit_intercept=False)
    np.testing.assert_allclose(weights, best.fit(rows, targets).coef_.T)
    np.testing.assert_allclose(
        errors + targets, cross_val_predict(best, rows, targets, cv=KFold(5))
    )
