"""A saved `--map`: a YAML file of `old: new` entries."""

from collections.abc import Mapping
from pathlib import Path

import yaml

from nmi_common.errors import NmiError
from nmi_common.storage.files import atomic_write
from nmi_common.storage.yaml_files import read_yaml


def read_map(path: Path) -> dict[str, str]:
    """Return a file's entries. A column may be named by a number."""
    entries = read_yaml(path)
    if not isinstance(entries, dict) or not all(
        type(old) in (str, int) and isinstance(new, str) for old, new in entries.items()
    ):
        raise NmiError(f"{path} is no map. It needs lines such as `ch1: emg/soleus`.")
    return {str(old): new for old, new in entries.items()}


def write_map(column_map: Mapping[str, str], path: Path, overwrite: bool) -> None:
    """Write a file for `read_map`."""
    with atomic_write(path, overwrite) as file:
        file.write(yaml.safe_dump(dict(column_map), allow_unicode=True, sort_keys=False).encode())
