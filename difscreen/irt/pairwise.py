"""The partial-credit model (Masters 1982), by pairwise conditional estimation (Zwinderman 1995).

    P(category c) / P(category c − 1) = exp(θ − δ_c)

Of the examinees who passed one of two steps on different items and failed the other, the share
who passed step s is 1 / (1 + exp(δ_s − δ_t)) whatever their abilities. So the estimates need only
counts, and no assumption about how ability is distributed. With two categories this is Rasch's
model.
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, pieces
from difscreen.stats.linear import Entries, solve_sparse

# A normal prior, of SD 3 logits, keeps a step that nobody passed, or an unlinked item, finite.
_PRIOR_PRECISION = 0.1
# A safeguard only: the objective is concave, so Newton's method ends much sooner.
_MOST_ITERATIONS = 30
_THINNING = 20  # leaves a bank about ten pairs for each item, which is enough to link it
_LONGEST_MOVE = 2  # logits; the curvature holds only nearby
_TOLERANCE = 1e-4  # logits; Newton's next move would be about the square of this


class Meetings(NamedTuple):
    """`[meeting]`: how many examinees were in both of two categories of different items.

    Categories are numbered through all the items, in order.
    """

    first: Integers
    second: Integers
    examinees: Floats


class _Contests(NamedTuple):
    """`[contest]`: how many examinees passed one step and failed another."""

    passed: Integers
    failed: Integers
    examinees: Floats


def step_difficulties(meetings: Meetings, item_of: Integers) -> Floats:
    """δ of the step up to each category; 0 for an item's first. `item_of[category]` ascends."""
    has_step_below = np.append(False, item_of[1:] == item_of[:-1])
    contests = _contests(meetings, has_step_below)
    difficulties = np.zeros(len(item_of))
    difficulties[has_step_below] = _fit_steps(contests, int(has_step_below.sum()))
    return difficulties


def _contests(meetings: Meetings, has_step_below: Mask) -> _Contests:
    """Turn meetings of categories into contests between steps.

    An examinee in a category has passed the step below it and failed the step above it. So a
    meeting gives up to two contests, one in each direction.
    """
    has_step_above = np.append(has_step_below[1:], False)
    step_below = (has_step_below.cumsum() - 1).astype(np.int32)  # [category], where it has one
    first, second, examinees = meetings
    passed, failed, counts = [], [], []
    for passing, failing in ((first, second), (second, first)):
        chosen = np.flatnonzero(has_step_below.take(passing) & has_step_above.take(failing))
        passed.append(step_below.take(passing.take(chosen)))
        failed.append(step_below.take(failing.take(chosen) + 1))
        counts.append(examinees[chosen])
    return _Contests(np.concatenate(passed), np.concatenate(failed), np.concatenate(counts))


def _fit_steps(contests: _Contests, n_steps: int) -> Floats:
    """The δ `[step]` under which the contests are likeliest, by Newton's method."""
    # The curvature has two entries for each contest, and then its diagonal.
    diagonal = np.arange(n_steps, dtype=np.int32)
    rows = np.concatenate([contests.passed, contests.failed, diagonal])
    columns = np.concatenate([contests.failed, contests.passed, diagonal])
    curvature = Entries(rows, columns, np.empty(len(rows)))
    of_contests, on_diagonal = np.split(curvature.values, [2 * len(contests.passed)])

    # A step's odds of failing its contests are near its δ, which saves about two iterations.
    n_passed, n_failed = (np.bincount(steps, contests.examinees, n_steps) for steps in contests[:2])
    difficulties = np.log((n_failed + 1) / (n_passed + 1))
    for _ in range(_MOST_ITERATIONS):
        gradient, on_diagonal[:] = -_PRIOR_PRECISION * difficulties, _PRIOR_PRECISION
        for some in pieces(len(contests.passed)):
            passed, failed = (steps[some].astype(np.intp) for steps in contests[:2])
            chance = 1 / (1 + np.exp(difficulties.take(passed) - difficulties.take(failed)))
            residual = contests.examinees[some] * (1 - chance)
            weight = residual * chance
            of_contests.reshape(2, -1)[:, some] = -weight
            for steps, sign in ((passed, -1), (failed, 1)):
                gradient += sign * np.bincount(steps, residual, n_steps)
                on_diagonal += np.bincount(steps, weight, n_steps)
        move = solve_sparse(curvature, gradient)
        largest = np.abs(move).max(initial=0)
        difficulties += move / max(1, largest / _LONGEST_MOVE)
        if largest < _TOLERANCE:
            break
    return difficulties


def linked_sets(first: Integers, second: Integers, n_items: int) -> Integers:
    """A label for each item, the same for all that a chain of pairs (`first`, `second`) joins.

    This is union–find on all pairs at once. Each item points to a lower one of its set, and the
    lowest, which points to itself, is the label.
    """
    label: Integers = np.arange(n_items, dtype=np.int32)
    if len(first) > _THINNING * n_items:  # A few of the pairs link nearly all that the others do.
        label = linked_sets(first[::_THINNING], second[::_THINNING], n_items)
        apart = np.flatnonzero(label[first] != label[second])
        first, second = label[first[apart]], label[second[apart]]
    while first.size:
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(label[label], label):  # follow the pointers to their ends
            label = label[label]
        # A pair whose items still differ goes into the next round as a pair of their labels.
        apart = label[first] != label[second]
        first, second = label[first[apart]], label[second[apart]]
    return label
