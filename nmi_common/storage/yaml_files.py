"""YAML from users, without repeated keys, and without the parts that can exhaust a computer."""

from pathlib import Path
from typing import Any

import yaml

from nmi_common.errors import NmiError
from nmi_common.storage.files import read_text
from nmi_common.storage.limits import MAX_NESTING, MAX_SETTINGS_BYTES, MAX_YAML_VALUES, check_size


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        """Refuse a repeated key, where YAML would let the last one win."""
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"{key.value} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> Any:
    """Return the plain values of a YAML file."""
    check_size(path, MAX_SETTINGS_BYTES)
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, place: str) -> Any:
    """Return the plain values of YAML text. `place` names it in errors."""
    try:
        _check_bounds(text, place)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = " Indent with spaces, not tabs." if "\n\t" in text else ""
        raise NmiError(f"{place}{line}: not valid YAML: {error.problem}.{tabs}") from None
    # A value that belies its tag, as in `!!bool maybe`, raises whatever its constructor trips over.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        raise NmiError(f"{place}: not valid YAML: {' '.join(str(error).split())}.") from None


def _check_bounds(text: str, place: str) -> None:
    """Count values and depth as if each alias were written out. The loader itself recurses."""
    total = 0
    anchored: dict[str | None, tuple[int, int]] = {}  # values and depth
    open_ones: list[tuple[str | None, int]] = []  # anchor, and the total before it
    depths = [0]  # the deepest so far, within each open collection
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            anchored[event.anchor] = 0, MAX_NESTING + 1  # what holds itself has no end
            open_ones.append((event.anchor, total))
            depths.append(0)
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, before), depth = open_ones.pop(), depths.pop() + 1
            anchored[anchor] = total - before, depth
            depths[-1] = max(depths[-1], depth)
        elif isinstance(event, yaml.AliasEvent):
            values, depth = anchored.get(event.anchor, (0, 0))
            total, depths[-1] = total + values, max(depths[-1], depth)
        total += 1
        if len(open_ones) + depths[-1] > MAX_NESTING:
            raise NmiError(f"{place}: its YAML nests over {MAX_NESTING} deep, the limit.")
        if total > MAX_YAML_VALUES:
            raise NmiError(f"{place}: its YAML holds over {MAX_YAML_VALUES} values, the limit.")
