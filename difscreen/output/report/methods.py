"""The report's account of the methods, written to be copied into a paper or a technical manual.

Every threshold in it comes from the constant that the analysis used.
"""

from collections.abc import Iterator
from itertools import compress

from difscreen.errors import counted
from difscreen.output.wording import description
from difscreen.output.wording.names import series
from difscreen.output.wording.vocabulary import vocabulary_of_run
from difscreen.screening.ets_classes import (
    CLASS_LEVEL,
    LARGE_DELTA,
    LARGE_SMD,
    MODERATE_DELTA,
    MODERATE_SMD,
)
from difscreen.screening.flag_rules import CROSSING_DELTA, CROSSING_SMD
from difscreen.screening.groups import group_name
from difscreen.screening.methods.ordinal_regression import FEWEST_IN_CATEGORY
from difscreen.screening.purification import MOST_ROUNDS, SHARE_FOR_SECOND_START
from difscreen.screening.result import GroupingResult, PlainResult
from difscreen.screening.second_look import RIVALS
from difscreen.stats.common import DELTA_SCALE
from difscreen.version import __version__

# Why a purification ended, by `Purification.outcome`.
OUTCOMES = {
    "converged": "The anchor stopped changing.",
    "two-step": "One new anchor was made, as two-step purification does.",
    "cycle": "The rounds went in a cycle, so every item caught in it was left out.",
    "floor": "The next anchor would have been too short, so the last one was kept.",
    "limit": f"The anchor was still changing after {MOST_ROUNDS} rounds.",
    "untested": "The test that purifies could not run, so purification stopped.",
    "none": "No purification was asked for: all items were in the anchor.",
    "fixed": "The anchor was set in advance.",
    "external": "Examinees were matched on an external criterion, which needs no purification.",
}
_ADJUSTMENTS = {"bonferroni": "Bonferroni", "holm": "Holm", "bh": "Benjamini-Hochberg"}
# By --irt-model, the models of dichotomous and of polytomous items.
_MODELS = {
    "rasch": ("Rasch", "partial credit"),
    "2pl": ("two-parameter logistic", "graded response"),
    "3pl": ("three-parameter logistic", "graded response"),
    "gpcm": ("two-parameter logistic", "generalized partial credit"),
}
_LEFT_OUT = "were left out of that item's test"
_IF_MISSING = {
    "equate": f"{_LEFT_OUT}, and the total was equated from the items that were answered",
    "exclude": f"{_LEFT_OUT}, and counted as the lowest score in the total",
    "wrong": "were given the lowest score",
    "listwise": "led to the removal of the whole case",
}
_SHARES_IN_WORDS = {1 / 2: "half", 1 / 3: "a third", 1 / 4: "a quarter", 1 / 5: "a fifth"}


def paragraph(result: PlainResult) -> str:
    """The whole account. It mentions only what applies to this analysis."""
    sentences = [
        _scope(result),
        *_raters(result),
        _matching(result),
        _purification(result),
        *_tests(result),
        *_models(result),
        *_classes(result),
        *_flags(result),
        *_data(result),
    ]
    return " ".join(sentences)


def _clauses(parts: list[str], conjunction: str) -> str:
    """Join parts that may hold commas and conjunctions of their own."""
    *others, last = parts
    separator = "; " if len(parts) > 2 and any("," in part for part in parts) else ", "
    return separator.join([*others, f"{conjunction} {last}"]) if others else last


def _raters(result: PlainResult) -> Iterator[str]:
    if any(comparison.raters for comparison in result.comparisons):
        yield (
            "The raters' severities were estimated from all ratings, in a model with terms for the "
            "examinees and for each task in each group, and were taken out of the scores."
        )


def _scope(result: PlainResult) -> str:
    comparisons = "; ".join(map(_groups_compared, result.groupings))
    return (
        f"The {counted(len(result.items), 'item')} were screened for differential item functioning "
        f"(DIF) with difscreen {__version__}, comparing {comparisons}."
    )


def _groups_compared(grouping: GroupingResult) -> str:
    first, *others = (
        f"{group_name(grouping.name, label)} (n = {size:,})"
        for label, size in grouping.sizes.items()
    )
    if grouping.continuous:
        return f"the highest third, {others[0]}, with the lowest, {first}"
    if grouping.against_rest:
        return f"each of {series([first, *others])} with all the others"
    return f"{series(others)} with the reference group, {first}"


def _matching(result: PlainResult) -> str:
    people = vocabulary_of_run(result).person.capitalize()
    text = f"{people}s were matched on the {description.criterion(result)}"
    if result.options.match_column or result.options.match == "rest":
        return f"{text}."
    return f"{text}, with the studied item included."


def _purification(result: PlainResult) -> str:
    outcomes = {history.outcome for history in result.purification}
    if outcomes <= {"none", "external", "untested"}:
        return "The criterion was not purified."
    if outcomes == {"fixed"}:
        # All groups have the same fixed anchor, so one comparison on each scale is enough.
        per_scale = [section.comparisons[0] for section in result.groupings[0].sections]
        n_anchor = sum(int(comparison.columns["in_anchor"].sum()) for comparison in per_scale)
        return f"The score was taken over a fixed anchor of {counted(n_anchor, 'item')}."

    how = "in two steps" if result.options.purify == "two-step" else "iteratively"
    rule = _clauses([rule.description for rule in result.groupings[-1].plan.purify_rules], "or")
    text = f"For each comparison the score was purified {how}, by removing items with {rule}"
    if any(history.restarted for history in result.purification):
        share = _SHARES_IN_WORDS.get(SHARE_FOR_SECOND_START, f"{SHARE_FOR_SECOND_START:.0%}")
        text += (
            f", starting again from the most alike half of the items where {share} or more were "
            "removed"
        )
    return f"{text}."


def _tests(result: PlainResult) -> Iterator[str]:
    methods = {
        method.name: method for grouping in result.groupings for method in grouping.plan.methods
    }
    ran = _tests_run(result)
    if used := [method.description for name, method in methods.items() if name in ran]:
        yield f"The analysis used {_clauses(used, 'and')}."
    idle = [
        method.description
        for name, method in methods.items()
        if name not in ran and not method.only_where_it_applies
    ]
    if idle:
        yield f"No result could be had from {series(idle, 'or')}."


def _tests_run(result: PlainResult) -> set[str]:
    return {test for comparison in result.comparisons for test in comparison.tests_run}


def _kinds_of_item(result: PlainResult) -> tuple[bool, bool]:
    """Return whether any item is dichotomous, and whether any is polytomous."""
    return (
        any(len(section.polytomous) < len(section.items) for section in result.sections),
        any(section.polytomous for section in result.sections),
    )


def _models(result: PlainResult) -> Iterator[str]:
    ran = _tests_run(result)
    if ran & {"lrt", "olr", "rmsd"}:
        names = list(compress(_MODELS[result.options.irt_model], _kinds_of_item(result)))
        subject = f"{series(names)} models were" if len(names) > 1 else f"{names[0]} model was"
        yield f"The {subject} fitted by marginal maximum likelihood, with a normal trait."
    if "lrt" in ran:
        yield (
            "The likelihood-ratio test compared a model in which the item's parameters were equal "
            "in both groups with one in which they were free; the anchor items linked the groups."
        )
    if "olr" in ran:
        yield (
            f"For the ordinal regression, a category with fewer than {FEWEST_IN_CATEGORY} "
            "responses in either group was merged with its neighbour, and the trait was estimated "
            "by its posterior mean, with separate parameters in each group for items outside the "
            "anchor. Three nested proportional-odds models (the trait; with the group; with their "
            "interaction) were compared by likelihood-ratio tests and by the gain in McFadden's R²."
        )


def _classes(result: PlainResult) -> Iterator[str]:
    has_dichotomous, has_polytomous = _kinds_of_item(result)
    yield (
        f"Effects are given on the ETS delta scale, which is -{DELTA_SCALE} times the log of the "
        "common odds ratio."
    )
    if has_dichotomous:
        yield (
            f"Dichotomous items were classed by the ETS rule: A if delta was below "
            f"{MODERATE_DELTA:g} in size or not significant at the {CLASS_LEVEL:.0%} level, C if "
            f"it was at least {LARGE_DELTA:g} and significantly above {MODERATE_DELTA:g}, and B "
            "otherwise."
        )
    if has_polytomous:
        yield (
            "Polytomous items were tested by Mantel's statistic and classed AA if it was not "
            f"significant or the standardized mean difference was at most {MODERATE_SMD} SD, CC if "
            f"that exceeded {LARGE_SMD} SD, and BB otherwise."
        )


def _flags(result: PlainResult) -> Iterator[str]:
    options, plan = result.options, result.groupings[-1].plan
    rules = _clauses([rule.description for rule in plan.flag_rules], "or")
    text = f"An item was flagged for {rules}, with alpha = {options.alpha:g}"
    if adjustment := _ADJUSTMENTS.get(options.adjust):
        text += f" and p-values adjusted across items by the {adjustment} method"
    yield f"{text}."

    if "crossing" in plan.flag_on:
        yield (
            "Crossing DIF required a trend test significant at a false discovery rate of alpha, "
            f"and a change per standard deviation of the score of at least {CROSSING_DELTA} in "
            f"delta ({CROSSING_SMD} SD for a polytomous item), an effect size particular to "
            "difscreen."
        )
    yield _firm_flags(result)
    yield _clearing(result)


def _clearing(result: PlainResult) -> str:
    intervals = f"its delta lay within ±{LARGE_DELTA:g}"
    if any(comparison.correction for comparison in result.comparisons):
        intervals += ", also after allowing for the gap in ability"
    if any(section.polytomous for section in result.sections):
        intervals += f", and that of a polytomous item's mean difference within ±{LARGE_SMD} SD"
    return (
        "An item without a flag was cleared of large DIF (Casabianca and Lewis 2018) if the 90% "
        f"interval of {intervals}, unless another result of the analysis pointed to DIF in it. "
        "Any other item was undecided."
    )


def _firm_flags(result: PlainResult) -> str:
    """Say when a flag was called firm. It names only the rivals that were tested on some flag."""
    rivals = {
        RIVALS[look.kind].method.format(look.rival): None
        for comparison in result.comparisons
        for look in comparison.looks
        if look.upheld or look.explained
    }
    text = (
        "A flag was called firm if its p-value stayed below alpha after the Benjamini-Hochberg "
        "adjustment over all rules, items and comparisons"
    )
    if rivals:
        text += f", unless it was explained {series(list(rivals), 'or')}"
    if result.groupings[0].plan.firm_only:
        return f"{text}; only firm flags were kept."
    return f"{text}; the other flags were tentative."


def _data(result: PlainResult) -> Iterator[str]:
    """How the responses were prepared, and what the design of the sample called for."""
    source, options = result.source, result.options
    if source.key:
        yield f"Answers were scored by {source.key}."
    if source.changes:
        yield f"Before the analysis, difscreen {'; '.join(source.changes)}."
    if result.has_scales:
        yield f"The scales were {series(list(result.reliabilities))}, each with its own anchor."
    if result.about.pretest:
        yield f"The pretest items {series(result.about.pretest)} were never in the anchor."
    if source.missing_responses:
        yield _missing_responses(result)
    if result.weights:
        caveat = "" if source.cluster else "; clustering was not modelled"
        weights = f"Sampling weights ({result.weights})"
        yield f"{weights} were rescaled to each group's effective sample size{caveat}."
    if source.cluster:
        yield (
            f"The standard errors of delta allowed for clusters ({source.cluster}) by the "
            "delete-one-cluster jackknife, with t tests."
        )
        rules = result.groupings[-1].plan.flag_rules
        if naive := [rule.description for rule in rules if not rule.allows_for_clusters]:
            yield f"A flag for {_clauses(naive, 'or')} ignored the clusters, and was never firm."
    if options.pool:
        yield "Cochran's Q tested whether an item's delta was the same in all sittings."


def _missing_responses(result: PlainResult) -> str:
    options = result.options
    treatment = _IF_MISSING[options.missing]
    if options.match_column and options.missing in ("equate", "exclude"):
        treatment = _LEFT_OUT  # no total is formed, so the two are the same
    text = f"Missing responses ({result.source.missing_responses:,} in all) {treatment}"
    if options.not_reached not in (None, options.missing):
        text += f"; those that were not reached {_IF_MISSING[options.not_reached]}"
    return f"{text}."
