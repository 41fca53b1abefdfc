"""Room for caches and logs on a computer whose install and home folder are read-only."""

import atexit
import functools
import os
import shutil
import stat
import tempfile
from pathlib import Path

from nmi_common.errors import NmiError


def can_write(folder: str) -> bool:
    """Say whether a folder, which may begin with `~`, is writable or could be made."""
    path = Path(os.path.expanduser(folder))
    if str(path).startswith("~"):  # the user has no home at all
        return False
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)


def private_folder(name: str) -> Path:
    """Return a temporary folder that only this user can write to, the same one in every process."""
    try:
        folder = _root() / name
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise NmiError(
            f"Neither the home folder nor a temporary one can be written to: {error.strerror}. "
            "Set TMPDIR to a writable folder."
        ) from None
    return folder


@functools.cache
def _root() -> Path:
    root = Path(tempfile.gettempdir(), f"nmi-{os.getuid()}")
    if not os.path.lexists(root):
        root.mkdir(mode=0o700, exist_ok=True)
    found = root.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
        return root
    # numba runs the code that it finds in its cache, so a folder that others can reach will not do.
    root = Path(tempfile.mkdtemp(prefix="nmi-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root
