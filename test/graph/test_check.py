"""Before arming, on the real graph: the check, and profiles that must not be taken up."""

import dataclasses

import pytest
from graphs import changed_setup, in_lockstep

from nmi_common.errors import NmiError
from nmi_emg.formats import read_trial
from nmi_models.profile import Profile


@pytest.mark.parametrize(("seed", "fits"), [(0, True), (4, False)])
def test_a_setup_can_make_the_check_a_condition_of_arming(knee_profile, tmp_path, seed, fits):
    knee_profile.save(path := tmp_path / "me.nmi")
    setup = changed_setup("knee", tmp_path, {"require_check": True, "hardware": {"seed": seed}})
    with in_lockstep(setup, path) as graph:
        graph.wait(lambda: graph.operator.status.cause == "unchecked")
        with pytest.raises(NmiError, match="nmi check"):
            graph.operator.trigger("arm")
        result = graph.nmi("check", path)
        graph.sleep(1.5)
        assert "of your maximum" in result.err
        assert ("signals fit the profile" in result.out) == fits, result.err
        assert ("times larger" in result.err) != fits
        assert graph.operator.status.cause == ("" if fits else "unchecked")


def test_a_poor_or_unusable_profile_is_refused_to_whoever_offers_it(files, tmp_path):
    good = Profile.load(files.profile)
    poor = {target: dataclasses.replace(s, r2=0.2) for target, s in good.report.held_out.items()}
    report = dataclasses.replace(good.report, held_out=poor)
    dataclasses.replace(good, report=report).save(tmp_path / "poor.nmi")
    good.save(tmp_path / "again.nmi")
    with in_lockstep("leg", files.profile, assist=0.3) as graph:
        graph.wait_for_state("assisting")
        with pytest.raises(NmiError, match=r"(?s)not in use.*fits poorly.*recording is kept"):
            graph.operator.calibrate(
                lambda *_: None, live_duration_s=1.0, model="ols", output=str(tmp_path / "new.nmi")
            )
        (kept,) = tmp_path.glob("new-*.csv")
        assert "emg/vastus_lateralis" in read_trial(kept).signals
        assert "fits poorly" in graph.nmi("set", "estimator", "profile", tmp_path / "poor.nmi").err
        assert graph.operator.figures["estimator"]["profile"] == files.profile
        assert "profile = " in graph.nmi("set", "estimator", "profile", tmp_path / "again.nmi").out
        assert graph.operator.status.state == "assisting"
