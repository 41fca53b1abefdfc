"""Tests of significance on errors per trial or long block. Samples are not independent."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from nmi_analysis.comparison.result import Pair, Significance, shifted_label
from nmi_common.arrays import Array, Indices

_FEWEST_UNITS = 5
_BLOCK_S = 10.0


def units(times: Sequence[Array]) -> tuple[list[Indices], str]:
    """Cut the scored frames of some trials into units, and say what those are.

    `times` has each trial's; the indices count through all of them in turn.
    """
    found: list[Indices] = []
    start = 0
    for time in times:
        duration_s = len(time) * float(np.median(np.diff(time)))
        blocks = 1 if len(times) >= _FEWEST_UNITS else max(1, int(duration_s / _BLOCK_S + 0.01))
        found += np.array_split(start + np.arange(len(time)), blocks)
        start += len(time)
    noun = "trial" if len(found) == len(times) else "block"
    return found, f"{len(found)} {noun}{'s' * (len(found) > 1)}"


def people_units(times: Sequence[Array], people: Sequence[str]) -> tuple[list[Indices], str]:
    """Do as `units`, with all of a person's trials as one unit. `people` has each trial's."""
    whose = np.repeat(people, [len(time) for time in times])
    found = [np.flatnonzero(whose == person) for person in dict.fromkeys(people)]
    return found, f"{len(found)} people"


def significance(
    errors: Mapping[str, Sequence[float]], shifted: Mapping[str, Sequence[float]], what: str
) -> Significance:
    """Test the models' errors against each other, and each against its own on shifted EMG.

    ANOVA, Kruskal-Wallis and its pairwise Mann-Whitney tests are the published studies'. They
    ignore that all models meet the same units, so the paired t is the sharper test.
    """
    from scipy import stats

    if len(errors) < 2:
        return Significance(what, problem="There is only one set of errors, so nothing to test.")
    if min(map(len, errors.values())) < _FEWEST_UNITS:
        return Significance(
            what,
            problem=f"Too little to test for significance: {what}. That takes {_FEWEST_UNITS} "
            f"test trials, blocks of {_BLOCK_S:g} s, or people left out.",
        )
    every = {**errors, **{shifted_label(model): values for model, values in shifted.items()}}
    names = [*itertools.combinations(errors, 2), *((m, shifted_label(m)) for m in shifted)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # equal errors give NaN, which counts as no difference
        paired = holm([stats.ttest_rel(every[a], every[b]).pvalue for a, b in names])
        ranked = holm([stats.mannwhitneyu(every[a], every[b]).pvalue for a, b in names])
        anova = stats.f_oneway(*errors.values())
        varied = np.ptp(list(errors.values())) > 0
        kruskal = stats.kruskal(*errors.values()) if varied else (math.nan, math.nan)
    pairs = tuple(
        Pair(a, b, float(np.mean(every[a]) - np.mean(every[b])), float(t), float(rank))
        for (a, b), t, rank in zip(names, paired, ranked, strict=True)
    )
    return Significance(
        what, float(anova[0]), float(anova[1]), float(kruskal[0]), float(kruskal[1]), pairs
    )


def holm(p_values: Sequence[float]) -> Array:
    """Return p corrected for the number of tests (Holm 1979)."""
    raw = np.nan_to_num(np.array(p_values), nan=1.0)
    order = np.argsort(raw)
    corrected = np.empty(len(raw))
    corrected[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(corrected, 1.0)
