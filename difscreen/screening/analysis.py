"""The whole screening of validated responses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Mask
from difscreen.data.responses import Responses
from difscreen.errors import counted
from difscreen.options import Options
from difscreen.progress import Progress, silent
from difscreen.screening import evidence, messages
from difscreen.screening.columns import assemble, describe
from difscreen.screening.grouping import Grouping, form_grouping
from difscreen.screening.matched import Context, Findings, Matched
from difscreen.screening.pair import Pair, screen_pair
from difscreen.screening.purification import anchor_floor
from difscreen.screening.result import Comparison, GroupingResult, Purification, Result, Round
from difscreen.screening.rules import Plan, make_plan
from difscreen.screening.weighting import estimate_weights


def analyse(responses: Responses, options: Options, progress: Progress = silent) -> Result:
    source = responses.source
    warnings, notices = list(source.warnings), list(source.notices)
    notices += [
        f"Left out {counted(n, 'examinee')} with {why}." for why, n in source.dropped.items()
    ]
    if options.match == "rest":
        warnings.append(
            "--match rest is biased when the groups differ in ability; --match total is not."
        )
    if responses.criterion is not None:
        warnings += messages.thin_criterion(
            responses.criterion[~np.isnan(responses.criterion)], options
        )
    results = []
    for labels in responses.groupings:
        grouping = form_grouping(responses, labels, options)
        results.append(_Screening(responses, grouping, options, progress, warnings).run())
        warnings += messages.warnings(results[-1])
        notices += messages.notices(results[-1], options)
    advice = list(messages.advice(results, len(responses.items), options))
    unique = list(dict.fromkeys(warnings))
    return Result(responses.items, options, source, results, unique, notices, advice)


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
        plan = make_plan(self.options, len(grouping.labels))
        weights, fit = self.responses.item_weights, None
        if self.options.match == "weighted" and weights is None:
            weights, fit = estimate_weights(exam, items, self.progress, self.warnings)
        context = Context(exam, self.options, weights, self.progress)

        pairs = []
        for focal in range(1, len(grouping.labels)):
            self.progress(f"Screening by {grouping.name}", (focal - 1) / context.focal_groups)
            pairs.append(screen_pair(context, focal, plan, self.responses.anchor))
        omnibus = self._over_all_groups(context, plan, pairs)
        return GroupingResult(
            grouping.name,
            dict(zip(grouping.labels, exam.sizes.tolist(), strict=True)),
            grouping.skipped,
            grouping.unlabelled,
            grouping.not_chosen,
            plan,
            [
                self._comparison(label, pair, omnibus, plan)
                for label, pair in zip(grouping.labels[1:], pairs, strict=True)
            ],
            evidence.score_distribution(exam),
            [name for name, levels in zip(items, exam.levels, strict=True) if len(levels) > 2],
            fit,
        )

    def _over_all_groups(
        self, context: Context, plan: Plan, pairs: Sequence[Pair]
    ) -> dict[str, Findings]:
        groups = len(pairs) + 1
        methods = [
            one for one in plan.methods if one.omnibus and groups >= one.omnibus.fewest_groups
        ]
        if not methods:
            return {}
        anchor = np.all([pair.purified.anchor for pair in pairs], axis=0)
        shrunk = anchor.sum() < min(pair.purified.anchor.sum() for pair in pairs)
        if shrunk and anchor.sum() < anchor_floor(len(anchor)):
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
        self, focal: str, pair: Pair, omnibus: dict[str, Findings], plan: Plan
    ) -> Comparison:
        grouping, items, matched = self.grouping, self.responses.items, pair.matched
        labels = {"group_by": grouping.name, "reference": grouping.labels[0], "focal": focal}
        identity: Findings = {"item": np.array(items, object)}
        identity |= {name: np.full(len(items), label, object) for name, label in labels.items()}
        identity |= describe(matched)
        if matched.context.item_weights is not None:
            identity["item_weight"] = matched.context.item_weights
        findings = {
            name: [own, omnibus[name]] if name in omnibus else [own]
            for name, own in pair.findings.items()
        }
        columns = assemble(identity, findings, plan, self.options)

        flagged = columns["flagged"]
        curves = {
            int(tables.items[at]): evidence.item_curve(tables, at)
            for tables in matched.tables()
            for at in np.flatnonzero(flagged[tables.items]).tolist()
        }
        distractors = {
            item: evidence.distractors(matched, item, choices, grouping.examinees)
            for item, choices in self.responses.choices.items()
            if flagged[item]
        }
        anchor, rounds, outcome = pair.purified
        history = [Round(int(used.sum()), self._names(caught)) for used, caught in rounds]
        purification = Purification(
            **labels, rounds=history, removed=self._names(~anchor), outcome=outcome
        )
        return Comparison(focal, columns, purification, curves, distractors)

    def _names(self, items: Mask) -> list[str]:
        return [self.responses.items[at] for at in np.flatnonzero(items)]
