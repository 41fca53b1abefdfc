"""A run's plots. Time under assistance is shaded, faults are red, and markers dotted."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from nmi_analysis.figures import grid, shared_legend
from nmi_bringup.report.conditions import Condition, support_over
from nmi_bringup.report.page import spoken
from nmi_bringup.report.run_log import RunLog
from nmi_common.signals import name_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 10.0


def over_time(
    log: RunLog, panels: Mapping[str, Mapping[str, str]], factor: float = 1.0, height: float = 1.9
) -> "Figure":
    """Return a panel for each title, with the column of each of its labels."""
    figure, axes = grid(len(panels), 1, _WIDTH, height)
    end_s = max(signal.time[-1] for signal in log.signals.signals.values())
    time = np.linspace(0.0, end_s, 2000)
    assisted = support_over(log, time) > 0
    for panel, (title, lines) in zip(axes[:, 0], panels.items(), strict=True):
        for index, (label, column) in enumerate(lines.items()):
            if signal := log.signals.signals.get(column):
                breaks = np.flatnonzero(np.diff(signal.time) > 2.0) + 1
                points = np.insert([signal.time, factor * signal.values], breaks, np.nan, axis=1)
                panel.plot(*points, f"C{index}", label=label, linewidth=1)
        if assisted.any():
            whole = panel.get_xaxis_transform()
            panel.fill_between(
                time, 0, 1, assisted, color="#e3f3e9", transform=whole, zorder=0, label="assisted"
            )
        for event in log.events:
            if style := {"fault": ("C3", "-"), "marker": ("k", ":")}.get(event.state):
                panel.axvline(event.time_s, color=style[0], linestyle=style[1], label=event.state)
        panel.set_title(title, loc="left", fontsize=10)
        panel.set_xlim(0.0, max(end_s, 0.1))
        panel.spines[["top", "right"]].set_visible(False)
        panel.label_outer()
    axes[-1, 0].set_xlabel("time, s")
    shared_legend(figure)
    return figure


def efforts(found: Sequence[Condition], baseline: Condition) -> "Figure":
    """Return each channel's mean envelope in each condition, against its unassisted one."""
    columns = [column for column, level in baseline.envelopes.items() if level > 0]
    figure, ((panel,),) = grid(1, 1, _WIDTH, 3.0)
    width, places = 0.8 / len(found), np.arange(len(columns))
    for index, condition in enumerate(found):
        shares = [100 * condition.envelopes.get(c, np.nan) / baseline.envelopes[c] for c in columns]
        colour = "#a9b3bd" if condition is baseline else f"C{index - 1}"
        panel.bar(
            places - 0.4 + (index + 0.5) * width, shares, width, color=colour, label=condition.name
        )
    names = [spoken(name_of(column)) for column in columns]
    panel.set_xticks(places, names, rotation=25, horizontalalignment="right")
    panel.set_ylabel("mean EMG, % of unassisted")
    panel.spines[["top", "right"]].set_visible(False)
    shared_legend(figure)
    return figure
