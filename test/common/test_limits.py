import zipfile

import pytest

from nmi_common.errors import NmiError
from nmi_common.setups import load_setup
from nmi_common.storage.yaml_files import parse_yaml
from nmi_emg.formats import read_trial
from nmi_models.profile import Profile

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
CHAIN = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param(LAUGHS, "over 1000000 values", id="aliases that double"),
        pytest.param(CHAIN, "nests over 50", id="aliases that deepen"),
        pytest.param("channels: &a [*a]", "nests over 50", id="a list within itself"),
        pytest.param("[\n" * 10**5 + "]\n" * 10**5, "nests over 50", id="brackets"),
        pytest.param("#" * 2**25, "over the limit of 16 MiB", id="size"),
    ],
)
def test_a_setup_beyond_the_limits_is_refused(tmp_path, text, message):
    (tmp_path / "setup.yaml").write_text(text)
    with pytest.raises(NmiError, match=message):
        load_setup(tmp_path / "setup.yaml")


def test_aliases_within_the_limits_work():
    assert parse_yaml("a: &x {b: 1}\nc: {<<: *x, d: 2}", "here")["c"] == {"b": 1, "d": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param("time," + ",".join(map("c{}".format, range(5000))), "up to 4096", id="wide"),
        pytest.param("time,emg/a\n0," + "1" * 2**21, "line of over", id="endless line"),
    ],
)
def test_a_table_beyond_the_limits_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(NmiError, match=message):
        read_trial(tmp_path / "a.csv")


def test_a_file_too_large_to_hold_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("w") as file:
        file.write("time,emg/a\n0,1\n")
        file.truncate(5 * 2**30)
    with pytest.raises(NmiError, match="over the limit of 4096 MiB"):
        read_trial(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        pytest.param(b" " * 2**27, "would unpack to 134 MB", id="bomb"),
        pytest.param(b"[" * 10**6, "damaged", id="brackets"),
    ],
)
def test_a_profile_beyond_the_limits_is_refused(tmp_path, content, message):
    with zipfile.ZipFile(tmp_path / "a.nmi", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("profile.json", content)
    with pytest.raises(NmiError, match=message):
        Profile.load(tmp_path / "a.nmi")
