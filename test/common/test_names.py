import pytest

from nmi_common.errors import NmiError
from nmi_common.names import match_channels


@pytest.mark.parametrize(
    "name", ["vas_lat_r", "vaslat", "VL", "Vastus Lateralis", "R_VL", "VL (left)"]
)
def test_a_muscle_is_found_under_its_aliases(name):
    assert match_channels(["vastus_lateralis"], ["VM", name]) == {"vastus_lateralis": name}


def test_an_unknown_channel_is_never_matched_by_position():
    assert match_channels(["soleus"], ["channel_1"]) == {}


def test_both_sides_need_a_choice():
    with pytest.raises(NmiError, match="side="):
        match_channels(["soleus"], ["sol_r", "sol_l"])


def test_one_medial_hamstring_stands_in_for_the_other_only_if_it_is_free():
    assert match_channels(["semimembranosus"], ["ST"]) == {"semimembranosus": "ST"}
    assert match_channels(["semimembranosus", "semitendinosus"], ["ST"]) == {"semitendinosus": "ST"}


@pytest.mark.parametrize(
    ("available", "expected"),
    [
        (["Hams"], {"semimembranosus": "Hams"}),
        (["hamstrings", "ST"], {"semimembranosus": "ST", "biceps_femoris": "hamstrings"}),
        (["hamstrings", "SM", "BF"], {"semimembranosus": "SM", "biceps_femoris": "BF"}),
        (["calf", "gastroc"], {"gastrocnemius_medialis": "gastroc", "soleus": "calf"}),
        (["R Quads"], {"vastus_lateralis": "R Quads"}),
    ],
)
def test_a_lumped_label_serves_for_one_missing_channel(leg, available, expected):
    assert match_channels(leg.channels, available) == expected
    assert match_channels(list(expected), available) == expected  # as a profile asks later


def test_a_stand_in_keeps_to_its_side():
    assert match_channels(["soleus_r", "soleus_l"], ["calf_l", "sol_r"]) == {
        "soleus_r": "sol_r",
        "soleus_l": "calf_l",
    }
