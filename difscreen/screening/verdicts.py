"""From the tests' figures to a verdict on every item in every comparison.

1. Where the groups differ in ability, a model says what a fair item would show (`correction`). All
   the later steps allow for that.
2. An item is *flagged* if a rule of --flag-on catches it (`flagging`). So is a set of items that
   differs as a whole (`sets`). A comparison that may be wrong gets no verdict (`withholding`).
3. A flag is *firm* if chance is an unlikely cause, given all the tests of the run (`evidence`), and
   if no rival explains it (`second_look`). Any other flag is *tentative*.
4. An item without a flag is *cleared* if the data rule out large DIF, and if nothing else in the
   run speaks against it (`clearing`). Any other item is *undecided*, unless it had *too few*
   answers, or is *not shared* by two sittings that are compared.
"""

from collections.abc import Sequence
from dataclasses import replace

from difscreen.screening.clearing import clear
from difscreen.screening.comparisons import Draft
from difscreen.screening.correction import correct
from difscreen.screening.evidence import weigh_evidence, without_tentative_flags
from difscreen.screening.findings import TOO_FEW
from difscreen.screening.flag_rules import FIRM, TENTATIVE
from difscreen.screening.flagging import flag
from difscreen.screening.result import Comparison
from difscreen.screening.second_look import look_again
from difscreen.screening.second_look.anchor import with_objections
from difscreen.screening.sets import with_sets
from difscreen.screening.withholding import withhold
from difscreen.stats.common import notes

CLEARED, UNDECIDED, NOT_SHARED = "cleared", "undecided", "not shared"
# Programs may read these columns by position, so none may move.
LEADING = (
    *("item", "group_by", "reference", "focal", "ets_class", "favors", "flagged", "flag_reason"),
    *("mh_delta", "n_ref", "n_focal", "mean_ref", "mean_focal", "in_anchor", "evidence"),
    *("doubt", "scale", "cleared", "flag_q"),
)


def decide(drafts: Sequence[Draft], flags_only: bool = False) -> list[Draft]:
    """Add the verdicts to the screenings of a run, of which there is one for each grouping.

    `flags_only` spares the second look where it would only tell firm flags from tentative ones.
    """
    firm_only = drafts[0].result.plan.firm_only
    flagged = [withhold(flag(correct(draft))) for draft in drafts]
    drafts = weigh_evidence([with_sets(with_objections(each)) for each in flagged])
    if firm_only or not flags_only:
        drafts = look_again(drafts)
    if firm_only:
        drafts = [draft.changed(without_tentative_flags) for draft in drafts]
    return [clear(draft).changed(_with_verdicts) for draft in drafts]


def _with_verdicts(comparison: Comparison) -> Comparison:
    """Add the column `verdict`, and put the columns in their order."""
    columns = comparison.columns
    verdict = notes(
        (comparison.firm, FIRM),
        (columns["flagged"], TENTATIVE),
        (columns["cleared"], CLEARED),
        (comparison.not_shared, NOT_SHARED),
        (comparison.too_few, TOO_FEW),
        (comparison.undecided, UNDECIDED),
    )
    leading = {name: columns[name] for name in LEADING}
    return replace(comparison, columns=leading | columns).with_columns(verdict=verdict)
