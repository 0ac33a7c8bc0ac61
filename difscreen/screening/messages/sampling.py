"""Advice about the design of a survey: weights and clusters that the analysis does not use."""

import re
from collections.abc import Iterator

from difscreen.advice import COLUMN, Fix, advise
from difscreen.data.detection import reasons
from difscreen.data.responses import Responses
from difscreen.data.source import Source
from difscreen.errors import listed, unambiguous
from difscreen.options import Options
from difscreen.screening.plan import Plan

# As in weight, pweight, studwgt and TOTWGT; in wt, W_FSTUWT and WTMEC2YR; and in four languages.
_NAMED_AS_WEIGHT = re.compile(
    r"weights?(?![a-z])|wgh?t|wt(?![a-z])|(?<![a-z])(wt[a-z]|gewicht|peso|poids|pondera)", re.I
)
_BODY_WEIGHT = re.compile(r"body|birth|bmx|(?<![a-z])(kg|lbs?|grams?)(?![a-z])", re.I)
# The reasons for which a column of weights can be left out.
_MAY_BE_WEIGHTS = (
    *(reasons.MANY_VALUES, reasons.OTHER_SCALE, reasons.WIDE_SCALE, reasons.BACKGROUND),
    *(reasons.NOT_IN_ITEMS, reasons.NOT_IN_KEY, reasons.NO_SCALE, reasons.NOT_USED),
)


def sampling_advice(scale: Responses, options: Options, plan: Plan) -> Iterator[str]:
    source, is_weighted = scale.source, scale.examinees.weights is not None
    if not is_weighted and (columns := _columns_like_weights(source)):
        yield advise(
            f"{unambiguous(columns[0])} looks like a sampling weight, and was not used",
            "if it is one, add ",
            Fix(weights=columns[0]),
        )
    if is_weighted and not (options.cluster or source.cluster):
        cause = "The p-values allow for unequal weights"
        yield advise(cause, Fix(cluster=COLUMN), " also allows for schools")
    naive_rules = [rule.name for rule in plan.flag_rules if not rule.allows_for_clusters]
    if source.cluster and naive_rules:
        yield f"No flag by {listed(naive_rules)} is firm, since that test ignores the clusters."


def _columns_like_weights(source: Source) -> list[str]:
    """Return their names. Those that end in a digit, as replicate weights do, come last."""
    names = [
        name
        for name, reason in source.left_out
        if reason in _MAY_BE_WEIGHTS
        and _NAMED_AS_WEIGHT.search(name)
        and not _BODY_WEIGHT.search(name)
    ]
    return sorted(names, key=lambda name: name[-1].isdigit())
