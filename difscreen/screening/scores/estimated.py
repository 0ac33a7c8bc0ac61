"""Scores in which some blanks are estimated from the examinee's other answers.

Only two kinds of blank are: a rating, and an item that the examinee was not given. In an exam, an
item that was given and left blank earns nothing.
"""

import numpy as np

from difscreen.arrays import MISSING, Floats, Integers, Mask, some_examinees
from difscreen.data.responses import Responses
from difscreen.examinees import Examinees
from difscreen.matching.by_score import ScoreMatcher
from difscreen.matching.exam import Exam
from difscreen.matching.sample import Sample
from difscreen.screening.marks import DECIMALS_THAT_COUNT
from difscreen.screening.score_range import range_of_totals

# Every item is compared with every other, so these bound the cost. More items than this are a bank.
_EXAMINEES_COMPARED, _MOST_ITEMS_IN_BOOKLETS = 4_000, 1_000
# The blanks of two items in one block of a booklet correlate more than this. It falls short of 1
# only through omitted responses.
_TOGETHER = 0.6
_SMALLEST_BLOCK = 3  # two items alone that are missing together may be the parts of one question
# In a bank few items are answered, or many examinees stop at one length, short of all items.
_SPARSE_BELOW, _SHARE_AT_FULL_LENGTH = 0.6, 0.1


def estimated_scores(
    scale: Responses, sets_of_items: list[Mask], form: Integers | None
) -> list[tuple[Floats, Floats]]:
    """Return each examinee's points on each set of items, as if given all those of their `form`.

    They are NaN for those who have no score on any of the items. Beside them come the lowest and
    the highest points that are possible, as `[2, form]`.
    """
    scores, omitted = scale.scores, None
    if not scale.about.is_questionnaire:
        omitted = _given(scale) & (scores == MISSING)
        scores = np.where(omitted, np.uint8(0), scores)
    examinees = Examinees(scale.examinees.row, form=form)
    one_group = np.zeros(len(examinees), np.int16)
    # Whatever --missing says, an item that another sitting alone holds can only be estimated.
    equate = scale.equate or form is not scale.examinees.form
    exam = Exam(scores, one_group, examinees, scale.lowest, scale.step, equate, scale.unequated)
    sample = Sample.of_all_groups(exam)
    # An exam that is given in parts is scored on the length of the test that each was given.
    share = exam.exposure.share_of_test(scale.sat) if scale.in_parts else 1.0
    matcher = ScoreMatcher(sample, bank_share=share)
    codes = one_group if form is None else form

    by_set = []
    for items in sets_of_items:
        steps, points = matcher.strata_on(items)
        # The strata count the lowest score for every item, even for those of other forms.
        not_on_form = (~exam.on_form[items]).sum(0)  # [form]
        totals = points[steps] - scale.lowest * np.round(not_on_form * share)[codes]
        for item, lost in scale.rounded_off.items():
            totals += lost * items[item]
        ends = (share * range_of_totals(scale, items, form)).round(DECIMALS_THAT_COUNT)
        totals = np.clip(totals, *ends[:, codes])
        if omitted is not None:
            totals -= scale.lowest * omitted[items].sum(0)
        unscored = sample.answered_none(items) | (not_on_form == items.sum())[codes]
        by_set.append((np.where(unscored, np.nan, totals.round(DECIMALS_THAT_COUNT)), ends))
    return by_set


def _given(scale: Responses) -> Mask:
    """`[item, examinee]`: the items that each was given, as far as the blanks show."""
    answered, form = scale.scores != MISSING, scale.examinees.form
    given: Mask = np.empty_like(answered)
    for code in [0] if form is None else np.unique(form):
        takers = slice(None) if form is None else form == code
        on_form = answered[:, takers]
        given[:, takers] = _given_in_parts(on_form) if scale.in_parts else on_form.any(1)[:, None]
    return given


def _given_in_parts(answered: Mask) -> Mask:
    """`[item, examinee]`: whoever answered an item of a booklet's block was given the whole block.

    A bank has no blocks, so there only an answer shows that an item was given.
    """
    if len(answered) > _MOST_ITEMS_IN_BOOKLETS:
        return answered
    sample = answered[:, some_examinees(answered.shape[1], _EXAMINEES_COMPARED)]
    with np.errstate(invalid="ignore", divide="ignore"):  # An item without blanks has no r.
        r = np.atleast_2d(np.corrcoef(sample))
    together = r > _TOGETHER  # [item, item]
    in_a_block = together.sum(1) >= _SMALLEST_BLOCK
    is_used, given = answered.any(1), answered.copy()
    # Items that were not reached are missing together too, but never in place of one another.
    if (r[np.ix_(in_a_block, in_a_block)] < 0).any():
        given[~in_a_block & (sample.mean(1) > 1 / 2)] = True  # the items that all booklets share
        for block in np.unique(together[in_a_block], axis=0):
            given[(together == block).all(1)] = answered[block].any(0)
        return given
    lengths = sample.sum(0)
    is_sparse = sample[is_used].mean() < _SPARSE_BELOW
    has_one_length = (lengths == lengths.max()).mean() >= _SHARE_AT_FULL_LENGTH
    if lengths.max() == is_used.sum() or not (is_sparse or has_one_length):
        given[is_used] = True
    return given
