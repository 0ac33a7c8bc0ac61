"""The whole screening of validated responses, step by step."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from difscreen.data.responses import AboutItems, Responses
from difscreen.irt.model import ItemParameters
from difscreen.options import Options
from difscreen.progress import Progress, silent
from difscreen.screening.comparisons import Draft, compare_groups
from difscreen.screening.curves import model_curves
from difscreen.screening.distractors import distractors
from difscreen.screening.group_gap import gaps, latent_gap
from difscreen.screening.groups import form_grouping
from difscreen.screening.impact import Impact, impact_of, sets_of_items
from difscreen.screening.item_details import details_of
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.messages.limits import advice
from difscreen.screening.messages.notices import notices
from difscreen.screening.messages.warnings import warnings
from difscreen.screening.methods.irt_tests import fitted_pair
from difscreen.screening.methods.ordinal_regression import split_fit
from difscreen.screening.pass_rates import Totals, pass_rates, totals_at_cut
from difscreen.screening.raters import rater_figures
from difscreen.screening.result import Comparison, GroupingResult, PlainResult
from difscreen.screening.sets.not_reached import cost_of_not_finishing
from difscreen.screening.verdicts import decide


def analyse(
    scales: Sequence[Responses],
    options: Options,
    progress: Progress = silent,
    flags_only: bool = False,
) -> PlainResult:
    """Compare the groups of each grouping, decide on the items, and say what the flags cost.

    `flags_only` spares the second look where it would only tell firm flags from tentative ones.
    """
    totals = None if options.cut_score is None else totals_at_cut(scales, options.cut_score)
    drafts: list[Draft] = []
    for position in range(len(scales[0].examinees.groupings)):
        grouping = form_grouping(scales, position, options)
        drafts.append(compare_groups(scales, grouping, options, progress, drafts))
    drafts = decide(drafts, flags_only)
    drafts = [Draft(_for_review(done, totals), done.pairs) for done in drafts]

    source = scales[0].source
    about = AboutItems(
        texts={item: text for scale in scales for item, text in scale.about.texts.items()},
        pretest=[item for scale in scales for item in scale.about.pretest],
        details=details_of(scales),
    )
    return PlainResult(
        [item for scale in scales for item in scale.items],
        about,
        {scale.scale: scale.about.reliability for scale in scales},
        options,
        source,
        [draft.result for draft in drafts],
        warnings=list(dict.fromkeys([*source.warnings, *warnings(drafts, options)])),
        notices=list(dict.fromkeys([*source.notices, *notices(drafts, source, options)])),
        advice=list(advice(drafts, options)),
        weights=None if scales[0].examinees.weights is None else options.weights,
    )


def _for_review(draft: Draft, totals: Totals | None) -> GroupingResult:
    """Add what a committee weighs once the flags are final: impact, distractors and curves."""
    result, grouping = draft.result, draft.grouping
    distributions = {section.scale: section.distribution for section in result.sections}
    comparisons = []
    for pair, comparison in draft.each_pair():
        total_sd = distributions[pair.responses.scale].sd(pair.sample.sides)
        flagged = np.flatnonzero(comparison.columns["flagged"]).tolist()
        keyed = [item for item in flagged if item in pair.responses.choices]
        impacts = _impacts(pair, comparison, total_sd, totals)
        if "lrt" in comparison.tests_run:
            tested = fitted_pair(pair)
            comparison = replace(
                comparison,
                model=model_curves(tested, pair.responses.scored),
                latent_gap=latent_gap(pair, tested, impacts[0].gap_sd_se),
            )
        comparisons.append(
            replace(
                comparison,
                distractors={item: distractors(pair, item) for item in keyed},
                impacts=impacts,
                raters=rater_figures(pair),
                parameters=_parameters(pair, comparison),
            )
        )
    passes = {}
    if totals:
        for focal, flags in zip(grouping.focal, result.joined(attrgetter("firm")), strict=True):
            items = set(result.column("item")[0][flags])
            passes[grouping.labels[focal]] = pass_rates(totals, grouping, focal, items)
    return replace(result.with_comparisons(comparisons), passes=passes)


def _parameters(
    pair: MatchedGroups, comparison: Comparison
) -> dict[str, dict[int, ItemParameters]]:
    """Return the item parameters of each model that was fitted."""
    found = {}
    if "lrt" in comparison.tests_run:
        found["lrt"] = fitted_pair(pair).parameters
    if "olr" in comparison.tests_run:
        found["olr"] = split_fit(pair)[1].parameters
    return found


def _impacts(
    pair: MatchedGroups, comparison: Comparison, total_sd: float, totals: Totals | None
) -> list[Impact]:
    sets = dict(sets_of_items(pair.responses, comparison.columns["flagged"], comparison.firm))
    sets |= {each.name: each.items for each in comparison.sets if not each.finished}
    # The firm flags are often all the flags, and are then worked out once.
    distinct = {items.tobytes(): items for items in sets.values()}
    by_items = {}
    for (key, items), gap in zip(distinct.items(), gaps(pair, [*distinct.values()]), strict=True):
        by_items[key] = impact_of(items, pair, total_sd)._replace(**gap._asdict())
        if totals:
            rates = pass_rates(totals, pair.grouping, pair.focal, set(comparison.items[items]))
            by_items[key] = by_items[key]._replace(**rates._asdict())
    impacts = []
    for name, items in sets.items():
        impact = by_items[items.tobytes()]._replace(bundle=name)
        # Any other set was chosen from the same data, so a p would mislead.
        is_declared = name in pair.responses.about.bundles
        impacts.append(impact if is_declared else impact._replace(p=np.nan))
    if any(each.finished for each in comparison.sets):
        impacts.append(cost_of_not_finishing(pair, total_sd))
    return impacts
