"""What the flagged items cost, and which items changed between sittings, in sentences."""

import math

from difscreen.errors import listed
from difscreen.output.wording import group_name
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
            f"{name} {abs(impact.points):.2f} points ({abs(impact.points_sd):.2f} SD)"
        )
    if not by_verb:
        return []
    said = ", and ".join(f"{verb} {series(phrases)}" for verb, phrases in by_verb.items())
    if (more := len(affected) - _MOST_GROUPS) > 0:
        said += (
            "; one more group differs less" if more == 1 else f"; {more} more groups differ less"
        )
    return [f"At equal ability, the flagged items together {said}."]


def pass_rates(result: Analysis) -> list[str]:
    if (cut := result.options.cut_score) is None:
        return []
    sentences = []
    for one in result.comparisons:
        impact, name = one.impacts[0], _name(result, one)
        without = f"; without the flagged items, {impact.pass_focal_without:.1%} of {name} would"
        sentences.append(
            f"At {cut:g} points, {impact.pass_ref:.1%} of {group_name(one.purification.reference)} "
            f"and {impact.pass_focal:.1%} of {name} pass{without * bool(impact.items)}."
        )
    return sentences


def changes_between_sittings(result: Analysis) -> list[str]:
    return [
        f"The delta of {listed(changed)} for {_name(result, one)} differs between the sittings, so "
        "the pooled figure describes none of them; see what changed."
        for one in result.comparisons
        if one.sittings and (changed := result.items_where(one.sittings.changed))
    ]


def series(parts: list[str], word: str = "and") -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} {word} {parts[-1]}"


def _name(result: Analysis, comparison: Comparison) -> str:
    several = len(result.groupings) > 1
    return (
        f"{comparison.purification.group_by} {comparison.focal}"
        if several
        else group_name(comparison.focal)
    )
