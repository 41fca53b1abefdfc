"""What every model must do."""

import numpy as np
import pytest
from helpers import in_random_blocks, with_signals
from model_cases import case_for

from nmi_models.calibration.checking import check
from nmi_models.calibration.fitting import calibrate
from nmi_models.model import MODELS
from nmi_models.profile import Profile
from nmi_models.runtime.offline import predict


# A classifier needs labels, and gives no R²: test_modes.py holds it to the same contract.
@pytest.fixture(scope="module", params=[n for n in MODELS.names() if not MODELS.get(n).label])
def case(request):
    """A model's name, with a setup and a simulated trial that suit it."""
    return request.param, *case_for(request.param)


@pytest.fixture(scope="module")
def profile(case):
    name, setup, trial = case
    return calibrate([trial], setup, model=name)


def test_it_follows_the_wearer_on_held_back_data(profile):
    assert min(score.r2 for score in profile.report.held_out.values()) > 0.8


def test_its_output_is_finite_and_does_not_depend_on_block_size(profile):
    model, random = profile.model, np.random.default_rng(0)
    effort = random.random((600, len(model.wiring.channels)))
    inputs = np.cumsum(random.normal(0, 0.1, (600, len(model.wiring.inputs))), axis=0)
    whole = model.start(200.0)(effort, inputs)
    assert whole.shape == (600, len(model.outputs))
    assert np.isfinite(whole).all()
    np.testing.assert_allclose(
        in_random_blocks(model.start(200.0), effort, inputs), whole, atol=1e-9
    )


def test_it_predicts_the_same_after_saving(profile, case, tmp_path):
    profile.save(tmp_path / "p.nmi")
    loaded = Profile.load(tmp_path / "p.nmi")
    assert loaded.report == profile.report
    before, after = (predict(p, case[2]).signals for p in (profile, loaded))
    for column in profile.model.outputs:
        np.testing.assert_array_equal(after[column].values, before[column].values)


def test_it_can_be_checked_and_adapted_to_new_gains(profile, case):
    trial, target = case[2], profile.model.wiring.targets[0]
    today = with_signals(
        trial, **{c: 1.8 * trial.signals[c].values for c in trial.columns(trial.emg_kind)}
    )
    assert {finding.mistake for finding in check(profile, trial).findings} <= {"fit"}
    adapted = calibrate(today, base=profile)
    before, after = predict(profile, trial).signals[target], predict(adapted, today).signals[target]
    assert np.std(after.values - before.values) < 0.05 * np.std(before.values)
