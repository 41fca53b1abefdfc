"""Public recordings, and how they are downloaded. Each file is pinned by its checksum."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nmi_common.errors import NmiError
from nmi_common.extras import require
from nmi_common.storage.files import atomic_write, check_writable, read_bytes

_TIMEOUT_S = 15.0


@dataclass(frozen=True)
class Recording:
    """Files that lie under one address, and whom to credit for them."""

    credit: str
    url: str
    sha256: Mapping[str, str]  # by each file's path, under the address and on disk alike


RECORDINGS = {
    "gait-twente": Recording(
        "One person walking at 3.6 and 4.5 km/h: EMG envelopes, joint angles and joint torques.\n"
        "Recorded by Wang, Basu, Durandau and Sartori (doi:10.1017/wtc.2023.7), and published\n"
        "under the Apache-2.0 licence at https://github.com/CEINMS-RT/LowerLimbModel.",
        "https://raw.githubusercontent.com/CEINMS-RT/LowerLimbModel/"
        "4056e1c6de2276f174c1b1ef3f1de5ea017a0f07/data",
        {
            "walk36/emgFilt.sto": (
                "ea4e6d254a32a4d1a0373d7e2555dc5c2327d524aa6a3c140e349408668e21ab"
            ),
            "walk36/ik.sto": "9062c2ff23da5626fa1b4b9673803dd557262eb4363b1e0c0db63fc7ece0f15f",
            "walk36/id.sto": "5e43a01b7a8409db254cf8ef62b14b60d577c6259701e9f2b69fd7d7b85d28d6",
            "walk45/emgFilt.sto": (
                "9ef51f9201ebd4d13bdb389f656b8cc838985cab1a6e022f4cd1fd1a562319fa"
            ),
            "walk45/ik.sto": "8485640aa6739a5b44f0555571b678036f6ba63fd0851f7cb56429e761a9f4c4",
            "walk45/id.sto": "42901543e71ad028e83ee5505f86abd3367fea7b589c2814198c241d4a8c6d5d",
        },
    )
}


def download(
    recording: Recording, folder: Path, overwrite: bool, say: Callable[[str], None]
) -> list[str]:
    """Fetch the files that `folder` lacks, and return their names. None appears until all came."""
    wanted = [n for n, sha256 in recording.sha256.items() if not _matches(folder / n, sha256)]
    for name in wanted:
        if os.path.lexists(folder / name) and not overwrite:
            raise NmiError(
                f"{folder / name} exists, and differs from the published file. "
                "Choose another folder with -o, or replace it with --overwrite."
            )
    try:
        with tempfile.TemporaryDirectory() as waiting:
            for number, name in enumerate(wanted, 1):
                say(f"downloading {name} ({number} of {len(wanted)})")
                _fetch(f"{recording.url}/{name}", recording.sha256[name], Path(waiting, name))
            for name in wanted:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                check_writable(folder / name, overwrite)
            for name in wanted:
                with atomic_write(folder / name, overwrite) as file:
                    file.write(Path(waiting, name).read_bytes())
    except OSError as error:
        raise NmiError(
            f"{error.filename or folder}: cannot be written: {error.strerror}. "
            "Free some space, or choose another folder with -o."
        ) from None
    return wanted


def _matches(path: Path, sha256: str) -> bool:
    return os.path.isfile(path) and hashlib.sha256(read_bytes(path)).hexdigest() == sha256


def _fetch(url: str, sha256: str, path: Path) -> None:
    pooch = require("pooch", "", "Downloading a recording")
    requests = require("requests", "", "Downloading a recording")  # pooch downloads with it
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S)
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
        return
    except requests.HTTPError as error:
        cause = f"the server answered {error.response.status_code} {error.response.reason}"
    except requests.exceptions.SSLError:
        cause = "the server's certificate is not trusted"
    except requests.RequestException:
        cause = "the server cannot be reached, or the connection broke"
    except ValueError:
        cause = "what arrived does not have the published file's checksum"
    raise NmiError(
        f"{url} cannot be downloaded: {cause}. Try again, or give --mirror. Without a network, "
        "`nmi simulate leg -o walk.csv` makes a trial on the virtual wearer."
    )
