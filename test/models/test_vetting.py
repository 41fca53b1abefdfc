import dataclasses

import pytest

from nmi_bringup.closed_loop import ClosedLoop
from nmi_common.errors import NmiError
from nmi_common.setups import load_setup
from nmi_models.calibration.fitting import calibrate
from nmi_models.runtime.vetting import vet

TORQUE = "torque/knee_flexion"


def scoring(profile, r2):
    held_out = {TORQUE: dataclasses.replace(profile.report.held_out[TORQUE], r2=r2)}
    return dataclasses.replace(
        profile, report=dataclasses.replace(profile.report, held_out=held_out)
    )


@pytest.mark.parametrize(("r2", "arms"), [(-31.0, False), (0.3, True)])
def test_a_poor_fit_never_replaces_an_armed_robots_profile(knee, knee_profile, r2, arms):
    loop = ClosedLoop(knee, knee_profile, 0.3)
    loop.run(2.0)
    with pytest.raises(NmiError, match=r"keeps its profile.*fits poorly"):
        loop.estimator.use(scoring(knee_profile, r2))
    assert loop.estimator.newest.profile.report == knee_profile.report
    chosen = ClosedLoop(knee, scoring(knee_profile, r2), 0.3)
    chosen.run(2.0)
    assert chosen.stage.armed == arms
    told = chosen.estimator.warnings()[0] if arms else chosen.stage.obstacle(2.0).detail
    assert "fits poorly" in told


def test_a_triceps_that_flexes_gets_no_weight_or_is_refused():
    elbow = load_setup("elbow")
    trial = ClosedLoop(elbow).run(30.0)
    ols, ridge = (calibrate(trial, elbow, model=model) for model in ("ols", "ridge"))
    assert ols.model.fitted["weights"][1, 0] == 0 < ols.model.fitted["weights"][0, 0]
    assert not vet(ols)
    assert "the wrong way for triceps" in ridge.report.notes[-1]
    loop = ClosedLoop(elbow, ridge, 0.5)
    loop.run(2.0)
    assert not loop.stage.armed
    assert loop.stage.obstacle(2.0).cause == "wrong_direction"
