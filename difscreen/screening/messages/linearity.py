"""The advice where the test `logistic` misleads."""

from collections.abc import Iterator
from typing import Any

from difscreen.advice import Fix, advise
from difscreen.options import Options
from difscreen.screening.comparisons import Draft
from difscreen.screening.flag_rules import OLR
from difscreen.screening.linearity import LOGISTIC, misleads_logistic
from difscreen.screening.messages.phrases import who


def logistic_advice(draft: Draft, options: Options) -> Iterator[str]:
    for section, pairs in draft.each_scale():
        unsound = [
            comparison
            for pair, comparison in zip(pairs, section.comparisons, strict=True)
            if misleads_logistic(draft, pair, comparison)
        ]
        if not unsound:
            continue
        cause = (
            f"For {who(unsound)}, the test logistic finds DIF in too many fair items and makes no "
            "flag firm, since the groups differ and the log odds are not linear in the total"
        )
        if OLR in draft.result.plan.tests:
            yield f"{cause}; rely on {OLR}."
        else:
            yield advise(cause, "use ", Fix(**_with_olr(options)))


def _with_olr(options: Options) -> dict[str, Any]:
    """Return the options that name `logistic`, with `olr` in its place."""
    given = {
        "tests": ",".join(options.tests),
        "flag_on": ",".join(options.flag_on),
        "purify_on": options.purify_on or "",
    }
    return {
        name: value.lower().replace(LOGISTIC, OLR)
        for name, value in given.items()
        if LOGISTIC in value.lower()
    }
