"""The import paths and signatures that release 0.1 promised in its manual still work."""

import inspect
import pkgutil
import re
from abc import ABCMeta
from pathlib import Path

import pytest

import nmi

LINES = Path(__file__).with_name("released_names.txt").read_text().splitlines()
RELEASED = {re.split(r"[(!]", line)[0]: line for line in LINES if not line.startswith("#")}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_call_still_fits(path):
    found = pkgutil.resolve_name(path)
    for method in found.__abstractmethods__ if isinstance(found, ABCMeta) else ():
        assert RELEASED.get(f"{path}.{method}", "").endswith("!"), f"plug-ins lack {method}"
    if listed := re.search(r"\((.*)\)", RELEASED[path]):
        words = re.findall(r"(?<![*\w])(\w+)(:?)(=?)", listed[1])
        signature = inspect.signature(found)
        signature.bind(**{name: 0 for name, _, default in words if not default})
        in_order = [name for name, keyword, _ in words if not keyword]
        keywords = {name: name for name, keyword, _ in words if keyword}
        bound = signature.bind(*in_order, **keywords).arguments
        assert all(name == value for name, value in bound.items())


@pytest.mark.parametrize("name", nmi.__all__)
def test_the_front_door_gives_the_released_object(name):
    (path,) = (path for path in RELEASED if path.endswith(f":{name}"))
    assert getattr(nmi, name) is pkgutil.resolve_name(path)
