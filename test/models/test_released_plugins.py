"""Models that were written for release 0.1: they define `wire`, and set `Model`'s flags."""

from dataclasses import dataclass

import numpy as np
import pytest
from mode_session import in_two_modes

from nmi_common.errors import NmiError
from nmi_emg.features import TERMS
from nmi_models.calibration.fitting import calibrate
from nmi_models.model import MODELS, Fit, Model, Offer, Wiring

KNEE, MODE = "torque/knee_flexion", "label/mode"


class Released(Model):
    """Least squares on the effort. It keeps its job, to show what calibration gave it."""

    @dataclass(frozen=True)
    class Options:
        pass

    def __init__(self, job, weights):
        self.wiring, self.job, self.weights = job.wiring, job, weights
        self.classes = job.offer.classes

    @classmethod
    def wire(cls, options, offer, notes):
        notes.append("Said in wire.")
        channels = offer.base.wiring.channels if offer.base else offer.channels
        return Wiring(channels, (), offer.targets or (cls.label or KNEE,))

    @classmethod
    def fit(cls, options, job):
        (recording,) = job.recordings
        known = np.isfinite(recording.targets).all(axis=1)
        weights = np.linalg.lstsq(recording.effort[known], recording.targets[known], rcond=None)[0]
        return Fit(cls(job, weights), notes=("Said in fit.",))

    def start(self, rate_hz):
        if self.classes:
            return lambda effort, inputs: 1.0 * (effort @ self.weights > 0.5)
        return lambda effort, inputs: effort @ self.weights

    def store(self):
        return {"weights": self.weights}

    @classmethod
    def restore(cls, wiring, stored):
        raise NotImplementedError


@pytest.fixture
def install(monkeypatch):
    """Have the name `old` stand for a model with these attributes."""

    def with_attributes(parent=Released, **attributes):
        plugin, shipped = type("Old", (parent,), attributes), MODELS.get
        monkeypatch.setattr(MODELS, "get", lambda name: plugin if name == "old" else shipped(name))

    return with_attributes


def test_its_notes_reach_the_report_alone_and_inside_another_model(install, leg, simulated):
    install()
    alone = calibrate(simulated, leg, model="old")
    inside = calibrate(simulated, leg, model="auto", changes={"models": ["old"]})
    for profile in (alone, inside):
        assert [n for n in profile.report.notes if "Said" in n] == ["Said in wire.", "Said in fit."]
        assert profile.report.held_out[KNEE].r2 > 0.5


def test_it_can_extend_the_wire_of_a_shipped_model(install, leg, simulated):
    parent = MODELS.get("hybrid")

    def wire(cls, options, offer, notes):
        wiring = parent.wire(options, offer, notes)
        notes.append(f"After: {notes[-1]}")
        return wiring

    install(parent, wire=classmethod(wire))
    notes = calibrate(simulated, leg, model="old").report.notes
    assert "After: The physiological model is nms-elastic." in notes


def test_a_program_that_calls_wire_gets_the_notes_after_its_own():
    model, notes = MODELS.get("arm-hill"), ["Mine."]
    offer = Offer(("biceps",), ("angle/elbow_flexion",), ("elbow_flexion",), ())
    assert model.wire(model.Options(), offer, notes).targets == ("angle/elbow_flexion",)
    assert notes == ["Mine.", "No channel drives triceps."]


def test_needs_setup(install, simulated):
    install()
    with pytest.raises(NmiError, match="Say which robot with `setup`"):
        calibrate(simulated, model="old", targets=[KNEE])
    install(needs_setup=False)
    assert calibrate(simulated, model="old", targets=[KNEE]).report.held_out[KNEE].r2 > 0.5


def test_takes_base(install, leg, simulated, simulated_profile):
    install()
    base = calibrate(simulated, leg, model="old")
    assert calibrate(simulated, leg, model="old", base=base).model is base.model
    install(takes_base=True)
    job = calibrate(simulated, leg, model="old", base=base).model.job
    assert (job.base, job.offer.base) == (base.model, None)
    with pytest.raises(NmiError, match="cannot start from a nms-elastic profile"):
        calibrate(simulated, leg, model="old", base=simulated_profile)


def test_wraps_base(install, leg, simulated, simulated_profile):
    install(wraps_base=True)
    profile = calibrate(simulated, leg, model="old", base=simulated_profile)
    offer = profile.model.job.offer
    assert (offer.base, offer.base_name) == (simulated_profile.model, "nms-elastic")
    assert profile.front_end.reference is simulated_profile.front_end.reference
    with pytest.raises(NmiError, match="its own full effort"):
        calibrate(simulated, leg, model="old", base=simulated_profile, reference=simulated)


def test_reads_features(install, leg, simulated):
    install(reads_features=True)
    job = calibrate(simulated, leg, model="old").model.job
    assert job.recordings[0].effort.shape[1] == len(job.wiring.channels) * (1 + TERMS)


def test_label_and_classes(install, leg, simulated):
    install(label=MODE)
    with pytest.raises(NmiError, match="has no label/mode"):
        calibrate(simulated, leg, model="old")
    score = calibrate(in_two_modes(simulated), leg, model="old").report.held_out[MODE]
    assert list(score.confusion) == ["level", "rough"]
    install()
    with pytest.raises(NmiError, match="holds classes, not amounts"):
        calibrate(in_two_modes(simulated), leg, model="old", targets=[MODE])


def test_holds(install, leg, simulated):
    install(holds="inner")
    assert (
        calibrate(simulated, leg, model="auto", changes={"models": ["old"]}).model.holds == "inner"
    )
