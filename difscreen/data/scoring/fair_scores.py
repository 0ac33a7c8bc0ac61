"""--rater: the scores that the average rater would have given, in place of those that were given.

A response's fair score is the mean of its ratings with the severities taken out. It is rounded to
the rubric's own steps, or to half steps for two readings. Finer steps would give a group with
harsher raters other *categories* than the rest, which Δ takes for DIF.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from difscreen.advice import Fix
from difscreen.arrays import MISSING, Array, Bytes, Floats, Integers
from difscreen.data.cell_values import MissingCodes
from difscreen.data.column import Ratings
from difscreen.data.detection.cells import ItemScores
from difscreen.data.labels import label_key
from difscreen.data.limits import MOST_CATEGORIES, MOST_RATER_TERMS
from difscreen.data.responses import Responses
from difscreen.data.scoring.rater_summary import summarise
from difscreen.data.scoring.rubric import Rubric
from difscreen.data.scoring.severity import NOBODY, RatingList, Severities, fit_severities
from difscreen.errors import DataError
from difscreen.examinees import Labels

# Raters count apart on each task if their severities differ between tasks by this many SDs, and by
# this many SEs. That is so where each station numbers its own examiners from 1.
_BETWEEN_TASKS, _CLEARLY = 0.12, 3.5


def with_fair_scores(
    scale: Responses,
    rated: Mapping[int, tuple[Ratings, ItemScores]],
    rubric: Rubric,
    groupings: Sequence[Labels],
    missing: MissingCodes,
) -> Responses:
    """Return the scale with fair scores on its `rated` items. Totals stay as they were marked.

    Each of those has its ratings, and the scores that their texts stand for.
    """
    rated = {item: each for item, each in rated.items() if _needs_scoring(*each, missing)}
    if not rated:
        return scale
    tasks, groups = [scale.items[item] for item in rated], [each.codes for each in groupings]
    ratings, names = _listed(rated, rubric, missing)
    if not names:  # there are several readings, but nobody says whose
        level = np.zeros(len(scale.examinees))
        return _rescored(scale, list(rated), ratings, ratings.points, [level])
    ratings = _with_unrated_items(ratings, scale.scores, list(rated))
    most_raters = MOST_RATER_TERMS - (len(tasks) + 1) * sum(len(each.labels) for each in groupings)
    if len(names) > most_raters:
        cause = (
            f"The raters, and the tasks times the groups, pass the limit of {MOST_RATER_TERMS:,}"
        )
        raise DataError(cause, "screen fewer at a time, or add ", Fix(rater="none"))
    fitted = fit_severities(ratings, len(names), groups)
    by_task, own_names = _apart_on_each_task(ratings, names, tasks)
    if len(names) < len(own_names) <= most_raters and _differ_by_task(by_task.rater, fitted):
        ratings, names = by_task, own_names
        fitted = fit_severities(ratings, len(names), groups)

    scale = _rescored(scale, list(rated), ratings, fitted.fair, [fitted.level, *groups])
    raters = summarise(ratings, fitted, names, tasks, groupings)
    # One clinician may rate a patient's symptoms, but several raters make it an exam.
    is_questionnaire = scale.about.is_questionnaire and _has_one_rater_each(ratings)
    about = replace(scale.about, raters=raters, is_questionnaire=is_questionnaire)
    return replace(scale, about=about)


def _has_one_rater_each(ratings: RatingList) -> bool:
    examinee, rater = (each[ratings.rater != NOBODY] for each in (ratings.examinee, ratings.rater))
    some_rater = np.zeros(examinee.max() + 1, rater.dtype)
    some_rater[examinee] = rater
    return bool((some_rater[examinee] == rater).all())


def _needs_scoring(ratings: Ratings, scores: ItemScores, missing: MissingCodes) -> bool:
    """Whether there are scores, and they have raters or come several to a response."""
    has_raters = any(name not in missing for name in ratings.raters.values)
    return bool(scores.scores) and (has_raters or bool(np.bincount(ratings.rows).max() > 1))


def _listed(
    rated: Mapping[int, tuple[Ratings, ItemScores]], rubric: Rubric, missing: MissingCodes
) -> tuple[RatingList, list[str]]:
    """Return all ratings that are scores, and the names of their raters."""
    numbers: dict[str, int] = {}
    names: list[str] = []

    def number_of(name: str) -> int:
        if name in missing:
            return NOBODY
        if (key := label_key(name)) not in numbers:
            numbers[key] = len(names)
            names.append(name)
        return numbers[key]

    parts = []
    for task, (item, (ratings, (_, score_of))) in enumerate(rated.items()):
        points = ratings.scores.convert(lambda text: score_of.get(text, np.nan), np.float64)  # noqa: B023
        given = np.flatnonzero(np.isfinite(points))
        points = rubric.points(item, points[given])
        rater = ratings.raters.take(given).convert(number_of, np.intp)
        parts.append(RatingList(ratings.rows[given], np.full(len(given), task), rater, points))
    return _joined(parts), names


def _joined(parts: Sequence[RatingList]) -> RatingList:
    return RatingList(*map(np.concatenate, zip(*parts, strict=True)))


def _with_unrated_items(ratings: RatingList, scores: Bytes, rated: list[int]) -> RatingList:
    """Add the mean of the other items as one more task, since it too shows an examinee's level."""
    total, answered = np.zeros((2, scores.shape[1]))
    for row in np.delete(scores, rated, axis=0):
        given = row != MISSING
        total[given] += row[given] - row[given].sum() / max(given.sum(), 1)
        answered += given
    examinee = np.flatnonzero(answered)
    task, rater = np.full(len(examinee), len(rated)), np.full(len(examinee), NOBODY)
    return _joined(
        [ratings, RatingList(examinee, task, rater, total[examinee] / answered[examinee])]
    )


def _apart_on_each_task(
    ratings: RatingList, names: list[str], tasks: list[str]
) -> tuple[RatingList, list[str]]:
    """Return the same ratings as if no rater had rated two tasks."""
    is_named, rater = ratings.rater != NOBODY, ratings.rater.copy()
    pairs = ratings.task[is_named] * len(names) + rater[is_named]
    occurring, rater[is_named] = np.unique(pairs, return_inverse=True)
    own_names = [f"{names[pair % len(names)]} ({tasks[pair // len(names)]})" for pair in occurring]
    return ratings._replace(rater=rater), own_names


def _differ_by_task(rater_on_task: Integers, fitted: Severities) -> bool:
    """Whether the raters' mean residuals on each task vary by more than chance lets them."""
    sums = np.bincount(rater_on_task + 1, fitted.residual)[1:]
    counts = np.bincount(rater_on_task + 1)[1:]
    excess = (sums**2 / counts).sum() / fitted.error_variance - len(counts)
    variance = excess * fitted.error_variance / counts.sum()
    return bool(excess > _CLEARLY * np.sqrt(2 * len(counts)) and variance > _BETWEEN_TASKS**2)


def _rescored(
    old: Responses, rated: list[int], ratings: RatingList, fair: Floats, keys: Sequence[Array]
) -> Responses:
    """Put the `fair[rating]` points of the `rated` items into the scale's scores.

    They are rounded in the order of the `keys[key][examinee]`, of which the last counts most.
    """
    of_task = np.split(np.arange(len(ratings.task)), np.bincount(ratings.task).cumsum())[
        : len(rated)
    ]
    points = ratings.points[ratings.task < len(rated)]
    # A second reading may lie below every first one.
    below = max(round((old.lowest - points.min()) / old.step), 0)
    lowest = old.lowest - below * old.step
    span = max((points.max() - lowest) / old.step, below + (old.scores % MISSING).max())
    readings = [_usual_readings(ratings.examinee[chosen]) for chosen in of_task]
    parts = max(readings) if max(readings) * span < MOST_CATEGORIES else 1
    step = old.step / parts

    matrix = np.where(old.scores == MISSING, MISSING, (old.scores + below) * parts).astype(np.uint8)
    rounded_off = dict(old.rounded_off)
    for item, chosen, usual in zip(rated, of_task, readings, strict=True):
        examinees, response = np.unique(ratings.examinee[chosen], return_inverse=True)
        marked, mean_fair = (
            np.bincount(response, each[chosen]) / np.bincount(response)
            for each in (ratings.points, fair)
        )
        given = np.round((ratings.points[chosen] - lowest) / old.step).astype(int) * parts
        own_lowest = given.min(initial=MISSING)
        own_step = max(np.gcd.reduce(given - own_lowest) // (parts if usual >= parts else 1), 1)
        order = np.lexsort([key[examinees] for key in keys])
        in_own_steps = ((mean_fair - lowest) / step - own_lowest) / own_step
        levels = own_lowest + own_step * _rounded_in_turn(in_own_steps, order)
        matrix[item] = MISSING
        matrix[item, examinees] = levels
        rounded_off[item] = np.zeros(len(old.examinees))
        rounded_off[item][examinees] = marked - lowest - step * levels
    return replace(old, scores=matrix, lowest=lowest, step=step, rounded_off=rounded_off)


def _usual_readings(examinee: Integers) -> int:
    """Return how many ratings most responses to a task have."""
    return int(np.bincount(np.bincount(examinee), minlength=2)[1:].argmax()) + 1


def _rounded_in_turn(values: Floats, order: Integers) -> Integers:
    """Round each value up or down, and carry what is left over to the next one in `order`.

    Neighbours in that order thus keep their mean, which plain rounding would lose.
    """
    values = np.maximum(values.round(9), 0)
    rounded = np.floor(values)
    carried = np.floor((values - rounded)[order].cumsum() + 0.5)
    rounded[order] += np.diff(carried, prepend=0)
    return rounded.astype(np.intp)
