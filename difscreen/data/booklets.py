"""Telling items that were never given from items that were left unanswered."""

import numpy as np

from difscreen.arrays import MISSING, Bytes, Integers, Mask, columns_at, some_examinees

# These bound the cost on a large exam, since every item is compared with every other.
_EXAMINEES_COMPARED = 4_000
_ITEMS_COMPARED = 1_000

# If a whole form was given to everyone, at least a few examinees answer nearly all of it.
_NEARLY_ALL_ITEMS = 0.9
_FEW_EXAMINEES = 0.01

# An item that is absent from a booklet is missing for at least this share of the examinees.
_LEAST_SHARE_MISSING = 0.1
# Two items alone that are missing together may be the parts of one question.
_SMALLEST_BLOCK = 3
# The overlap of two items is the share who lack both, among those who lack either. Within a
# block it falls short of 1 only through omitted responses.
_OVERLAP_IN_A_BLOCK = 0.75
# Where examinees run out of time, items some way apart overlap in part. Neighbours then overlap
# greatly without being a block, so more is asked of one.
_PARTIAL_OVERLAP = (0.35, 0.7)
_OVERLAP_IN_A_BLOCK_IF_SPEEDED = 0.97
# Two items are missing for different people if, of those who lack the one that is missing less
# often, under this share lack the other too.
_SHARED_BY_DIFFERENT_PEOPLE = 0.3
# With a smaller share of their forms answered, examinees were hardly all shown the same items.
_SPARSE_BELOW = 0.6


def is_sparse(answered: Mask, form: Integers | None) -> bool:
    """Whether examinees lack much of their form, perhaps by ability as in an adaptive test.

    A right answer then leads to harder items, which lowers every correlation. `answered` is
    `[item, examinee]`.
    """
    on_forms = [answered] if form is None else [answered[:, form == f] for f in np.unique(form)]
    possible = sum(on_form.any(1).sum() * on_form.shape[1] for on_form in on_forms)
    return bool(np.count_nonzero(answered) < _SPARSE_BELOW * possible)


def given_in_parts(scores: Bytes, form: Integers | None) -> bool:
    """Whether examinees were given different items, in ways that no --form accounts for.

    That is so with an item bank, and with booklets that are not named. `scores` is
    `[item, examinee]`, and `form` is `[examinee]`.
    """
    sample = some_examinees(scores.shape[1], _EXAMINEES_COMPARED)
    answered = columns_at(scores, sample) != MISSING
    took_part = answered.any(0)
    form_length = np.full(answered.shape[1], answered.any(1).sum())  # [examinee]
    if form is not None:
        for code in np.unique(form[sample]):
            on_form = form[sample] == code
            form_length[on_form] = answered[:, on_form].any(1).sum()
    nearly_complete = answered.sum(0) >= _NEARLY_ALL_ITEMS * form_length
    if nearly_complete[took_part].sum() < _FEW_EXAMINEES * took_part.sum():
        return True
    return form is None and looks_like_booklets(scores)


def looks_like_booklets(scores: Bytes) -> bool:
    """Whether a block of items is missing together, for a good share of the examinees."""
    absent = columns_at(scores, some_examinees(scores.shape[1], _EXAMINEES_COMPARED)) == MISSING
    absent = absent[:, ~absent.all(0)]  # Those who answered nothing show no pattern.
    if not absent.size:
        return False
    share_missing = absent.mean(1)
    often_missing = (share_missing >= _LEAST_SHARE_MISSING) & (share_missing < 1)
    absent = absent[often_missing][:_ITEMS_COMPARED].astype(np.float32)

    # These count examinees, [item, item].
    lack_both = absent @ absent.T
    lack_item = lack_both.diagonal()
    lack_either = np.add.outer(lack_item, lack_item) - lack_both
    lack_rarer = np.minimum.outer(lack_item, lack_item)

    # Items that were not reached also go missing together, but by degrees, and no two of them
    # are missing for different people.
    low, high = _PARTIAL_OVERLAP
    by_degrees = ((lack_both > low * lack_either) & (lack_both < high * lack_either)).any()
    for_different_people = (lack_both < _SHARED_BY_DIFFERENT_PEOPLE * lack_rarer).any()
    speeded = by_degrees and not for_different_people
    least_overlap = _OVERLAP_IN_A_BLOCK_IF_SPEEDED if speeded else _OVERLAP_IN_A_BLOCK
    block_sizes = (lack_both >= least_overlap * lack_either).sum(1)  # Each item counts itself.
    return bool((block_sizes >= _SMALLEST_BLOCK).any())
