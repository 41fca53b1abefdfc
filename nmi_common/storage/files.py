"""Reading users' text, writing results without losing anything, and finding what ships."""

import codecs
import io
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from nmi_common.errors import NmiError, argument
from nmi_common.storage.limits import MAX_LINE, check_size

_CHARACTERS_PER_READ = 2**22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    # Numbers and keys are ASCII in every code page, so a wrong guess can only alter a label.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("nmi-code-page", _as_code_page)


def read_bytes(path: Path) -> bytes:
    """Return a file's content."""
    check_size(path)
    with _reading(path) as file:
        return file.read()


def read_text(path: Path) -> str:
    """Return a file's text, whichever encoding and line ends it was saved with."""
    check_size(path)
    with _reading(path) as file:
        return _decoded(file, path).read().rstrip("\x1a")


def read_lines(path: Path) -> Iterator[list[str]]:
    """Yield the lines of `read_text`, a few megabytes at a time."""
    with _reading(path) as file:
        text = _decoded(file, path)
        while chunk := text.read(_CHARACTERS_PER_READ) + text.readline(MAX_LINE + 1):
            lines = chunk.rstrip("\x1a").removesuffix("\n").split("\n")
            if max(map(len, lines)) > MAX_LINE:
                raise NmiError(f"{path} has a line of over {MAX_LINE} characters, the limit.")
            yield lines


@contextmanager
def _reading(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise NmiError(f"{path}: cannot be read: {error.strerror}.") from None


def _decoded(file: io.BufferedReader, path: Path) -> IO[str]:
    start = file.peek(4096)[:4096]
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and start[:200].count(0) > len(start[:200]) // 3:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    if "\0" in start.decode(encoding, "replace"):
        raise NmiError(f"{path}: this is not a text file.")
    return io.TextIOWrapper(file, encoding, "nmi-code-page")


def check_writable(path: Path, overwrite: bool) -> None:
    """Raise now if `path` could not be written, before any long work is spent on it."""
    if path.is_dir():
        raise NmiError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        way = argument("overwrite=True", "--overwrite")
        raise NmiError(f"{path} exists. Choose another name, or replace it with {way}.")
    if not path.parent.is_dir():
        raise NmiError(f"{path}: the folder {path.parent} does not exist. Make it first.")
    if not os.access(path.parent, os.W_OK):
        raise NmiError(f"{path}: you may not write to {path.parent}. Choose another folder.")


@contextmanager
def atomic_write(path: Path, overwrite: bool) -> Iterator[IO[bytes]]:
    """Yield a file that appears at `path` whole, or not at all."""
    check_writable(path, overwrite)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        unnamed = _unnamed_file(path.parent)
        with unnamed or draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed:  # with a descriptor, Python calls linkat, which follows the link in /proc
                os.link(f"/proc/self/fd/{file.fileno()}", draft, src_dir_fd=file.fileno())
        check_writable(path, overwrite)
        draft.replace(path)
    except OSError as error:
        raise NmiError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _unnamed_file(folder: Path) -> IO[bytes] | None:
    """Return a file that vanishes if this process is killed, where the system has such files."""
    with suppress(AttributeError, OSError):
        if os.path.isdir("/proc/self/fd"):
            return open(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def share_folder(package: str, module_file: str) -> Path:
    """Return `share/<package>` of the prefix in which `module_file` is installed."""
    prefixes = [*Path(module_file).parents]
    prefixes += map(Path, filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)))
    for prefix in prefixes:
        if (prefix / "share" / package).is_dir():
            return prefix / "share" / package
    raise NmiError(f"share/{package} is not installed beside {module_file}. Install nmi again.")
