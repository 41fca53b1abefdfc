"""A quoted figure is what the quoted command prints."""

import re

import pytest
from helpers import ROOT, recording


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_quoted_scores_are_those_of_the_quoted_commands(page, nmi, tmp_path, monkeypatch):
    text = (ROOT / page).read_text()
    monkeypatch.chdir(tmp_path)
    for walk in ("walk36", "walk45"):
        (tmp_path / walk).symlink_to(recording(f"gait-twente/{walk}"))
    for command in ("calibrate", "evaluate"):
        result = nmi(command, *re.search(rf"^nmi {command} (.*)", text, re.MULTILINE)[1].split())
    printed = [float(score) for score in re.findall(r"R² (\S+)", result.out)]
    quoted = re.search(r"R² (\S+) \w+ the knee and (\S+) \w+ the ankle", text).groups()
    # Another processor may round the fit's sums differently.
    assert printed == pytest.approx([float(score) for score in quoted], abs=0.002)
