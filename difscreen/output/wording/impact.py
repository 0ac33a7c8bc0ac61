"""What the firm flags cost, and which items changed between sittings, in sentences.

Each function returns a list, which is empty if there is nothing to say.
"""

import math

from difscreen.errors import listed
from difscreen.output.wording.kinds import Kind, kind_of
from difscreen.output.wording.names import on_scale, series
from difscreen.output.wording.vocabulary import Vocabulary, vocabulary, vocabulary_of_run
from difscreen.screening.flag_rules import FIRM, TENTATIVE
from difscreen.screening.groups import group_name
from difscreen.screening.impact import FIRMLY_FLAGGED, Impact
from difscreen.screening.result import Comparison, GroupingResult, PlainResult

_MOST_GROUPS = 4  # with more, the sentence becomes too long to read
_MOST_GAPS = 2  # for the same reason; --impact has them all


def firm_impact(comparison: Comparison) -> Impact:
    """What the comparison's items with a firm flag together are worth to its focal group."""
    return comparison.impact(FIRMLY_FLAGGED)


def bundle_impacts(comparison: Comparison) -> list[Impact]:
    """What each bundle of --item-info is worth to the focal group."""
    bundles = set(comparison.columns["bundle"])
    return [impact for impact in comparison.impacts if impact.bundle in bundles]


def _flagged_items(result: PlainResult) -> str:
    """Name the items that the sentences count, which are those with a firm flag."""
    has_tentative = (result.columns["evidence"] == TENTATIVE).any()
    return "the firmly flagged items" if has_tentative else "the flagged items"


def costs(result: PlainResult) -> list[str]:
    """One sentence on the points that the flagged items cost or give the most affected groups."""
    affected = [
        comparison
        for comparison in result.comparisons
        if firm_impact(comparison).items and not math.isnan(_points(comparison))
    ]
    if not affected:
        return []
    affected.sort(key=lambda comparison: -abs(_points(comparison)))

    words = vocabulary(*affected)
    amounts_by_verb: dict[str, list[str]] = {}
    for comparison in sorted(affected[:_MOST_GROUPS], key=_points):  # the hardest hit first
        verb = words.effects_on_total[_points(comparison) >= 0]
        amounts_by_verb.setdefault(verb, []).append(_group_and_amount(comparison, words))
    text = ", and ".join(f"{verb} {series(amounts)}" for verb, amounts in amounts_by_verb.items())

    n_unnamed = len(affected) - _MOST_GROUPS
    noun = "comparison" if result.has_scales else "group"
    if n_unnamed == 1:
        text += f"; one more {noun} differs less"
    elif n_unnamed > 1:
        text += f"; {n_unnamed} more {noun}s differ less"
    rows = (row for comparison in affected for row in comparison.rows if row["evidence"] == FIRM)
    if missed := [*dict.fromkeys(row["item"] for row in rows if kind_of(row) is Kind.SPLIT)]:
        text += f"; comparing the outer thirds misses much of the DIF in {listed(missed)}"
    return [f"{words.when_matched.capitalize()}, {_flagged_items(result)} together {text}."]


def gaps(result: PlainResult) -> list[str]:
    """One sentence on how far apart the groups are with and without the flagged items.

    Of several comparisons it takes those in which these items make the most difference.
    """
    affected = [
        comparison
        for comparison in result.comparisons
        if firm_impact(comparison).items and math.isfinite(_change_in_gap(comparison))
    ]
    affected.sort(key=_change_in_gap, reverse=True)
    clauses = [
        _gap_clause(comparison, _flagged_items(result)) for comparison in affected[:_MOST_GAPS]
    ]
    return [f"Overall, {'; '.join(clauses)}."] if clauses else []


def latent_gaps(result: PlainResult) -> list[str]:
    """After `lrt`, one sentence on the groups' difference in the trait, if they are few."""
    modelled = [comparison for comparison in result.comparisons if comparison.model]
    clauses = []
    for comparison in modelled:
        history, (gap, se) = comparison.purification, comparison.latent_gap
        clauses.append(f"{gap:+.2f} SD (SE {se:.2f}) for {history.name}{on_scale(history.scale)}")
    if not 0 < len(clauses) <= _MOST_GROUPS:
        return []
    return [f"Allowing for DIF, the gap in the trait is {series(clauses)}."]


def pass_rates(result: PlainResult) -> list[str]:
    """For each focal group, who passes at --cut-score, and who would without the flagged items."""
    cut_score = result.options.cut_score
    if cut_score is None:
        return []
    sentences, words = [], vocabulary_of_run(result)
    for grouping in result.groupings:
        reference = group_name(grouping.name, grouping.reference)
        for focal in _groups_to_name(grouping):
            rates, name = grouping.passes[focal], group_name(grouping.name, focal)
            shares = f"{rates.pass_ref:.1%} of {reference} and {rates.pass_focal:.1%} of {name}"
            text = words.at_cut_score.format(cut=cut_score, shares=shares)
            if any(firm_impact(pair).items for pair in grouping.comparisons if pair.focal == focal):
                text += (
                    f"; without {_flagged_items(result)}, {rates.pass_focal_without:.1%} of "
                    f"{name} {words.would_be_at_cut_score}"
                )
            sentences.append(f"{text}.")
    if result.changes_of_side:
        up, down = result.changes_of_side
        changes = words.changes_of_side.format(up=up, down=down)
        sentences.append(f"By the adjusted scores of --scores, {changes}.")
    return sentences


def changes_between_sittings(result: PlainResult) -> list[str]:
    """Under --pool, a sentence for each comparison in which some item's delta changed."""
    sentences = []
    for comparison in result.comparisons:
        if not comparison.sittings:
            continue
        if changed := comparison.items[comparison.columns["sittings_changed"]].tolist():
            sentences.append(
                f"The delta of {listed(changed)} for {comparison.purification.name} differs "
                "between the sittings, so the pooled figure describes none of them; see what "
                "changed."
            )
    return sentences


def _groups_to_name(grouping: GroupingResult) -> list[str]:
    """Return the focal groups; or of many, those whose pass rate the flagged items change most."""
    if not grouping.has_many_groups:
        return grouping.focal
    changes = {
        focal: abs(rates.pass_focal - rates.pass_focal_without)
        for focal, rates in grouping.passes.items()
    }
    return sorted(changes, key=lambda focal: -changes[focal])[:_MOST_GAPS]


def _change_in_gap(comparison: Comparison) -> float:
    impact = firm_impact(comparison)
    return abs(impact.gap_sd - impact.gap_sd_without)


def _gap_clause(comparison: Comparison, items: str) -> str:
    """Say how far apart the groups are, with and without the flagged items."""

    def distance(gap: float, if_none: str) -> str:
        return f"{abs(gap):.2f} SD {'below' if gap < 0 else 'above'}" if round(gap, 2) else if_none

    impact, history = firm_impact(comparison), comparison.purification
    return (
        f"{history.name} is {distance(impact.gap_sd, 'level with')} "
        f"{group_name(history.group_by, history.reference)}{on_scale(history.scale)}, and "
        f"{distance(impact.gap_sd_without, 'level')} without {items}"
    )


def _points(comparison: Comparison) -> float:
    return firm_impact(comparison).points


def _group_and_amount(comparison: Comparison, words: Vocabulary) -> str:
    """Name a group with its points, as in "gender = F about 0.31 points (0.05 SD)"."""
    impact, history = firm_impact(comparison), comparison.purification
    points, sds = abs(impact.points), abs(impact.points_sd)
    amount = f"about {points:.2f} points" if round(points, 2) else "under 0.01 points"
    amount += on_scale(history.scale) + (f" ({sds:.2f} SD)" if round(sds, 2) else "")
    return words.effect_on_total.format(group=history.name, amount=amount)
