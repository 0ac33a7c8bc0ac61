"""What the flagged items cost, and which items changed between sittings, in sentences.

Each function returns a list, which is empty if there is nothing to say.
"""

import math

from difscreen.errors import listed
from difscreen.output.wording.findings import only_by_split
from difscreen.output.wording.names import group_name, is_drift, on_scale, series
from difscreen.screening.groups import REST
from difscreen.screening.impact import Impact
from difscreen.screening.result import Analysis, Comparison

_MOST_GROUPS = 4  # with more, the sentence becomes too long to read
_MOST_GAPS = 2  # for the same reason; --impact has them all


def flagged_impact(comparison: Comparison) -> Impact:
    """What all the comparison's flagged items together are worth to its focal group."""
    return comparison.impacts[0]


def bundle_impacts(comparison: Comparison) -> list[Impact]:
    """What each bundle of --item-info is worth to the focal group."""
    return comparison.impacts[1:]


def costs(result: Analysis) -> list[str]:
    """One sentence on the points that the flagged items cost or give the most affected groups."""
    affected = [
        comparison
        for comparison in result.comparisons
        if flagged_impact(comparison).items and not math.isnan(_points(comparison))
    ]
    if not affected:
        return []
    affected.sort(key=lambda comparison: -abs(_points(comparison)))

    amounts_by_verb: dict[str, list[str]] = {}
    for comparison in sorted(affected[:_MOST_GROUPS], key=_points):  # the hardest hit first
        verb = "cost" if _points(comparison) < 0 else "give"
        amounts_by_verb.setdefault(verb, []).append(_group_and_amount(result, comparison))
    text = ", and ".join(f"{verb} {series(amounts)}" for verb, amounts in amounts_by_verb.items())

    n_unnamed = len(affected) - _MOST_GROUPS
    noun = "comparison" if result.has_scales else "group"
    if n_unnamed == 1:
        text += f"; one more {noun} differs less"
    elif n_unnamed > 1:
        text += f"; {n_unnamed} more {noun}s differ less"
    rows = (row for comparison in affected for row in comparison.rows if row["flagged"])
    if missed := [*dict.fromkeys(row["item"] for row in rows if only_by_split(row))]:
        text += f"; comparing the outer thirds misses much of the DIF in {listed(missed)}"
    return [f"At equal ability, the flagged items together {text}."]


def gaps(result: Analysis) -> list[str]:
    """One sentence on how far apart the groups are with and without the flagged items.

    Of several comparisons it takes those in which these items make the most difference.
    """
    affected = [
        comparison
        for comparison in result.comparisons
        if flagged_impact(comparison).items and math.isfinite(_change_in_gap(comparison))
    ]
    affected.sort(key=_change_in_gap, reverse=True)
    clauses = [_gap_clause(result, comparison) for comparison in affected[:_MOST_GAPS]]
    return [f"Overall, {'; '.join(clauses)}."] if clauses else []


def pass_rates(result: Analysis) -> list[str]:
    """For each focal group, who passes at --cut-score, and who would without the flagged items."""
    cut_score = result.options.cut_score
    if cut_score is None:
        return []
    sentences = []
    for grouping in result.groupings:
        reference = _reference_name(grouping.name, grouping.reference)
        for focal in grouping.focal:
            of_scales = [pair for pair in grouping.comparisons if pair.focal == focal]
            rates, name = grouping.passes[focal], _focal_name(result, of_scales[0])
            text = (
                f"At {cut_score:g} points, {rates.pass_ref:.1%} of {reference} and "
                f"{rates.pass_focal:.1%} of {name} pass"
            )
            if any(flagged_impact(comparison).items for comparison in of_scales):
                text += (
                    f"; without the flagged items, {rates.pass_focal_without:.1%} of {name} would"
                )
            sentences.append(f"{text}.")
    return sentences


def changes_between_sittings(result: Analysis) -> list[str]:
    """Under --pool, a sentence for each comparison in which some item's delta changed."""
    sentences = []
    for comparison in result.comparisons:
        if not comparison.sittings:
            continue
        if changed := comparison.items[comparison.columns["sittings_changed"]].tolist():
            sentences.append(
                f"The delta of {listed(changed)} for {_focal_name(result, comparison)} differs "
                "between the sittings, so the pooled figure describes none of them; see what "
                "changed."
            )
    return sentences


def _change_in_gap(comparison: Comparison) -> float:
    impact = flagged_impact(comparison)
    return abs(impact.gap_sd - impact.gap_sd_without)


def _gap_clause(result: Analysis, comparison: Comparison) -> str:
    """Such as "group F is 0.52 SD below group M, and 0.30 SD below without the flagged items"."""

    def distance(gap: float) -> str:
        return f"{abs(gap):.2f} SD {'below' if gap < 0 else 'above'}"

    impact, history = flagged_impact(comparison), comparison.purification
    return (
        f"{_focal_name(result, comparison)} is {distance(impact.gap_sd)} "
        f"{_reference_name(history.group_by, history.reference)}{on_scale(history.scale)}, and "
        f"{distance(impact.gap_sd_without)} without the flagged items"
    )


def _points(comparison: Comparison) -> float:
    return flagged_impact(comparison).points


def _group_and_amount(result: Analysis, comparison: Comparison) -> str:
    """Such as "the female group 0.31 points (0.05 SD)"."""
    impact, name = flagged_impact(comparison), _focal_name(result, comparison)
    if name[-1].isdigit():
        name += " about"  # so that two numbers do not run together
    scale = on_scale(comparison.purification.scale)
    return f"{name} {abs(impact.points):.2f} points{scale} ({abs(impact.points_sd):.2f} SD)"


def _reference_name(group_by: str, label: str) -> str:
    return f"{group_by} {label}" if is_drift(group_by) and label != REST else group_name(label)


def _focal_name(result: Analysis, comparison: Comparison) -> str:
    """With several group columns a label alone is ambiguous, so its column comes first."""
    if len(result.groupings) > 1 or is_drift(comparison.purification.group_by):
        return comparison.purification.name
    return group_name(comparison.focal)
