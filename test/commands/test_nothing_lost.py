import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "command",
    ["predict P IN -o OUT", "convert IN OUT", "calibrate IN --setup leg -o OUT"],
)
def test_no_command_replaces_the_recording_that_it_reads(nmi, files, tmp_path, command):
    recording = Path(shutil.copy(files.trial, tmp_path))
    words = {"P": files.profile, "IN": recording, "OUT": f"{tmp_path}/./{recording.name}"}
    result = nmi(*(words.get(word, word) for word in command.split()), "--overwrite")
    assert "is the recording being read" in result.err
    assert recording.read_bytes() == Path(files.trial).read_bytes()


def test_a_killed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (path := tmp_path / "kept.csv").write_text("old")
    script = (
        "import os, pathlib, sys\nfrom nmi_common.storage.files import atomic_write\n"
        "with atomic_write(pathlib.Path(sys.argv[1]), True) as file:\n"
        "    file.write(b'new'); file.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -9
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.csv", "old")]
