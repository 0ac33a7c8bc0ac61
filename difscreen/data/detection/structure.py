"""What the correlations say of the items: which belong, their scales, and their directions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from difscreen.advice import Message
from difscreen.arrays import Floats, Mask
from difscreen.data.column import Column
from difscreen.data.detection import certainty, membership
from difscreen.data.detection import reasons as why
from difscreen.data.detection.candidates import Candidates, are_ratings
from difscreen.data.detection.cells import CellReader
from difscreen.data.detection.choice import ItemChoice
from difscreen.data.detection.dimensionality import BEYOND_CHANCE, MOST_COLUMNS
from difscreen.data.detection.given.statements import Statements, treatment_of
from difscreen.data.detection.item_sets import find_item_sets, sets_within
from difscreen.data.detection.scales import better_scales, divide, is_questionnaire
from difscreen.examinees import Labels
from difscreen.options import Options

# Below this median item–rest correlation, the rest score does not tell who is abler. An adaptive
# test distorts the correlations of sound items, so sparse data must show more.
_COHERENT, _COHERENT_IF_SPARSE = 0.1, 0.2
# An item just below 0 may be merely poor, which is no fault of the scoring.
_CLEARLY_NEGATIVE, _CLEARLY_NEGATIVE_IF_SPARSE = -0.05, -0.25


@dataclass(frozen=True)
class Structure:
    """What the correlations show, by the items' names. The default stands for no judgement."""

    brought_in: list[Column] = field(default_factory=list)  # by their scores, against their names
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason
    scale_of: dict[str, str] = field(default_factory=dict)  # if the user has left the scales open
    better_scales: dict[str, str] = field(default_factory=dict)  # than those that names put them in
    sets: dict[str, dict[str, list[str]]] = field(default_factory=dict)  # by scale: `sets_within`
    reverse: list[str] = field(default_factory=list)  # the ratings that run against their scale
    opposed: list[str] | None = None  # the other items that do
    is_questionnaire: bool = False  # and so a high score is not better
    doubts: dict[str, Message] = field(default_factory=dict)  # by scale: why it is no test
    # Why the guess of the items is unsure. The scales and reversals are then only proposals.
    unsure: Message | None = None
    misfits: list[str] = field(default_factory=list)  # the items that put the guess in doubt

    @property
    def warnings(self) -> list[str]:
        return [self.unsure] if self.unsure else list(self.doubts.values())


def find_structure(
    choice: ItemChoice,
    keyed: Mapping[Column, Column],
    stated: Statements,
    groupings: Sequence[Labels],
    forms: Labels | None,
    options: Options,
    cells: CellReader,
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
        as_scores = [keyed.get(each, each) for each in choice.items]
        return Structure(is_questionnaire=are_ratings(as_scores, cells))
    # Whether the names are those of items is checked once the items are final.
    treatment = treatment_of(stated.table.columns, stated.info, options)
    candidates = Candidates(
        [keyed.get(column, column) for column in columns],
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

    structure = Structure()
    if items.any():
        is_guess = is_open and not stated.table.items
        structure = _of_items(candidates, items, items & scored, stated, options, is_guess)
    return replace(
        structure,
        brought_in=list(compress(columns, brought_in)),
        left_out=dict.fromkeys(compress(columns, strays), why.UNRELATED),
    )


def _of_items(
    candidates: Candidates,
    items: Mask,
    scored: Mask,
    stated: Statements,
    options: Options,
    is_guess: bool,
) -> Structure:
    """Find the scales and the directions of the final items, as far as the user has left them."""
    sets = find_item_sets(candidates, items, scored)
    named = stated.scales.scale_of
    # Whoever names the anchor or an external score has said what examinees are matched on.
    may_divide = not (
        named or "scale" in stated.info.headings or options.anchor or options.match_column
    )
    division = divide(candidates, sets, scored)
    if may_divide:
        scales = division.scales
    else:
        of_column = np.array([named.get(name, "") for name in candidates.names])
        scales = {
            str(name): items & (of_column == name) for name in dict.fromkeys(of_column[items])
        }
    unsure, misfits = (
        certainty.doubt_about_guess(candidates, division, stated.table.names)
        if is_guess
        else (None, [])
    )

    may_reverse = ~candidates.dichotomous & ("reverse" not in stated.info.headings)
    may_reverse &= ~candidates.is_reversed
    to_reverse, opposed = np.zeros((2, len(items)), bool)
    doubts, sets_by_scale = {}, {}
    for name, members in scales.items():
        against = _opposed(candidates, members, scored)
        doubt = certainty.doubt_about_options(candidates, members)
        if not doubt and candidates.are_ratings(members):
            to_reverse |= against & may_reverse
        opposed |= against & ~to_reverse
        if not doubt and not options.match_column:
            doubt = certainty.doubt_about_total(candidates, members & scored, to_reverse, opposed)
        if doubt and not unsure:
            doubts[name] = doubt
        own_sets = find_item_sets(candidates, members, members & scored) if name else sets
        sets_by_scale[name] = sets_within(candidates, members, own_sets)

    found = scales if may_divide and len(scales) > 1 else {}
    return Structure(
        scale_of={item: name for name in found for item in candidates.names_of(found[name])},
        better_scales=better_scales(candidates, found) if found else {},
        sets=sets_by_scale,
        reverse=candidates.names_of(to_reverse),
        opposed=candidates.names_of(opposed),
        is_questionnaire=is_questionnaire(candidates, list(scales.values())),
        doubts=doubts,
        unsure=unsure,
        misfits=misfits,
    )


def tells_who_is_abler(rest_r: Floats, sparse: bool) -> bool:
    """Whether items with these item–rest correlations measure something."""
    return bool(np.median(rest_r) >= (_COHERENT_IF_SPARSE if sparse else _COHERENT))


def runs_against(rest_r: Floats, answers: Floats, sparse: bool) -> Mask:
    """Return the items whose `rest_r`, among so many answers, is clearly negative."""
    is_negative = rest_r < (_CLEARLY_NEGATIVE_IF_SPARSE if sparse else _CLEARLY_NEGATIVE)
    return is_negative & (rest_r * np.sqrt(answers) < -BEYOND_CHANCE)


def _opposed(candidates: Candidates, items: Mask, scored: Mask) -> Mask:
    sparse = candidates.are_sparse(items)
    # In an adaptive test the first component is the contrast of easy and hard items.
    signs = 1.0 * (items & scored) if sparse else candidates.r.aligned(items & scored)
    rest_r = candidates.r.rest_r(signs)
    as_aligned = np.where(signs < 0, -rest_r, rest_r)[items]
    if not (items.any() and tells_who_is_abler(as_aligned, sparse)):
        return np.zeros_like(items)
    return items & runs_against(rest_r, candidates.answers, sparse)
