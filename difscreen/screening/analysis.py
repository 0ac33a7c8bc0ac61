"""The whole screening of validated responses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.responses import Responses
from difscreen.errors import counted
from difscreen.matching.matchers import CriterionMatcher
from difscreen.options import Options
from difscreen.progress import Progress, silent
from difscreen.screening import evidence, messages
from difscreen.screening.columns import assemble, describe
from difscreen.screening.grouping import Grouping, form_grouping
from difscreen.screening.impact import FLAGGED, Impact, check_cut, impact_of
from difscreen.screening.matched import Context, Findings, Matched
from difscreen.screening.pair import Pair, screen_pair
from difscreen.screening.purification import anchor_floor
from difscreen.screening.result import Analysis, Comparison, GroupingResult, Purification, Round
from difscreen.screening.rules import Plan, make_plan
from difscreen.screening.sittings import by_sitting
from difscreen.screening.weighting import estimate_weights
from difscreen.stats.common import ratio


def analyse(responses: Responses, options: Options, progress: Progress = silent) -> Analysis:
    source = responses.source
    warnings, notices = list(source.warnings), list(source.notices)
    notices += [
        f"Left out {counted(n, 'examinee')} with {why}." for why, n in source.dropped.items()
    ]
    if options.match == "rest":
        warnings.append(
            "--match rest is biased when the groups differ in ability; --match steps is not."
        )
    results = []
    for position in range(len(responses.groupings)):
        grouping = form_grouping(responses, position, options)
        results.append(_Screening(responses, grouping, options, progress, warnings).run())
        warnings += messages.design_warnings(grouping, responses.items)
        warnings += messages.warnings(results[-1], options.purify)
        notices += messages.notices(results[-1], options.min_group)
    advice = list(messages.advice(results, len(responses.items), options))
    unique = list(dict.fromkeys(warnings))
    return Analysis(
        responses.items, responses.about, options, source, results, unique, notices, advice
    )


@dataclass
class _Screening:
    """The screening of one grouping."""

    responses: Responses
    grouping: Grouping
    options: Options
    progress: Progress
    warnings: list[str]

    def run(self) -> GroupingResult:
        grouping, exam, items = self.grouping, self.grouping.exam, self.responses.items
        options, scored = self.options, self.responses.scored
        plan = make_plan(options, len(exam.sizes))
        if options.cut_score is not None:
            check_cut(exam, scored, options.cut_score)
        weights, fit = self.responses.item_weights, None
        if options.match == "weighted" and weights is None:
            weights, fit = estimate_weights(exam, items, self.progress, self.warnings)
        context = Context(
            exam,
            options,
            options.alpha,
            scored,
            len(grouping.focal),
            grouping.against_rest,
            options.missing == "wrong",
            weights,
            self.progress,
        )
        distribution = evidence.score_distribution(context.totals, scored)

        pairs = []
        for done, focal in enumerate(grouping.focal):
            self.progress(f"Screening by {grouping.name}", done / len(grouping.focal))
            pairs.append(screen_pair(context, focal, plan, self.responses.anchor))
        omnibus = self._over_all_groups(context, plan, pairs)
        missing, offered = (part[scored].sum(0) for part in grouping.omissions[:2])
        return GroupingResult(
            grouping.name,
            grouping.reference,
            dict(zip(grouping.labels, exam.sizes.tolist(), strict=False)),
            dict(zip(grouping.labels, ratio(missing, offered, 0.0).tolist(), strict=False)),
            grouping.skipped,
            grouping.unlabelled,
            grouping.not_chosen,
            plan,
            [
                self._comparison(focal, pair, omnibus, plan, distribution)
                for focal, pair in zip(grouping.focal, pairs, strict=True)
            ],
            distribution,
            [name for name, levels in zip(items, exam.levels, strict=True) if len(levels) > 2],
            fit,
            bool(exam.credits),
            round(context.bank_share * exam.on_form[scored].sum(0).mean())
            * (context.bank_share < 1),
        )

    def _over_all_groups(
        self, context: Context, plan: Plan, pairs: Sequence[Pair]
    ) -> dict[str, Findings]:
        groups = len(context.exam.sizes)
        methods = [
            one for one in plan.methods if one.omnibus and groups >= one.omnibus.fewest_groups
        ]
        if not methods:
            return {}
        anchor = np.all([pair.matched.anchor for pair in pairs], axis=0)
        shrunk = anchor.sum() < min(pair.matched.anchor.sum() for pair in pairs)
        if shrunk and anchor.sum() < anchor_floor(int(context.scored.sum())):
            self.warnings.append(
                f"The anchors for {self.grouping.name} share only "
                f"{counted(int(anchor.sum()), 'item')}, "
                "so the tests over all groups match poorly; set --anchor or --purify-on ets-c."
            )
        matched = Matched(
            context, context.everyone, anchor, [pair.findings["mh"] for pair in pairs]
        )
        return {method.name: method.on_all_groups(matched) for method in methods}

    def _comparison(
        self,
        focal: int,
        pair: Pair,
        omnibus: dict[str, Findings],
        plan: Plan,
        totals: evidence.Distribution,
    ) -> Comparison:
        grouping, responses, matched = self.grouping, self.responses, pair.matched
        items, sides = responses.items, grouping.sides(focal)
        labels = {
            "group_by": grouping.name,
            "reference": grouping.reference,
            "focal": grouping.labels[focal],
        }
        identity: Findings = {"item": np.array(items, object)}
        identity |= {name: np.full(len(items), label, object) for name, label in labels.items()}
        identity |= describe(matched, responses.about, grouping.omissions.merged(sides))
        sittings = responses.sittings and by_sitting(
            matched, responses.sittings, self.options.alpha
        )
        if sittings:
            identity |= sittings.columns
        findings = {
            name: [own, omnibus[name]] if name in omnibus else [own]
            for name, own in pair.findings.items()
        }
        columns = assemble(identity, findings, plan, self.options, matched.matcher.rest)

        distractors = {
            item: evidence.distractors(matched, item, choices, grouping.examinees)
            for item, choices in responses.choices.items()
            if columns["flagged"][item]
        }
        anchor, rounds, outcome, restarted = pair.purified
        names = np.array(items, object)[pair.eligible]
        history = [Round(int(used.sum()), names[caught].tolist()) for used, caught in rounds]
        purification = Purification(
            **labels,
            rounds=history,
            removed=names[~anchor].tolist(),
            outcome=outcome,
            restarted=restarted,
        )
        matcher = matched.matcher
        gap, sd = totals.gap_and_sd(sides)
        return Comparison(
            labels["focal"],
            columns,
            purification,
            list(matched.tables()),
            distractors,
            list(self._impacts(matched, columns["flagged"], sd)),
            sittings,
            gap,
            isinstance(matcher, CriterionMatcher) and not (matcher.exact or matcher.bins),
        )

    def _impacts(self, matched: Matched, flagged: Mask, sd: float) -> Iterator[Impact]:
        scored, bundle = self.responses.scored, np.array(self.responses.about.bundles, object)
        sets = [(name, bundle == name) for name in dict.fromkeys(bundle) if name]
        for name, items in [(FLAGGED, flagged & scored), *sets]:
            yield impact_of(name, items, matched, scored, sd, self.options.cut_score)
