"""A profile's part of a report."""

from typing import TYPE_CHECKING

from nmi_analysis.comparison.result import reading_unit
from nmi_analysis.figures import grid
from nmi_bringup.report.page import Page, spoken
from nmi_models.model import Parameter
from nmi_models.profile import Profile
from nmi_models.scores import ClassScore, Score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARAMETERS_PER_PANEL = 24


def describe(page: Page, profile: Profile) -> None:
    """Add what it was fitted on, how well, and its parameters."""
    report, front_end = profile.report, profile.front_end
    page.text(
        f"{profile.model_name}{f' for the setup {report.setup}' if report.setup else ''}, fitted "
        f"{report.created.replace('T', ' ')} on {', '.join(report.trials)}. Scores are on data "
        "that was held back from the fit."
    )
    page.tiles((spoken(target), _score(target, s)) for target, s in report.held_out.items())
    page.notes(report.notes)
    page.table(
        ("Channel", "Its name in the trial", "Full effort, in the source's unit"),
        (
            (spoken(channel), report.matched.get(channel, ""), f"{level:.3g}")
            for channel, level in zip(
                profile.model.wiring.channels, front_end.reference, strict=True
            )
        ),
    )
    if report.parameters:
        page.text(
            f"{len(report.at_bounds)} of {len(report.parameters)} parameters ended on a bound."
        )
        page.figure(_parameters(report.parameters), "Each parameter between its bounds")
    settings = "\n".join(f"{key}: {value}" for key, value in vars(front_end.settings).items())
    page.folded(f"Filters, for {front_end.kind} at {front_end.rate_hz:g} Hz", settings)


def _score(target: str, score: Score) -> str:
    if isinstance(score, ClassScore):
        return f"{score.accuracy:.0%} right"
    factor, unit = reading_unit(target)
    return f"R² {score.r2:.2f}, RMSE {factor * score.rmse:.3g} {unit}"


def _parameters(parameters: tuple[Parameter, ...]) -> "Figure":
    panels = 1 + (len(parameters) > _PARAMETERS_PER_PANEL)
    rows = -(-len(parameters) // panels)
    figure, axes = grid(1, panels, 10 / panels, 0.2 * rows + 0.3)
    for index, panel in enumerate(axes[0]):
        own = parameters[index * rows : (index + 1) * rows]
        places = [(p.value - p.low) / ((p.high - p.low) or 1.0) for p in own]
        panel.hlines(range(len(own)), 0, 1, "#d9dee3", zorder=0)
        panel.scatter(places, range(len(own)), c=["C1" if p.at_bound else "C0" for p in own])
        panel.set_yticks(range(len(own)), [f"{p.name} = {p.value:.3g}" for p in own], fontsize=8)
        panel.set_xticks([0, 1], ["lower bound", "upper bound"])
        panel.set(ylim=(rows - 0.5, -0.5), frame_on=False)
    return figure
