"""From a bag, a profile or a saved comparison to its report."""

import json
from pathlib import Path

import matplotlib

from nmi_analysis.comparison.result import Comparison
from nmi_bringup.report import calibration, comparison, run
from nmi_bringup.report.page import Page
from nmi_bringup.report.run_log import read_run
from nmi_common.errors import NmiError
from nmi_common.storage.files import atomic_write, check_writable, read_text
from nmi_emg.formats.bag import is_bag
from nmi_models.profile import Profile


def write_report(source: Path, output: Path, overwrite: bool = False) -> None:
    """Write the page, whole or not at all."""
    check_report_path(output, overwrite)
    if not source.exists():
        raise NmiError(f"{source}: there is no such file or folder.")
    with matplotlib.rc_context({"text.parse_math": False}):  # a $ in a name is only a $
        page = _page(source)
    with atomic_write(output, overwrite) as file:
        file.write(page.html().encode(errors="replace"))


def check_report_path(output: Path, overwrite: bool) -> None:
    """Raise now if the report could not be written."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise NmiError(f"{output}: a report's name must end in .html.")
    check_writable(output, overwrite)


def _page(source: Path) -> Page:
    name = source.resolve().name
    if is_bag(source):
        page = Page(f"Run: {name}")
        run.describe(page, read_run(source))
    elif source.suffix.lower() == ".json":
        try:
            saved = json.loads(read_text(source))
        except (ValueError, RecursionError):
            saved = {}
        page = Page(f"Comparison: {name}")
        comparison.describe(page, Comparison.from_json(saved))
    elif source.is_dir() or source.suffix.lower() == ".csv":
        raise NmiError(
            f"{source} is no bag, profile or comparison. For a trial, use `nmi inspect`."
        )
    else:
        page = Page(f"Calibration: {name}")
        calibration.describe(page, Profile.load(source))
    return page
