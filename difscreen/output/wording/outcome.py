"""What was found, in words: the kind and direction of an item's DIF, the verdict, and the doubts.

A `Row` is a row of the result CSV: one item in one comparison.
"""

import math
from collections import Counter
from collections.abc import Callable
from statistics import median_low

import numpy as np

from difscreen.errors import counted, joined, listed
from difscreen.output.wording.figures import class_letter, is_b_or_c
from difscreen.output.wording.kinds import Kind, effect_of, flag_rules, kind_of
from difscreen.output.wording.names import both_groups, focal_group, on_scale, reference_group
from difscreen.output.wording.sets import sets_that_lean
from difscreen.output.wording.vocabulary import Vocabulary
from difscreen.screening.chance_flags import items_flagged_by_chance
from difscreen.screening.clearing import too_few_to_tell
from difscreen.screening.ets_classes import LARGE_DELTA
from difscreen.screening.evidence import has_a_handful
from difscreen.screening.flagging import HIGH_SCORERS, level_and_slope
from difscreen.screening.result import Comparison, PlainResult, Row
from difscreen.screening.second_look import RIVALS

LARGE_WITHOUT_FLAG = "large, no flag"
_MOST_UNDECIDED_NAMED = 8  # more would not fit on a line, so they are only counted
_MOST_GROUPS_COUNTED = 4  # with more, the table of counts beside the sentence is easier to read


def crosses_in_range(row: Row) -> bool:
    """Whether crossing DIF changes sign, and not only size, between low and high scorers."""
    level, slope = level_and_slope(row)
    return bool(abs(level) < HIGH_SCORERS * abs(slope))


def most_affected(row: Row) -> str:
    """The end of the score range, "high" or "low", at which crossing DIF is largest."""
    level, slope = level_and_slope(row)
    return "high" if level * slope > 0 else "low"


def favoured_and_other(row: Row, column: str = "favors") -> tuple[str, str]:
    """The names of the group that the item favours according to `column`, and of the other."""
    reference, focal = reference_group(row), focal_group(row)
    if row[column] == "focal":
        return focal, reference
    return reference, focal


def omission(row: Row) -> str:
    """Say who skips an item, as in "gender = F leaves it blank more often, by 31 points"."""
    group = focal_group(row) if row["omit_diff"] > 0 else reference_group(row)
    return f"{group} leaves it blank more often, by {100 * abs(row['omit_diff']):.0f} points"


def drift(row: Row, words: Vocabulary) -> str:
    """How a flagged item changed between two sittings, such as "easier in 2026"."""
    delta, where = effect_of(row), ""
    if kind_of(row) is Kind.CROSSING:
        where = " among high scorers"
    elif kind_of(row) is Kind.STEP:
        where = f" at {row['dsf_step']:.10g} or more"
    return f"{words.comparatives[delta > 0]} in {row['focal']}{where}"


def kind(row: Row) -> str:
    """One word for a flagged item: "crossing", "step", "uniform", "review", or else its rule."""
    if (flag := kind_of(row)) in (Kind.CROSSING, Kind.STEP):
        return str(flag.value)
    if row.get("dif_type"):
        return str(row["dif_type"])
    if is_b_or_c(row):
        return "review"  # without the test for crossing, the DIF cannot be called uniform
    return flag_rules(row)[0]


def standing_in_words(row: Row) -> str:
    """Return the verdict for a reader, to whom large DIF must not seem merely undecided."""
    is_passed_over = class_letter(row) == "C" and not row["flagged"]
    return LARGE_WITHOUT_FLAG if is_passed_over else row["verdict"]


def flagged_or_changed(comparison: Comparison) -> list[int]:
    """Under --pool, the positions of the items that are flagged or differ between sittings."""
    rows = comparison.rows
    return [item for item, row in enumerate(rows) if row["flagged"] or row["sittings_changed"]]


def comparison_name(row: Row) -> str:
    """Name a row's comparison, as in "gender = F against M", after any level of --by."""
    level = f"{row['by']}, " if "by" in row else ""
    return level + both_groups(row)


def in_each_part(result: PlainResult, *wordings: Callable[[PlainResult], list[str]]) -> list[str]:
    """Return the sentences of these wordings. Under --by, each level has its own."""
    return [
        f"{name}: {sentence}" if name else sentence
        for name, part in result.parts.items()
        for wording in wordings
        for sentence in wording(part)
    ]


def conclusion(result: PlainResult) -> list[str]:
    """Say in one paragraph which items are flagged, and what became of the others."""
    if all(comparison.withheld for comparison in result.comparisons):
        return [" ".join([*no_verdict(result), *tentative_items(result)])]
    found, limits = [*sets_that_lean(result), verdict(result)], no_verdict(result)
    # Where nothing is found, that must not be the first thing read, since it would pass for fair.
    has_finding = bool(result.firm_items) or any(each.open_sets for each in result.comparisons)
    sentences = [*found, *limits] if has_finding else [*limits, *found]
    return [" ".join([*sentences, *other_items(result)])]


def no_verdict(result: PlainResult) -> list[str]:
    """Say for whom the run can give no verdict: it is unsure, or they are too few to tell."""
    withheld = [comparison for comparison in result.comparisons if comparison.withheld]
    if len(withheld) == len(result.comparisons):
        return ["No verdict: the run is unsure, and its warning says why."]
    sentences = []
    if withheld:
        names = (each.purification.name + on_scale(each.purification.scale) for each in withheld)
        sentences.append(f"No verdict for {joined(names, _MOST_GROUPS_COUNTED)}: see the warning.")
    if limits := too_few_to_tell(result):
        low, high = f"{min(limits.values()):.1f}", f"{max(limits.values()):.1f}"
        sentences.append(
            f"Too few to tell for {joined(limits, _MOST_GROUPS_COUNTED)}: only a delta of about "
            f"{low if low == high else f'{low} to {high}'} or more would be found, and large DIF "
            f"begins at {LARGE_DELTA}."
        )
    return sentences


def verdict(result: PlainResult) -> str:
    """Say which items have a firm flag, then which have only a tentative one.

    Flags that a committee has settled do not count.
    """
    firm, of_all = result.items_to_review(firm=True), counted(len(result.items), "item")
    if not result.flagged_items:
        return f"0 of {of_all} flagged."
    flag = "a firm flag to review" if result.options.decisions else "a firm flag"
    text = f"None of {of_all} has {flag}."
    if firm:
        text = f"{len(firm):,} of {of_all} {_has(len(firm))} {flag}: {listed(firm)}."
    return " ".join([text, *tentative_items(result)])


def tentative_items(result: PlainResult) -> list[str]:
    """Say which items have only a tentative flag, if any has, and how many chance would give."""
    tentative = result.items_to_review(firm=False)
    if not tentative:
        return []
    if result.is_unsure or any(comparison.sets for comparison in result.comparisons):
        return [f"{len(tentative):,} {_has(len(tentative))} a tentative flag: {listed(tentative)}."]
    by_chance = round(items_flagged_by_chance(result))
    expected = f"give about {by_chance:,}" if by_chance else "seldom give one"
    return [
        f"{len(tentative):,} {_has(len(tentative))} a tentative flag: {listed(tentative)}; chance "
        f"alone would {expected}."
    ]


def other_items(result: PlainResult) -> list[str]:
    """Say how many items without a flag are cleared, undecided, or have too few answers."""
    too_few = result.rows_where(lambda comparison: comparison.too_few)
    not_shared = result.rows_where(lambda comparison: comparison.not_shared)
    sentences = _cleared_and_undecided(result, all_tested=not (too_few | not_shared).any())
    # An item that another comparison has flagged was tested there.
    flagged = set(result.flagged_items)
    too_few &= np.array([item not in flagged for item in result.columns["item"]], bool)
    if too_few.any():
        untested = f"Too few answers to test {counted(len(result.items_where(too_few)), 'item')}"
        if len(_cleared_by_group(result)) > 1:
            untested += f", in {counted(int(too_few.sum()), 'row')}"
        sentences.append(f"{untested}.")
    if never_shared := set(result.items).difference(result.items_where(~not_shared)):
        sentences.append(f"The sittings do not share {counted(len(never_shared), 'item')}.")
    if large := result.items_where(result.rows_where(lambda each: each.large_without_flag)):
        sentences.append(f"Large DIF (class C) that --flag-on does not flag: {listed(large)}.")
    return sentences


def _cleared_and_undecided(result: PlainResult, all_tested: bool) -> list[str]:
    cleared, undecided = result.cleared_items, result.undecided_items
    if all_tested and not undecided:
        if not cleared:
            return []
        if any(comparison.open_sets for comparison in result.comparisons):
            return []  # Beside a finding about a set, that would read as an all-clear.
        subject = "Every other item" if result.flagged_items else "Every item"
        return [f"{subject} is cleared of large DIF."]
    if len(counts := _cleared_by_group(result)) > 1:
        return [f"Cleared of large DIF: {_in_each_comparison(counts)}."]
    text = f"{len(cleared):,} cleared of large DIF, and {len(undecided):,} undecided"
    if 0 < len(undecided) <= _MOST_UNDECIDED_NAMED:
        text += f": {listed(undecided)}"
    return [f"{text}."]


def _cleared_by_group(result: PlainResult) -> Counter[str]:
    """Count the cleared items of each focal group, over all scales."""
    counts: Counter[str] = Counter()
    for comparison in result.comparisons:
        counts[comparison.purification.name] += int(comparison.columns["cleared"].sum())
    return counts


def _in_each_comparison(counts: Counter[str]) -> str:
    """Give each group's count; or for many groups, the median and the lowest."""
    if len(counts) <= _MOST_GROUPS_COUNTED:
        return ", ".join(f"{count:,} for {group}" for group, count in counts.items())
    group, fewest = counts.most_common()[-1]
    return (
        f"{counted(median_low(counts.values()), 'item')} in the median of {len(counts):,} "
        f"comparisons, and at the least {fewest:,} ({group})"
    )


def _has(count: int) -> str:
    return "has" if count == 1 else "have"


def doubt(comparison: Comparison, item: int) -> str:
    """Say why a flag is only tentative. The text is blank for any other item."""
    row = comparison.rows[item]
    if look := comparison.explained_by(row["item"]):
        return RIVALS[look.kind].doubt.format(look.rival)
    if not row["doubt"]:
        return ""
    if has_a_handful(comparison)[item]:
        return "It rests on a handful of answers, so chance may explain it."
    if math.isnan(row["flag_q"]):
        return "The test that raised it does not suit these data, so chance may explain it."
    return "Among this many tests, chance alone may have raised it."


def maybe_chance(result: PlainResult) -> set[str]:
    """Return the items with a flag that is tentative although no rival explains it."""
    return {
        item
        for comparison in result.comparisons
        for item in comparison.items[comparison.columns["doubt"] != ""]
        if not comparison.explained_by(item)
    }


def not_upheld(result: PlainResult) -> list[str]:
    """The flags that chance cannot explain but a rival can: a sentence for each rival."""
    explained: dict[str, dict[str, list[str]]] = {}  # the items, by doubt and group
    for comparison in result.comparisons:
        for position, item in enumerate(comparison.items):
            if comparison.explained_by(item):
                by_group = explained.setdefault(doubt(comparison, position), {})
                by_group.setdefault(comparison.purification.name, []).append(item)
    sentences = []
    for text, by_group in explained.items():
        flags = (f"{listed(items)} for {group}" for group, items in by_group.items())
        sentences.append(f"{joined(flags, _MOST_GROUPS_COUNTED)}: {text}")
    return sentences


def not_checked(result: PlainResult) -> list[str]:
    """The firm flags on which a rival could not be tested: a sentence per rival and reason."""
    items_by_cause: dict[tuple[str, str], dict[str, None]] = {}
    for comparison in result.comparisons:
        firm = set(comparison.items[comparison.firm])
        for look in comparison.looks:
            subject = RIVALS[look.kind].subject.format(look.rival)
            for item, reason in look.not_tested.items():
                if item in firm:
                    items_by_cause.setdefault((subject, reason), {})[item] = None
    return [
        f"Whether {subject} explains {listed(items)} was not tested: {reason}."
        for (subject, reason), items in items_by_cause.items()
    ]
