"""A comparison as figures: scores, traces and studies."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nmi_analysis.comparison.result import CONTROLS, Comparison, Row, Table, reading_unit
from nmi_analysis.figures import grid, shared_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOWEST_R2 = -1.0  # a worse score is drawn here, so that it does not squash the rest
_LONGEST_TRACE_S = 20.0
_MOST_TRACES = 3


def scores_figure(result: Comparison) -> "Figure":
    """Draw each model's R² beside its controls, and the errors that the tests are made on."""
    colours = _colours(result)
    figure, panels = grid(len(result.tables), 2, 5.5, 1.3 + 0.32 * len(colours))
    for table, (left, right) in zip(result.tables, panels, strict=True):
        rows = [row for row in table.rows if not row.entry.study]
        factor, unit = reading_unit(table.target)
        for place, row in enumerate(rows):
            colour = colours[row.entry.model]
            if row.problem:
                left.text(0.02, place, "no result", va="center", color="0.4")
                continue
            r2 = row.metrics.r2
            left.barh(place, max(r2, _LOWEST_R2), 0.6, color=colour)
            left.text(max(r2, 0.0) + 0.04, place, f"{r2:.2f}", va="center")
            shifted = np.maximum(row.shifted.r2, _LOWEST_R2)
            left.plot(shifted, place, "kx", label="the same model on shifted EMG")
            errors = factor * np.array(row.metrics.unit_rmse)
            right.plot(errors, np.full(len(errors), place), "o", color=colour, alpha=0.6)
        left.axvline(0.0, color="0.3", linewidth=0.8)
        left.set(xlim=(_LOWEST_R2 - 0.05, 1.25), xlabel="R² (worse than -1 is drawn at -1)")
        left.set_xticks(np.linspace(_LOWEST_R2, 1.0, 5))
        left.set_title(_title(table), loc="left")
        right.set(xlim=(0, None), xlabel=f"RMSE ({unit}) on {table.significance.units}")
        right.grid(axis="y", color="0.9")
        for axes, labels in ((left, [row.entry.model for row in rows]), (right, [""] * len(rows))):
            axes.set_yticks(range(len(rows)), labels)
            axes.set_ylim(len(rows) - 0.5, -0.5)
    shared_legend(figure)
    return figure


def traces_figure(result: Comparison) -> "Figure":
    """Draw the first 20 s of up to three test trials of each table, with every prediction."""
    colours = _colours(result)
    shown = [
        (table, trace)
        for table in result.tables
        for trace in table.traces[:: math.ceil(len(table.traces) / _MOST_TRACES) or 1]
    ]
    figure, panels = grid(len(shown), 1, 11.0, 2.6)
    for (table, trace), (axes,) in zip(shown, panels, strict=True):
        factor, unit = reading_unit(table.target)
        time = np.array(trace.time)
        kept = time <= time[0] + _LONGEST_TRACE_S
        for name, values in {"measured": trace.measured, **trace.predicted}.items():
            style = {"color": colours.get(name, "k"), "linewidth": 1.0 if name in colours else 2.0}
            line = "--" if name in CONTROLS else "-"
            axes.plot(time[kept], factor * np.array(values)[kept], line, label=name, **style)
        axes.set(xlabel="time (s)", ylabel=unit)
        axes.margins(x=0)
        axes.set_title(f"{_title(table)}: {Path(trace.trial).name}", loc="left")
    shared_legend(figure)
    return figure


def studies_figure(result: Comparison) -> "Figure":
    """Draw R² against the channels, and against the share of the training data."""
    colours = _colours(result)
    entries = [row.entry for row in result.tables[0].rows]
    subsets = list(dict.fromkeys(entry.subset for entry in entries))
    by_fraction = any(entry.fraction < 1 for entry in entries)
    by_subset = len(subsets) > 1 or not by_fraction
    figure, panels = grid(len(result.tables), by_subset + by_fraction, 5.5, 3.0)
    for table, line in zip(result.tables, panels, strict=True):
        scored = {row.entry.model for row in table.rows if not row.problem} - {*CONTROLS}
        models = [model for model in colours if model in scored]
        for index, model in enumerate(models):
            own = [row for row in table.rows if row.entry.model == model]
            style = {"color": colours[model], "label": model}
            if by_subset:
                rows = [row for row in own if row.entry.fraction == 1]
                aside = 0.4 * ((index + 0.5) / len(models) - 0.5)
                places = [subsets.index(row.entry.subset) + aside for row in rows]
                line[0].plot(places, _r2(rows), "o", **style)
            if by_fraction:
                rows = [row for row in own if not row.entry.subset]
                rows.sort(key=lambda row: row.entry.fraction)
                line[-1].plot([100 * row.entry.fraction for row in rows], _r2(rows), "o-", **style)
        if by_subset:
            line[0].set_xticks(range(len(subsets)), [name or "all" for name in subsets])
            line[0].set(xlim=(-0.5, len(subsets) - 0.5), xlabel="channels")
        if by_fraction:
            line[-1].set(xlim=(0, 105), xlabel="training data (%)")
        if by_subset and by_fraction:
            line[-1].sharey(line[0])
            line[0].update_datalim(line[-1].dataLim.get_points(), updatex=False)
            line[0].autoscale(axis="y")
        for axes in line:
            axes.set_ylabel("R² (cut off at -1)")
            axes.grid(axis="y", color="0.9")
        line[0].set_title(_title(table), loc="left")
    shared_legend(figure)
    return figure


def _r2(rows: Sequence[Row]) -> Any:
    return np.maximum([row.metrics.r2 for row in rows], _LOWEST_R2)


def _title(table: Table) -> str:
    return f"{table.target}, {table.condition}"


def _colours(result: Comparison) -> dict[str, str]:
    models = dict.fromkeys(row.entry.model for row in result.tables[0].rows)
    greys = dict(zip(CONTROLS, ("0.35", "0.65"), strict=True))
    return {name: greys.get(name, f"C{n}") for n, name in enumerate(models)}
