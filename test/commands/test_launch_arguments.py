"""What the launch files make of their arguments. As there, all includes share one dictionary."""

import pytest

from nmi_bringup.graph import plan
from nmi_bringup.launch_arguments import declared, take
from nmi_common.errors import NmiError


def include(configurations, setup, **arguments):
    configurations |= arguments
    for name, (default, _) in declared(setup).items():
        configurations.setdefault(name, default)
    return take(configurations, setup)


def test_a_second_include_gets_nothing_that_the_first_was_given():
    shared = {}
    left, open_left = include(shared, "knee", assist="0.3", namespace="left", network="true")
    right, open_right = include(shared, "elbow", namespace="right")
    assert (left.setup.name, left.assist, open_left) == ("knee", 0.3, True)
    assert (right.setup.name, right.assist, open_right) == ("elbow", None, False)
    assert shared["assist"] == "0.3", "the lab's own launch file can still read it"
    assert include(shared, "knee", assist="0.3")[0].assist == 0.3


def test_lockstep_reaches_every_node_and_the_namespace_may_be_empty():
    request, _ = include({}, "knee", lockstep="true", namespace="")
    assert all(node.parameters["lockstep"] for node in plan(request))


def test_a_word_for_a_switch_is_refused():
    with pytest.raises(NmiError, match="lockstep must be true or false"):
        include({}, "knee", lockstep="yes")
