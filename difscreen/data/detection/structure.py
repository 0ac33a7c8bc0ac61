"""What the correlations say of the items: which belong, their scales, and their directions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from difscreen.advice import Message
from difscreen.arrays import Floats, Mask
from difscreen.data.column import Column
from difscreen.data.detection import certainty, membership
from difscreen.data.detection import reasons as why
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.cells import Cells
from difscreen.data.detection.choice import ItemChoice
from difscreen.data.detection.dimensionality import BEYOND_CHANCE, MOST_COLUMNS
from difscreen.data.detection.given.key_marking import Marked
from difscreen.data.detection.given.statements import Statements, Treatment, treatment_of
from difscreen.data.detection.item_sets import find_item_sets
from difscreen.data.responses import ItemSets
from difscreen.errors import DataError
from difscreen.examinees import Labels
from difscreen.options import Options

# Below this median item–rest correlation, the rest score does not tell who is abler. An adaptive
# test distorts the correlations of sound items, so sparse data must show more.
_COHERENT, _COHERENT_IF_SPARSE = 0.1, 0.2
# An item just below 0 may be merely poor, which is no fault of the scoring.
_CLEARLY_NEGATIVE, _CLEARLY_NEGATIVE_IF_SPARSE = -0.05, -0.25


@dataclass(frozen=True)
class Structure:
    """The default stands for items that could not be judged."""

    brought_in: list[Column] = field(default_factory=list)  # by their scores, against their names
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason
    sets: ItemSets | None = None  # if the user has named no scales
    opposed: list[str] | None = None  # the names of those that run against their scale
    misfits: list[str] = field(default_factory=list)  # the names of those that put it in doubt
    doubt: Message | None = None  # the warning that the items make no test as they are
    unsure: bool = False  # there is such a doubt, and the items were only guessed


def find_structure(
    choice: ItemChoice,
    marked: Mapping[Column, Marked],
    stated: Statements,
    groupings: Sequence[Labels],
    forms: Labels | None,
    options: Options,
    cells: Cells,
) -> Structure:
    """Judge the chosen items, and the columns beside them unless the choice is settled."""
    is_open = not choice.is_settled
    columns = [
        column
        for column in choice.columns
        if column not in choice.reasons
        or (is_open and membership.is_open_to_doubt(column, choice.reasons[column], cells))
    ]
    if not 1 < len(columns) <= MOST_COLUMNS:
        return Structure()
    treatment = Treatment()
    with suppress(DataError):  # the same error is raised again, once the items are final
        treatment = treatment_of(columns, stated.info, options)
    candidates = Candidates(
        [marked[column].column if column in marked else column for column in columns],
        cells,
        treatment.reverse,
        [labels.codes for labels in groupings],
        forms.codes if forms else None,
    )
    items = np.array([column not in choice.reasons for column in columns])
    scored = ~candidates.named(treatment.pretest)
    brought_in, strays = np.zeros((2, len(columns)), bool)
    if is_open:
        brought_in = membership.brought_in(candidates, items, choice.reasons, stated.table.columns)
        items |= brought_in
        # What the layout has marked, or the user speaks of as an item, is never left out.
        spoken_of = set().union(*treatment, stated.info.bundles, stated.info.texts)
        is_free = [not (each.is_layout_item or each.name in spoken_of) for each in columns]
        strays = membership.strays(candidates, items) & ~brought_in & is_free
        items &= ~strays

    sets, scales = None, [items]
    if scale_of := stated.scales.scale_of:
        of_column = np.array([scale_of.get(name) for name in candidates.names])
        scales = [items & (of_column == name) for name in set(of_column[items])]
    elif sets := find_item_sets(candidates, items, items & scored, stated.table.names):
        scales = _spread(sets, items) if sets.proposed else scales
    is_guess = is_open and not stated.table.items
    doubt, misfits = certainty.doubt_about(candidates, scales, sets, is_guess)
    return Structure(
        brought_in=list(compress(columns, brought_in)),
        left_out=dict.fromkeys(compress(columns, strays), why.UNRELATED),
        sets=None if options.match_column else sets,  # an external score serves any scales
        opposed=[name for each in scales for name in _opposed(candidates, each, scored)],
        misfits=misfits,
        doubt=doubt,
        unsure=is_guess and doubt is not None,
    )


def tells_who_is_abler(rest_r: Floats, sparse: bool) -> bool:
    """Whether items with these item–rest correlations measure something."""
    return bool(np.median(rest_r) >= (_COHERENT_IF_SPARSE if sparse else _COHERENT))


def runs_against(rest_r: Floats, answers: Floats, sparse: bool) -> Mask:
    """Return the items whose `rest_r`, among so many answers, is clearly negative."""
    is_negative = rest_r < (_CLEARLY_NEGATIVE_IF_SPARSE if sparse else _CLEARLY_NEGATIVE)
    return is_negative & (rest_r * np.sqrt(answers) < -BEYOND_CHANCE)


def _opposed(candidates: Candidates, items: Mask, scored: Mask) -> list[str]:
    sparse = candidates.are_sparse(items)
    # In an adaptive test the first component is the contrast of easy and hard items.
    signs = 1.0 * (items & scored) if sparse else candidates.r.aligned(items & scored)
    rest_r = candidates.r.rest_r(signs)
    as_aligned = np.where(signs < 0, -rest_r, rest_r)[items]
    if not (items.any() and tells_who_is_abler(as_aligned, sparse)):
        return []
    return candidates.names_of(items & runs_against(rest_r, candidates.answers, sparse))


def _spread(sets: ItemSets, items: Mask) -> list[Mask]:
    """Return each set as a mask of all the candidates."""
    members = np.zeros((len(sets.members), len(items)), bool)
    members[:, items] = list(sets.members.values())
    return list(members)
