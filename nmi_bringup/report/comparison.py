"""The report of `nmi compare`."""

import math

from nmi_analysis.comparison import plots
from nmi_analysis.comparison.result import Comparison, Row, reading_unit
from nmi_bringup.report.page import Page, spoken

_HEADER = ("Model", "R²", "RMSE", "NRMSE", "r", "R² on shifted EMG", "Fit, s", "Step, µs")


def describe(page: Page, result: Comparison) -> None:
    """Add a table for each target and condition, and the plots."""
    page.text(
        f"Fitted on {', '.join(result.training)}. Every score is causal, and from data that its "
        "model was not fitted to."
    )
    page.figure(plots.scores_figure(result), "Each model's score, beside the controls")
    for table in result.tables:
        page.heading(f"{spoken(table.target).capitalize()}: {table.condition}")
        page.table(_HEADER, (_cells(row, table.target) for row in table.rows))
        tests = table.significance
        page.text(
            tests.problem
            or f"Over {tests.units}: ANOVA p = {tests.anova_p:.2g}, "
            f"Kruskal-Wallis p = {tests.kruskal_p:.2g}."
        )
        page.notes(
            [*table.warnings, *(f"{r.entry.label}: {r.problem}" for r in table.rows if r.problem)]
        )
    page.heading("Predicted and measured")
    page.figure(plots.traces_figure(result), "The predictions over time")
    if any(row.entry.study for table in result.tables for row in table.rows):
        page.heading("Studies")
        page.figure(plots.studies_figure(result), "Scores with fewer channels or less data")
    page.notes(result.notes)


def _cells(row: Row, target: str) -> list[str]:
    (factor, unit), metrics = reading_unit(target), row.metrics
    figures = (
        (metrics.r2, "{:.3f}"),
        (factor * metrics.rmse, "{:.3g} " + unit),
        (metrics.nrmse, "{:.1%}"),
        (metrics.pearson, "{:.3f}"),
        (row.shifted.r2, "{:.3f}"),
        (row.entry.fit_s, "{:.2f}"),
        (row.entry.step_us, "{:.0f}"),
    )
    return [row.entry.label, *(form.format(v) if math.isfinite(v) else "" for v, form in figures)]
