"""Comparing the groups of one grouping: choosing the anchors and running the tests, by scale."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Array, tally
from difscreen.data.responses import Responses
from difscreen.matching.exam import Exam
from difscreen.options import Options
from difscreen.progress import Progress
from difscreen.screening.anchor import choose_anchor
from difscreen.screening.findings import Findings, without_too_few
from difscreen.screening.groups import Grouping, exam_of
from difscreen.screening.item_description import describe, note_column, notes_by_item
from difscreen.screening.item_weights import estimate_weights
from difscreen.screening.matched import MatchedGroups, match_all_groups
from difscreen.screening.methods.steps import steps_of
from difscreen.screening.methods.trend_and_split import profile
from difscreen.screening.partial_effects import partial_effects
from difscreen.screening.plan import Plan, make_plan
from difscreen.screening.result import Comparison, GroupingResult, Purification, Section
from difscreen.screening.score_distribution import Distribution, score_distribution
from difscreen.screening.sitting_deltas import by_sitting
from difscreen.stats.common import ratio


class Draft(NamedTuple):
    """A grouping's result while it is made, with the matched examinees that later steps need."""

    result: GroupingResult
    pairs: list[MatchedGroups]  # on their final anchors, in the order of `result.comparisons`

    @property
    def grouping(self) -> Grouping:
        return self.pairs[0].grouping

    @property
    def options(self) -> Options:
        return self.pairs[0].options

    @property
    def scales(self) -> list[Responses]:
        return [pair.responses for pair in self.pairs[: len(self.result.sections)]]

    def with_comparisons(self, comparisons: Iterable[Comparison]) -> "Draft":
        return self._replace(result=self.result.with_comparisons(comparisons))

    def changed(self, change: Callable[[Comparison], Comparison]) -> "Draft":
        """Return a copy in which every comparison has had this change."""
        return self.with_comparisons(map(change, self.result.comparisons))

    def with_columns(self, **columns: Array) -> "Draft":
        """Return a copy with new or changed columns, each given as `[focal group, item]`."""
        pieces = {name: self.result.split(values) for name, values in columns.items()}
        return self.with_comparisons(
            comparison.with_columns(**{name: pieces[name][position] for name in columns})
            for position, comparison in enumerate(self.result.comparisons)
        )

    def each_pair(self) -> Iterator[tuple[MatchedGroups, Comparison]]:
        return zip(self.pairs, self.result.comparisons, strict=True)

    def each_scale(self) -> Iterator[tuple[Section, list[MatchedGroups]]]:
        """A scale's section, with the pairs of its comparisons."""
        sections = self.result.sections
        for position, section in enumerate(sections):
            yield section, self.pairs[position :: len(sections)]


def compare_groups(
    scales: Sequence[Responses],
    grouping: Grouping,
    options: Options,
    progress: Progress,
    earlier: Sequence[Draft] = (),
) -> Draft:
    """Purify and test every item for every focal group. The result has no verdicts yet.

    `earlier` are the run's other groupings, whose work need not be done again.
    """
    exams = [exam_of(scale, grouping, options.match) for scale in scales]
    for exam in exams:
        exam.borrow_curves(pair.exam for draft in earlier for pair in draft.pairs)
    continuous = grouping.bands is not None
    polytomous = any(exam.polytomous.any() for exam in exams)
    plan = make_plan(options, 2 if continuous else len(grouping.members), continuous, polytomous)
    screened = [
        _screen_scale(scale, exam, grouping, options, plan, progress)
        for scale, exam in zip(scales, exams, strict=True)
    ]
    sections = [section for section, _ in screened]
    pairs_by_focal_group = zip(*(pairs for _, pairs in screened), strict=True)
    # A last group may have no label, as the middle third has none. `zip` leaves it out.
    sizes = tally(grouping.group + 1)[1:].tolist()
    result = GroupingResult(
        grouping.name,
        grouping.reference,
        dict(zip(grouping.labels, sizes, strict=False)),
        dict(zip(grouping.labels, _missing_rates(scales, grouping), strict=False)),
        grouping.skipped,
        grouping.unlabelled,
        grouping.not_chosen,
        sum(sizes),
        plan,
        sections,
    )
    return Draft(result, [pair for pairs in pairs_by_focal_group for pair in pairs])


def _missing_rates(scales: Sequence[Responses], grouping: Grouping) -> list[float]:
    """`[group]`: the share of the responses to scored items that is missing."""
    missing, offered = np.zeros((2, len(grouping.members)))
    for scale in scales:
        omissions = grouping.omissions(scale)
        missing += omissions.missing[scale.scored].sum(0)
        offered += omissions.offered[scale.scored].sum(0)
    return [float(rate) for rate in ratio(missing, offered, 0.0)]


def _screen_scale(
    responses: Responses,
    exam: Exam,
    grouping: Grouping,
    options: Options,
    plan: Plan,
    progress: Progress,
) -> tuple[Section, list[MatchedGroups]]:
    """Test one scale as if it were the whole file."""
    weights_fit = None
    warnings: list[str] = []
    if options.match == "weighted" and responses.item_weights is None:
        weights, weights_fit, warnings = estimate_weights(exam, responses.items, progress)
        responses = replace(responses, item_weights=weights)
    everyone = match_all_groups(exam, responses, grouping, options, progress)
    distribution = score_distribution(everyone)

    pairs, purifications, pair_findings = [], [], []
    for done, focal in enumerate(grouping.focal):
        progress(f"Screening by {grouping.name}", done / len(grouping.focal))
        pair, purification = choose_anchor(everyone.of_pair(focal), plan.purify_rules)
        pairs.append(pair)
        purifications.append(purification)
        pair_findings.append({method.name: method.on_pair(pair) for method in plan.methods})
    omnibus_findings = _over_all_groups(pairs, plan)

    comparisons = []
    for pair, purification, findings in zip(pairs, purifications, pair_findings, strict=True):
        by_test = {test: [of_pair] for test, of_pair in findings.items()}
        for test, of_all_groups in omnibus_findings.items():
            by_test[test].append(without_too_few(of_all_groups, pair.too_few))
        comparisons.append(_comparison(pair, purification, by_test, distribution))

    bank_share = everyone.matcher.bank_share
    items_on_a_form = exam.on_form[responses.scored].sum(0).mean()
    section = Section(
        responses.scale,
        responses.items,
        comparisons,
        distribution,
        list(compress(responses.items, exam.polytomous)),
        weights_fit,
        in_steps=bool(exam.credits),
        bank_length=round(bank_share * items_on_a_form) if bank_share < 1 else 0,
        warnings=warnings,
    )
    return section, pairs


def _over_all_groups(pairs: Sequence[MatchedGroups], plan: Plan) -> dict[str, Findings]:
    """The tests that take all groups at once, on the items that every pair kept in its anchor."""
    everyone = replace(
        pairs[0].of_all_groups(),
        anchor=np.all([pair.anchor for pair in pairs], axis=0),
        pair_deltas=np.stack([pair.mh["mh_delta"] for pair in pairs]),
    )
    return {
        method.name: method.on_all_groups(everyone)
        for method in plan.methods
        if method.omnibus and everyone.sample.n_groups >= method.omnibus.fewest_groups
    }


def _comparison(
    pair: MatchedGroups,
    purification: Purification,
    by_test: Mapping[str, Sequence[Findings]],
    distribution: Distribution,
) -> Comparison:
    """Keep what was found of a pair, and nothing of its examinees."""
    columns = describe(pair)
    sittings = by_sitting(pair)
    if sittings:
        columns |= sittings.columns
    for parts in by_test.values():
        for findings in parts:
            columns |= {name: values for name, values in findings.items() if name != "note"}
    notes = notes_by_item(pair, by_test, np.minimum(columns["n_ref"], columns["n_focal"]))
    columns["note"] = note_column(notes)
    not_shared = ~pair.sample.answered_in_every_group & pair.grouping.across_sittings

    return Comparison(
        purification.focal,
        columns,
        notes,
        purification,
        tests_run=[test for test, parts in by_test.items() if any(map(_has_figures, parts))],
        tables=list(pair.tables()),
        steps=steps_of(pair),
        partial_effects=partial_effects(pair, columns, sittings),
        profile=profile(pair),
        sittings=sittings,
        gap=distribution.gap(pair.sample.sides),
        strata=pair.matcher.n_bins,
        of_ratings=pair.responses.about.is_questionnaire,
        too_few=pair.too_few & ~not_shared,
        not_shared=not_shared,
    )


def _has_figures(findings: Findings) -> bool:
    figures = (values for values in findings.values() if values.dtype.kind == "f")
    return any(not np.isnan(values).all() for values in figures)
