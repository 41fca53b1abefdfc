"""Libraries that only some users need."""

import importlib
from typing import Any

from nmi_common.errors import NmiError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import a module, or say how to install it. `extra` is empty for a base requirement."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = f"'.[{extra}]'" if extra else "."
        raise NmiError(
            f"{purpose} needs {module}, which is not installed. Run `make install` in the "
            f"checkout, or `pip install {package}` there for an environment of your own."
        ) from None
