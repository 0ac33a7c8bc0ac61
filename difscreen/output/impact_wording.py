"""What the flagged items cost, and which items changed between sittings, in sentences."""

import math

from difscreen.errors import listed
from difscreen.output.wording import group_name, on_scale
from difscreen.screening.result import Analysis, Comparison

_MOST_GROUPS = 4


def costs(result: Analysis) -> list[str]:
    """One sentence for all groups, the hardest hit first."""
    affected = [
        one
        for one in result.comparisons
        if one.impacts[0].items and not math.isnan(one.impacts[0].points)
    ]
    affected.sort(key=lambda one: -abs(one.impacts[0].points))
    by_verb: dict[str, list[str]] = {}
    for one in sorted(affected[:_MOST_GROUPS], key=lambda one: one.impacts[0].points):
        impact, name = one.impacts[0], _name(result, one)
        name += " about" * name[-1].isdigit()  # so that two numbers do not run together
        by_verb.setdefault("cost" if impact.points < 0 else "give", []).append(
            f"{name} {abs(impact.points):.2f} points{on_scale(one.purification.scale)} "
            f"({abs(impact.points_sd):.2f} SD)"
        )
    if not by_verb:
        return []
    said = ", and ".join(f"{verb} {series(phrases)}" for verb, phrases in by_verb.items())
    if (more := len(affected) - _MOST_GROUPS) > 0:
        noun = "comparison" if result.has_scales else "group"
        said += (
            f"; one more {noun} differs less" if more == 1 else f"; {more} more {noun}s differ less"
        )
    return [f"At equal ability, the flagged items together {said}."]


def pass_rates(result: Analysis) -> list[str]:
    if (cut := result.options.cut_score) is None:
        return []
    sentences = []
    for grouping in result.groupings:
        for own in zip(*(section.comparisons for section in grouping.sections), strict=True):
            rates, name = grouping.passes[own[0].focal], _name(result, own[0])
            without = f"; without the flagged items, {rates.pass_focal_without:.1%} of {name} would"
            sentences.append(
                f"At {cut:g} points, {rates.pass_ref:.1%} of {group_name(grouping.reference)} and "
                f"{rates.pass_focal:.1%} of {name} pass"
                f"{without * any(one.impacts[0].items for one in own)}."
            )
    return sentences


def changes_between_sittings(result: Analysis) -> list[str]:
    return [
        f"The delta of {listed(changed)} for {_name(result, one)} differs between the sittings, so "
        "the pooled figure describes none of them; see what changed."
        for one in result.comparisons
        if one.sittings and (changed := one.columns["item"][one.sittings.changed].tolist())
    ]


def series(parts: list[str], word: str = "and") -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} {word} {parts[-1]}"


def _name(result: Analysis, comparison: Comparison) -> str:
    several = len(result.groupings) > 1
    return comparison.purification.name if several else group_name(comparison.focal)
