"""A sensitivity study as one figure."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nmi_analysis.figures import save_figure
from nmi_models.tuning.sensitivity import HIGH, LOW, Study

_SWEEPS = 6
_SMALLEST = 1e-3  # a lower peak is drawn here, since the axis is logarithmic
_MARKERS = "osD^v<>"


def save_plot(study: Study, trials: Sequence[str], path: Path, overwrite: bool) -> None:
    """Draw each step's peaks, and below them the error along the first parameters' sweeps."""
    from matplotlib.figure import Figure

    ranking = study.ranking
    people = [f"person {n + 1}" for n in range(len(ranking[0].by_person))]
    steps = [
        ("No signal (NSQL)", [(row.no_signal,) for row in ranking], ["output"]),
        ("By action (ADA)", [row.by_trial for row in ranking], trials),
        ("By person (IDA)", [row.by_person for row in ranking], people),
    ][: 3 if people else 2]
    heights = [1.5 + 0.2 * len(ranking), 4.5]
    figure = Figure(figsize=(11, sum(heights)), layout="constrained")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=heights)[:, 0]
    panels = upper.subplots(1, len(steps), sharex=True, sharey=True)
    for axes, (title, peaks, labels) in zip(panels, steps, strict=True):
        _draw_peaks(axes, title, peaks, labels)
    panels[0].set_yticks(range(len(ranking)), [row.name for row in ranking], fontsize=8)
    panels[0].set_ylim(len(ranking) - 0.5, -0.5)
    lower.supylabel("RMSE, in standard deviations of the target", fontsize=10)
    for index, row in enumerate(ranking[:_SWEEPS]):
        axes = lower.add_subplot(2, _SWEEPS // 2, index + 1)
        axes.plot(study.values[index], study.errors[index])
        axes.set(xlabel=row.name, ylim=(0, None))
    save_figure(figure, path, overwrite)


def _draw_peaks(axes: Any, title: str, peaks: Any, labels: Sequence[str]) -> None:
    for index, (label, column) in enumerate(zip(labels, np.transpose(peaks), strict=True)):
        marker = _MARKERS[index % len(_MARKERS)]
        shown = np.maximum(column, _SMALLEST)
        axes.plot(shown, range(len(column)), marker, markersize=5, alpha=0.8, label=label)
    for level in (LOW, HIGH):
        axes.axvline(level, color="0.4", linestyle="--", linewidth=0.8)
    axes.set(title=title, xscale="log", xlabel=f"peak |S|, from {_SMALLEST:g}")
    axes.grid(axis="y", color="0.9")
    if len(labels) > 1:
        axes.legend(fontsize=8)
