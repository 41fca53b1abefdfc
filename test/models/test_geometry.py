import dataclasses

import numpy as np
import pytest

from nmi_models.biomechanics.geometry import splines
from nmi_models.biomechanics.geometry.anatomy import Joint, load_anatomy
from nmi_models.biomechanics.geometry.excitations import channel_weights
from nmi_models.biomechanics.geometry.paths import MusclePaths
from nmi_models.estimators.physiological.limb.coverage import muscles_across

LEG = load_anatomy("leg")


def interpolating(values, natural_ends=False):
    """Return paths through values shaped (nodes..., muscles), on nodes 0, 1, 2 and so on."""
    *nodes, muscles = values.shape
    coefficients = splines.fit_coefficients(values, len(nodes), natural_ends)
    group = splines.SplineGroup(tuple(range(len(nodes))), tuple(range(muscles)), coefficients)
    return MusclePaths(np.array([(0, 1, count - 1) for count in nodes], splines.AXIS), (group,))


def test_the_natural_spline_through_four_squares():
    paths = interpolating(np.array([[0.0], [1], [4], [9]]), natural_ends=True)
    assert paths.groups[0].coefficients[:, 0] == pytest.approx([-0.1, 0, 0.1, 0.6, 1.5, 2.4])
    lengths, arms = paths.at(np.array([[0.5], [1.5], [3.0]]))
    assert lengths[:, 0] == pytest.approx([0.35, 2.2, 9])
    assert arms[1, 0, 0] == pytest.approx(-3)


@pytest.mark.parametrize("dimensions", range(1, 7))
def test_nodes_are_reproduced_and_moment_arms_match_finite_differences(dimensions):
    random = np.random.default_rng(dimensions)
    shape = (5, 4, 6, 4, 4, 5)[:dimensions]
    values = random.normal(size=(*shape, 2))
    paths = interpolating(values)
    nodes = random.integers(0, shape, (20, dimensions))
    np.testing.assert_allclose(paths.at(nodes)[0], values[tuple(nodes.T)], atol=1e-9)
    pose = random.uniform(0.1, 2.9, dimensions)
    ahead, behind = (paths.at(pose + step * np.eye(dimensions))[0] for step in (1e-6, -1e-6))
    np.testing.assert_allclose(paths.at(pose[None])[1][0], (behind - ahead) / 2e-6, atol=1e-6)


def test_a_muscle_that_shortens_with_the_angle_has_a_positive_moment_arm():
    assert interpolating(0.3 - 0.04 * np.arange(5.0)[:, None]).at(np.array([[1.7]]))[
        1
    ] == pytest.approx(0.04)


def test_angles_off_the_grid_are_clamped():
    lengths, _ = interpolating(np.arange(5.0)[:, None]).at(
        np.array([[-9], [9], [np.inf], [np.nan]])
    )
    assert lengths[:, 0] == pytest.approx([0, 4, 4, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("muscle", "length", "extension_arm"),
    [
        ("vastus_lateralis", 0.2450, 0.0353),
        ("semimembranosus", 0.3747, -0.0399),
        ("gastrocnemius_medialis", 0.4288, -0.0178),
    ],
)
def test_the_generic_leg_matches_opensim_at_sixty_degrees(muscle, length, extension_arm):
    ten_nodes = dataclasses.replace(LEG, joints={**LEG.joints, "knee_flexion": Joint((0, 120), 10)})
    lengths, arms = MusclePaths.fit(ten_nodes, [muscle], ["knee_flexion"]).at(np.radians([[60.0]]))
    assert lengths.item() == pytest.approx(length, abs=1e-4)
    assert -arms.item() == pytest.approx(extension_arm, abs=2.5e-4)


def test_the_splines_follow_the_waypoints_at_random_poses():
    paths = MusclePaths.fit(LEG, list(LEG.muscles), list(LEG.joints))
    angles = np.random.default_rng(0).uniform(*paths.ranges.T, (300, len(LEG.joints)))
    exact = LEG.lengths(list(LEG.muscles), dict(zip(LEG.joints, angles.T, strict=True)))
    errors = dict(zip(LEG.muscles, np.abs(paths.at(angles)[0] - exact).mean(axis=0), strict=True))
    # The published paths of these two jump at 45 degrees of hip flexion, which a spline smooths.
    assert max(errors.pop("iliacus"), errors.pop("psoas")) < 5e-4
    assert max(errors.values()) < 1e-4


def test_the_channel_map_is_that_of_the_thesis(leg):
    weights = channel_weights(LEG, list(LEG.muscles), leg.channels)
    assert weights.shape == (34, 16)
    sums = dict(zip(LEG.muscles, weights.sum(axis=1), strict=True))
    assert {muscle: total for muscle, total in sums.items() if total != 1} == {
        "iliacus": 0,
        "psoas": 0,
    }
    joints = ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
    assert [len(muscles_across(LEG, [joint])) for joint in joints] == [23, 13, 7]
