"""Laying out and saving figures, with no window and no global state."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from nmi_common.errors import NmiError
from nmi_common.storage.files import atomic_write, check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_plot_path(path: Path, overwrite: bool) -> None:
    """Raise now if the figure could not be saved."""
    if path.suffix.lower() not in (".png", ".svg"):
        raise NmiError(f"{path}: a plot's name must end in .png or .svg.")
    check_writable(path, overwrite)


def save_figure(figure: "Figure", path: Path, overwrite: bool) -> None:
    """Write a PNG or SVG, whole or not at all."""
    with atomic_write(path, overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110)


def grid(rows: int, columns: int, width: float, height: float) -> tuple["Figure", Any]:
    """Return a figure and its axes, shaped (rows, columns). Sizes are a panel's, in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(columns * width, rows * height + 0.5), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def shared_legend(figure: "Figure") -> None:
    """Name everything that is labelled once, below the panels."""
    named: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        named.update(zip(labels, handles, strict=True))
    if not named:
        return
    columns = max(1, min(len(named), int(9 * figure.get_figwidth()) // (max(map(len, named)) + 8)))
    figure.legend([*named.values()], [*named], loc="outside lower center", ncols=columns)
