"""How large and how deep an input may be. Beyond that it is refused before any work is spent."""

from pathlib import Path

from nmi_common.errors import NmiError

MAX_CHANNELS = 4096
MAX_NESTING = 50
MAX_LINE = 2**20  # characters
MAX_YAML_VALUES = 10**6  # with every alias written out
MAX_SETTINGS_BYTES = 16 * 2**20  # a setup, a map or a subject in YAML
MAX_WHOLE_BYTES = 4 * 2**30  # a file that is held in memory at once
_MAX_UNPACKED_BYTES = 2 * 2**30
_HARMLESS_BYTES = 64 * 2**20
_MOST_PACKING = 200  # recordings pack 2 to 20 times; deflate reaches 1000 on one repeated byte


def check_size(path: Path, most: int = MAX_WHOLE_BYTES) -> None:
    """Refuse a file of more than `most` bytes."""
    if path.is_file() and (size := path.stat().st_size) > most:
        raise NmiError(
            f"{path} has {size / 2**20:.0f} MiB, over the limit of {most / 2**20:.0f} MiB. "
            "If it is the right file, split it."
        )


def check_channels(path: Path, count: int) -> None:
    """Refuse more channels than the limit."""
    if count > MAX_CHANNELS:
        raise NmiError(
            f"{path} claims {count} channels, and nmi reads up to {MAX_CHANNELS}. "
            "Export those that you need."
        )


def check_unpacked(name: Path | str, packed: int, size: int) -> None:
    """Refuse `packed` bytes that claim to hold `size` bytes, if no real data pack so well."""
    most = min(_MAX_UNPACKED_BYTES, max(_HARMLESS_BYTES, _MOST_PACKING * packed))
    if size > most:
        raise NmiError(
            f"{name} would unpack to {size / 1e6:.0f} MB, over the limit of {most / 1e6:.0f} MB "
            "for a file of its size. If it is a recording, save it as CSV."
        )
