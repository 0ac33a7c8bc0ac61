"""What the correlations say of the items: which belong, their scales, and their directions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from difscreen.advice import FILE, LIST, Fix, Message, Remedy, advise
from difscreen.arrays import Floats, Mask
from difscreen.data.column import Column
from difscreen.data.detection import certainty, membership, option_numbers
from difscreen.data.detection import reasons as why
from difscreen.data.detection.candidates import Candidates
from difscreen.data.detection.cells import Cells
from difscreen.data.detection.choice import ItemChoice
from difscreen.data.detection.dimensionality import BEYOND_CHANCE, MOST_COLUMNS
from difscreen.data.detection.given.key_marking import Marked
from difscreen.data.detection.given.statements import Statements, Treatment, treatment_of
from difscreen.data.detection.item_sets import find_item_sets
from difscreen.data.responses import ItemSets
from difscreen.errors import DataError, listed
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
    if scale_of := stated.scales.scale_of:
        of_column = np.array([scale_of.get(name) for name in candidates.names])
        scales = [items & (of_column == name) for name in dict.fromkeys(scale_of.values())]
        return _of_known_scales(candidates, [each for each in scales if each.any()], scored)

    brought_in, unrelated, covariates = np.zeros((3, len(columns)), bool)
    if is_open:
        brought_in = membership.brought_in(candidates, items, choice.reasons, stated.table.columns)
        items |= brought_in
        if clear_scales := candidates.scales_among(items):
            # What the layout has marked, or the user speaks of as an item, is never left out.
            vouched = candidates.named(
                set().union(*treatment, stated.info.bundles, stated.info.texts)
            )
            free = items & ~brought_in & ~vouched & [not each.is_layout_item for each in columns]
            unrelated = free & membership.unrelated_blocks(candidates, items, clear_scales)
            covariates = free & membership.covariates(candidates, items & ~unrelated, clear_scales)
            items &= ~(unrelated | covariates)
    if items.sum() < 2:
        return Structure()

    sets = None
    if not options.match_column:  # an external score is the same for any scales
        sets = find_item_sets(candidates, items, items & scored, stated.table.names)
    structure = _of_unnamed_scales(candidates, items, scored, sets)
    if is_open and not stated.table.items:
        structure = _weighed(structure, candidates, items, int(covariates.sum()))
    left_out = {columns[position]: why.UNRELATED for position in np.flatnonzero(unrelated)}
    left_out |= {columns[position]: why.FITS_NO_SCALE for position in np.flatnonzero(covariates)}
    further = [columns[position] for position in np.flatnonzero(brought_in)]
    return replace(structure, brought_in=further, left_out=left_out)


def tells_who_is_abler(rest_r: Floats, sparse: bool) -> bool:
    """Whether items with these item–rest correlations measure something."""
    return bool(np.median(rest_r) >= (_COHERENT_IF_SPARSE if sparse else _COHERENT))


def runs_against(rest_r: Floats, answers: Floats, sparse: bool) -> Mask:
    """Return the items whose `rest_r`, among so many answers, is clearly negative."""
    is_negative = rest_r < (_CLEARLY_NEGATIVE_IF_SPARSE if sparse else _CLEARLY_NEGATIVE)
    return is_negative & (rest_r * np.sqrt(answers) < -BEYOND_CHANCE)


def _of_known_scales(candidates: Candidates, scales: Sequence[Mask], scored: Mask) -> Structure:
    """Find the items that run against their scale, or that hold the numbers of options."""
    opposed, options = np.zeros((2, len(scored)), bool)
    for items in scales:
        sparse = candidates.are_sparse(items)
        # In an adaptive test the first component is the contrast of easy and hard items.
        signs = 1.0 * (items & scored) if sparse else candidates.r.aligned(items & scored)
        rest_r = candidates.r.rest_r(signs)
        if tells_who_is_abler(np.where(signs < 0, -rest_r, rest_r)[items], sparse):
            opposed |= items & runs_against(rest_r, candidates.answers, sparse)
        options |= option_numbers.fit_a_key(candidates, items)
        options |= option_numbers.are_incoherent(candidates, items)
    return Structure(opposed=candidates.names_of(opposed), doubt=_needs_a_key(candidates, options))


def _of_unnamed_scales(
    candidates: Candidates, items: Mask, scored: Mask, sets: ItemSets | None
) -> Structure:
    scales = _spread(sets, items) if sets and sets.proposed else [items]
    return replace(_of_known_scales(candidates, scales, scored), sets=sets)


def _weighed(found: Structure, candidates: Candidates, items: Mask, n_covariates: int) -> Structure:
    """Say whether the guess of these items is unsure."""
    if found.doubt and option_numbers.fit_a_key(candidates, items).any():
        return replace(found, unsure=True)
    sets, misfits = found.sets, np.zeros_like(items)
    if scales := candidates.scales_among(items):
        parts = _spread(sets, items) if sets and sets.must_part else [items]
        misfits = certainty.misfits(candidates, items, scales, parts, n_covariates)
    is_no_test = not (scales or candidates.are_sparse(items)) and certainty.is_no_test(
        candidates, items
    )
    if not (is_no_test or misfits.any()):
        return replace(found, unsure=bool(found.doubt))

    cause = f"Columns {listed(candidates.names_of(items), 6)} were taken for items, but do not "
    cause += "look like one test"
    if sets and sets.proposed:
        cause += f": they fall into {len(sets.members)} sets ({listed(sets.members, 8)})"
    if misfits.any():
        cause += f", and {listed(candidates.names_of(misfits), 6)} may be no part of it"
    remedy: Remedy = ("name the item columns with ", Fix(items=LIST))
    if sets and sets.proposed:
        remedy += (", or if the sets are scales, use ", sets.fix)
    if 2 * option_numbers.could_be_options(candidates, items).sum() > items.sum() and is_no_test:
        remedy += (", or if they hold option numbers, give the right answers with ", Fix(key=FILE))
    doubt = advise(cause, *remedy)
    return replace(found, misfits=candidates.names_of(misfits), doubt=doubt, unsure=True)


def _needs_a_key(candidates: Candidates, items: Mask) -> Message | None:
    if not items.any():
        return None
    names = listed(candidates.names_of(items), 6)
    cause = f"Items {names} cohere poorly as scores, and look like option numbers"
    return advise(cause, "give the right answers with ", Fix(key=FILE))


def _spread(sets: ItemSets, items: Mask) -> list[Mask]:
    """Return each set as a mask of all the candidates."""
    members = np.zeros((len(sets.members), len(items)), bool)
    members[:, items] = list(sets.members.values())
    return list(members)
