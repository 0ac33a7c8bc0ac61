"""Marking the rows of a result that a committee has decided on already."""

from dataclasses import replace

import numpy as np

from difscreen.screening.decisions import Decisions, Ruling
from difscreen.screening.result import Analysis, Comparison


def rulings(comparison: Comparison, decisions: Decisions, alpha: float) -> list[Ruling]:
    """Return what the decisions say of each item."""
    return [decisions.on(row, comparison.profile is not None, alpha) for row in comparison.rows]


def with_decisions(analysis: Analysis, decisions: Decisions) -> Analysis:
    """Add the columns `decision` and `comment`. The note of a flag that opens again says why."""

    def decided(comparison: Comparison) -> Comparison:
        ruled = rulings(comparison, decisions, analysis.options.alpha)
        flagged = comparison.columns["flagged"]
        reasons = [each.reopened * bool(flag) for each, flag in zip(ruled, flagged, strict=True)]
        comparison = comparison.with_columns(
            decision=np.array([each.word for each in ruled], object),
            comment=np.array([each.comment for each in ruled], object),
        ).with_remarks([why and f"open again, since {why}" for why in reasons], routine=True)
        reopened = {item: why for item, why in zip(comparison.items, reasons, strict=True) if why}
        return replace(comparison, reopened=reopened)

    return replace(analysis.changed(decided), decisions=decisions)
