"""Drawing the examinees of a design: their groups, schools, measurement, abilities and responses.

A seed stands for one exam only as long as the random numbers are drawn in the same order and in
chunks of the same size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers
from difscreen.simulation.delivery import draw_by_group
from difscreen.simulation.design import Design, SimulatedGroup, first_column_groups
from difscreen.simulation.items import Items
from difscreen.simulation.measurement_dif import changes_at

# Responses are drawn this many at a time, so that memory does not grow with the examinees.
_CHUNK_CELLS = 1_000_000
_WEIGHT_OF_SECOND_SKILL = 0.5  # beside 1 for the first


class Chunk(NamedTuple):
    """Some consecutive examinees of an exam. All labels are numbered from 0."""

    groups: Integers  # [column, examinee]
    scores: Bytes  # [item, examinee], from 0, or MISSING
    further: dict[str, Integers]  # [examinee], for each of the design's `further_columns`
    level: Integers | None  # [examinee], of the measurement

    @property
    def size(self) -> int:
        return int(self.groups.shape[1])


def draw_examinees(design: Design, items: Items, rng: np.random.Generator) -> Iterator[Chunk]:
    """All examinees, a chunk at a time and in random order. `items` have no DIF in them yet."""
    school_effects = rng.normal(0, design.school_sd, (design.items, design.schools))
    n_people = 0
    for groups in _draw_groups(design, rng):
        main_group, further = groups[0], {}
        advantage = None
        if design.schools:
            further["school"] = _draw_schools(design, main_group, rng)
            advantage = school_effects[:, further["school"]]
        level = None
        if design.measurement:
            level = rng.integers(design.measurement.n_levels, size=len(main_group))
        if design.retakes > 1:
            person = _people(groups, design.retakes)
            lasting = rng.normal(0, design.person_sd, (design.items, person.max() + 1))[:, person]
            advantage = lasting if advantage is None else advantage + lasting
            further["person"] = n_people + person
            n_people += int(person.max()) + 1
        severity, raters = np.zeros((1, 1, 1)), None  # [reading, item, examinee]
        if design.raters:
            raters = design.raters.draw(design.polytomous, main_group > 0, rng)
            unrated = (0, 0), (design.items - design.polytomous, 0), (0, 0)
            severity = np.pad(design.raters.severity(raters, main_group > 0), unrated)
        scores, *later = _draw_scores(design, items, groups, level, advantage, severity, rng)
        top_scores = items.top_scores
        for item in design.reverse:
            scores[item] = top_scores[item] - scores[item]
        if design.points:
            scores = scores * np.array(design.points, np.uint8)[:, None]
            top_scores = top_scores * design.points
        form = design.delivery.draw_forms(main_group, rng)
        if form is not None:
            further["form"] = form
        design.delivery.blank(scores, main_group, form, items.b, top_scores, rng)
        if raters is not None:
            further |= _ratings(design, raters, [scores, *later])
        yield Chunk(groups, scores, further, level)


def _ratings(design: Design, raters: Integers, readings: list[Bytes]) -> dict[str, Integers]:
    """Return the further columns of a rated exam. A blank response is blank in every reading."""
    rated = slice(-design.polytomous, None)
    columns = {}
    for reading, scores in enumerate(readings):
        given = np.where(readings[0] == MISSING, MISSING, scores)[rated]
        for item, (score, rater) in enumerate(design.rating_columns(reading)):
            columns[rater] = raters[reading, item]
            if reading:
                columns[score] = given[item]
    return columns


def _people(groups: Integers, retakes: int) -> Integers:
    """`[examinee]`: the person of each row. Successive rows of the same groups are one person."""
    person, n_people = np.zeros(groups.shape[1], np.int64), 0
    for members in _in_same_groups(groups):
        person[members] = n_people + np.arange(len(members)) // retakes
        n_people = int(person[members[-1]]) + 1
    return person


def _draw_groups(design: Design, rng: np.random.Generator) -> Iterator[Integers]:
    """The groups `[column, examinee]` of each chunk.

    Groups with a size are drawn without replacement, so each ends with exactly that many.
    """
    unfilled = {
        column: np.array([group.size for group in groups])
        for column, groups in design.groupings.items()
    }
    chunk_size = max(1, _CHUNK_CELLS // design.items)
    for start in range(0, design.examinees, chunk_size):
        count = min(chunk_size, design.examinees - start)
        codes: list[Integers] = []
        for column, groups in design.groupings.items():
            if groups[0].shares:
                codes.append(draw_by_group([group.shares for group in groups], codes[0], rng))
            else:
                taken = rng.multivariate_hypergeometric(unfilled[column], count)
                unfilled[column] -= taken
                codes.append(rng.permutation(np.repeat(np.arange(len(groups)), taken)))
        yield np.stack(codes)


def _draw_schools(design: Design, main_group: Integers, rng: np.random.Generator) -> Integers:
    """A school for each examinee, from those of their group in the first column.

    Each group has one school, and a share of the spare ones in proportion to its size.
    """
    sizes = [group.size for group in first_column_groups(design.groupings)]
    spare = design.schools - len(sizes)
    share_before = np.cumsum([0, *sizes]) / design.examinees
    # Group g has the schools from bounds[g] up to, but not including, bounds[g + 1].
    bounds = np.round(share_before * spare).astype(int) + np.arange(len(sizes) + 1)
    return np.asarray(rng.integers(bounds[main_group], bounds[main_group + 1]))


def _draw_scores(
    design: Design,
    items: Items,
    groups: Integers,
    level: Integers | None,
    advantage: Floats | None,
    severity: Floats,
    rng: np.random.Generator,
) -> Bytes:
    """Scores `[reading, item, examinee]`. `advantage[item, examinee]` is added to their logits."""
    scores = np.empty((len(severity), design.items, groups.shape[1]), np.uint8)
    measured, changes = None, None
    if design.measurement and level is not None:
        measured = design.measurement.standardized(level)
        changes = changes_at(
            level, design.measurement, design.planted_along, items, design.mean_ability
        )
    for members in _in_same_groups(groups):
        codes = groups[:, members[0]].tolist()
        membership = dict(zip(design.groupings, codes, strict=True))
        their_groups = [design.groupings[column][code] for column, code in membership.items()]
        their_measured = None if measured is None else measured[members]
        ability = _draw_abilities(design, their_groups, len(members), their_measured, rng)
        if design.retakes > 1:  # each person keeps the abilities of the first row
            ability = ability[..., np.arange(len(members)) // design.retakes * design.retakes]
        if design.second_skill or design.agreement:
            ability = ability + _further_traits(design, codes[0] > 0, len(members), rng)
        factor = None
        if changes:
            # A harder item acts as a lower ability does.
            ability = ability - changes.shift[:, members]
            factor = changes.factor[:, members]
        their_items = design.with_planted_dif(items, membership)
        their_advantage = None if advantage is None else advantage[:, members]
        for reading, of_raters in zip(scores, severity, strict=True):
            as_seen = ability - of_raters[:, members] if design.raters else ability
            reading[:, members] = their_items.respond(as_seen, rng, their_advantage, factor)
    return scores


def _further_traits(design: Design, is_focal: bool, count: int, rng: np.random.Generator) -> Floats:
    """`[item, examinee]`: what a second skill, and agreeing with anything, add to the ability."""
    added = np.zeros((design.items, count))
    skill = rng.normal(design.second_skill_mean * is_focal, 1, count)
    added[list(design.second_skill)] += _WEIGHT_OF_SECOND_SKILL * skill
    # Agreeing with a reverse-worded item shows less of the trait.
    directions = np.where(np.isin(range(design.items), design.reverse), -1, 1)
    return added + design.agreement * is_focal * directions[:, None]


def _in_same_groups(groups: Integers) -> Iterator[Integers]:
    """The positions of the examinees in each combination of `groups[column, examinee]`."""
    combination = np.zeros(groups.shape[1], np.int64)
    for codes in groups:
        # Numbering them afresh after each column skips empty combinations and cannot overflow.
        _, combination = np.unique(combination * (codes.max() + 1) + codes, return_inverse=True)
    for number in range(combination.max() + 1):
        yield np.flatnonzero(combination == number)


def _draw_abilities(
    design: Design,
    groups: list[SimulatedGroup],
    count: int,
    measured: Floats | None,
    rng: np.random.Generator,
) -> Floats:
    """Abilities of examinees who belong to all of `groups`, whose means add and SDs multiply.

    The shape is `[examinee]`, or `[item, examinee]` if there are subtests. `measured[examinee]` is
    the measurement as a z-score. It explains a share of each ability's variance, and adds none.
    """
    with_measurement = design.measurement.correlation if design.measurement else 0.0
    explained = with_measurement**2
    standard = rng.normal(size=(1, count))
    if design.subtests > 1:
        # Every subtest shares the first draw, which gives any two of them the part of their
        # correlation that the measurement does not.
        specific = rng.normal(size=(design.subtests, count))
        correlation = (design.correlation - explained) / (1 - explained)
        standard = np.sqrt(correlation) * standard + np.sqrt(1 - correlation) * specific
    if measured is not None:
        standard = with_measurement * measured + np.sqrt(1 - explained) * standard
    means = sum(np.broadcast_to(group.means, design.subtests) for group in groups)
    sd = np.prod([group.sd for group in groups])
    ability: Floats = standard * sd + np.reshape(means, (-1, 1))  # [subtest, examinee]
    if design.subtests == 1:
        return np.asarray(ability[0])
    subtest_of_item = np.arange(design.items) * design.subtests // design.items
    return ability[subtest_of_item]
