"""Choosing the item columns: by what the user names, by the key, by the layout, or by detection.

The steps collect `reasons`, which say why a column is left out. The columns without one are the
items. A series is two or more columns whose names share a stem, as Q1 and Q2 do.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from difscreen.advice import COLUMN, LIST, Blank, Fix, advise
from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role
from difscreen.data.column_lists import as_lists, covered_by, select_columns, terms_of
from difscreen.data.detection.given.item_info import ItemInfo
from difscreen.data.detection.given.key_file import Entry
from difscreen.data.detection.given.scale_members import ScaleMembers
from difscreen.data.detection.item_likeness import is_scored_like, second_opinion
from difscreen.data.detection.non_items import (
    ANSWERS,
    DOUBTFUL,
    ID,
    MANY_VALUES,
    NO_SCALE,
    OTHER_SCALE,
    SCORED_ELSEWHERE,
    TEXT,
    TOTAL,
    UNRELATED,
    WORDS,
    detect_items,
    holds_answers,
)
from difscreen.data.detection.scored_twins import scored_twins
from difscreen.data.detection.two_digit import two_digit_codes
from difscreen.data.detection.unscored_items import refuse_unscored_items
from difscreen.data.detection.word_scores import MOST_WORDS
from difscreen.data.names import fold
from difscreen.data.source import LeftOut
from difscreen.data.table import Table
from difscreen.errors import DataError, listed
from difscreen.options import ItemOptions, Options

# By the name of a keyed item, its entry in each form's or sitting's key, or None where it has none.
KeyEntries = Mapping[str, Sequence[Entry | None]]

# Further reasons for leaving a column out, beside those that detection gives.
_EXCLUDED = "--exclude"
_NOT_IN_ITEMS = "not in --items"
_NOT_USED = "not used in --item-info"
_NOT_IN_KEY = "not in the key"
_SCORES_OF_KEYED = "scores of the key's items"
_LEFT_OUT_BY_USER = (_EXCLUDED, _NOT_IN_ITEMS, _NOT_USED, NO_SCALE)
_UNSCORED = (ANSWERS, WORDS)
# A scale's range or glob settles these doubts about the columns that it covers.
_SETTLED_BY_A_PATTERN = {*DOUBTFUL, OTHER_SCALE, TEXT, _NOT_IN_KEY}.difference(_UNSCORED)
# It may catch these in passing, and a codebook may list them under their scale.
_NO_ITEM_OF_A_SCALE = (ID, TOTAL, MANY_VALUES)

# Columns of text are taken for unscored items if there are enough of them. Words need a longer
# series than letters, since background variables are words too. Unrelated names need more still.
_SHORTEST_SERIES = {ANSWERS: 2, WORDS: 3}
_FEWEST_WITHOUT_SERIES = 5
_COLUMNS_NAMED = 6  # so that a message stays short


@dataclass(frozen=True)
class ItemChoice:
    """What each column of a table was taken for, apart from those that have another role."""

    items: list[Column]
    reasons: dict[Column, str]  # why each other column is no item, in the order of the table
    guessed: bool  # no option, key or layout says which columns are items
    brought_in: list[Column] = field(default_factory=list)  # by their scores, against their names
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def choose_items(
    table: Table,
    reserved: Sequence[Column],
    options: Options,
    key: KeyEntries,
    info: ItemInfo,
    scales: ScaleMembers,
    missing: MissingCodes,
) -> ItemChoice:
    """Say which columns are items, whether or not they can be screened as they are.

    --items decides if it is given, or else the column `use` of --item-info. Otherwise the key does,
    or the file's layout, or detection. If there are scales, an item must also be in one. `reserved`
    columns have another role, such as the group.
    """
    is_named = bool(options.items) or info.used is not None
    # A key says nothing of the columns beside a layout's items.
    wanted = {*scales.scale_of, *(() if table.items else key)}
    candidates, by_user = _candidates(table, reserved, options, info.used, wanted)
    # Excluded columns are judged too, since they show the naming pattern and make up the totals.
    # The reason that an option gives then replaces the one that was found.
    reasons = {}
    if key and not is_named:
        reasons = _reasons_beside_key(candidates, key, missing)
    elif not (is_named or table.items):
        reasons = _detected_reasons(candidates, missing)
    reasons |= by_user
    if scales.scale_of:
        reasons = _reasons_under_scales(candidates, reasons, scales, missing)
        if info.used is not None and scales.from_file and not options.items:
            _refuse_items_without_a_scale(reasons)

    items = [column for column in candidates if column not in reasons]
    is_settled = is_named or bool(key) or bool(scales.scale_of)
    choice = ItemChoice(
        items,
        _all_reasons(table, {*items, *reserved}, reasons),
        guessed=not (is_settled or table.items),
    )
    if is_settled:
        return choice
    return _weighed_by_the_data(choice, table, _vouched_for(table, options, info), missing)


def refuse_unusable_items(
    choice: ItemChoice, table: Table, options: Options, key: KeyEntries, missing: MissingCodes
) -> None:
    """Raise a `DataError` if the items are faulty, too few, or not scored yet."""
    items, reasons = choice.items, choice.reasons
    _refuse_faulty_items(table, items, reasons)
    if key:
        _check_key_is_complete(items, key, missing)
    keyed = [item for item in items if item.name in key]
    refuse_unscored_items(table, items, reasons, keyed, missing)
    if len(items) < fewest_items(options):
        raise _too_few_items(items, columns_left_out(choice, table))


def columns_left_out(choice: ItemChoice, table: Table) -> list[LeftOut]:
    """The unused columns, apart from those that have neither a name nor any content."""
    left_out = []
    for position, column in enumerate(table.columns, 1):
        if column in choice.reasons and (column.name or column.skipped or any(column.values)):
            left_out.append(LeftOut(column.name or f"column {position}", choice.reasons[column]))
    return left_out


def fewest_items(options: Options) -> int:
    """An item is matched on at least one other, unless --match-column gives the score."""
    return 1 if options.match_column else 2


def answer_columns(
    table: Table, reserved: Sequence[Column], options: ItemOptions, missing: MissingCodes
) -> list[Column]:
    """The columns to which a key without names applies, in order.

    Those of --exclude are among them, since the key still has an answer in their place.
    """
    per_question = [column.name for column in table.columns if column.per_question]
    wanted = [] if table.items else per_question
    candidates, reasons = _candidates(table, reserved, options, None, wanted)
    if options.items or table.items:
        return [column for column in candidates if reasons.get(column) != _NOT_IN_ITEMS]
    reasons = detect_items(candidates, missing)
    reasons |= _unscored_columns(reasons, missing)
    if unscored := [column for column in candidates if reasons.get(column) in _UNSCORED]:
        return unscored
    # Options that are numbered look like scores.
    return [column for column in candidates if column not in reasons]


def _candidates(
    table: Table,
    reserved: Sequence[Column],
    options: ItemOptions,
    used: Collection[str] | None,
    wanted: Collection[str],
) -> tuple[list[Column], dict[Column, str]]:
    """The columns that may be items, and the user's reasons to leave some of them out.

    A column that the layout does not take for an item is one only if --items, the names `used` by
    --item-info or `wanted` have it.
    """
    named = set(select_columns(options.items, table.columns, "--items").columns)
    excluded = set(select_columns(options.exclude, table.columns, "--exclude").columns)
    if named:
        not_named = _NOT_IN_ITEMS
    elif used is not None:
        not_named, used = _NOT_USED, set(used)
        named = {column for column in table.columns if column.name in used}
    else:
        not_named = None

    by_layout = set(table.items) or {
        column for column in table.columns if column.role is not Role.ASIDE
    }
    candidates, reasons = [], {}
    for column in table.columns:
        if column in reserved:
            continue
        if column in by_layout or column in named or column.name in wanted:
            candidates.append(column)
            if not_named and column not in named:
                reasons[column] = not_named
            elif column in excluded:
                reasons[column] = _EXCLUDED
        elif column in excluded and column.may_be_item:
            reasons[column] = _EXCLUDED
    return candidates, reasons


def _all_reasons(
    table: Table, used: Collection[Column], reasons: Mapping[Column, str]
) -> dict[Column, str]:
    """A reason for every column that is not `used`. The layout gives those that are lacking."""
    return {
        column: reasons.get(column) or column.aside or "no item"
        for column in table.columns
        if column not in used
    }


def _vouched_for(table: Table, options: Options, info: ItemInfo) -> set[Column]:
    """The columns that the layout has marked as items, or that the user speaks of as such."""
    names = {*info.pretest, *info.reverse, *info.bundles, *info.texts}
    lists = [*options.pretest, *options.reverse, *options.anchor]
    for term in terms_of(lists, table.names):
        names.update(table.names[position] for position in covered_by(term, table.names))
    return {column for column in table.columns if column.is_layout_item or column.name in names}


def _weighed_by_the_data(
    choice: ItemChoice, table: Table, fixed: Collection[Column], missing: MissingCodes
) -> ItemChoice:
    """Let the scores overrule a choice that rests on names, and tell the user where they do."""
    brought_in, unrelated = second_opinion(table, choice.items, choice.reasons, fixed, missing)
    chosen = {*choice.items, *brought_in}
    reasons = {column: reason for column, reason in choice.reasons.items() if column not in chosen}
    reasons |= dict.fromkeys(unrelated, UNRELATED)
    warnings: list[str] = []
    notices: list[str] = []
    if brought_in:
        names = [column.name for column in brought_in]
        notices.append(
            advise(
                f"Took {listed(names, _COLUMNS_NAMED)} for {_items_or_an_item(names)}, by the "
                "scores and despite the name",
                "if that is wrong, add ",
                Fix(exclude=as_lists(names, table.names)),
            )
        )
    if unrelated:
        all_names = [column.name for column in table.columns if column in chosen]
        warnings.append(
            advise(
                f"Left out {listed((column.name for column in unrelated), _COLUMNS_NAMED)}, which "
                "neither go with the other items nor form a scale of their own",
                "to bring them in, add ",
                Fix(items=as_lists(all_names, table.names)),
            )
        )
    items = [column for column in table.columns if column in chosen and column not in reasons]
    reasons = {column: reasons[column] for column in table.columns if column in reasons}
    return ItemChoice(items, reasons, choice.guessed, brought_in, warnings, notices)


def _items_or_an_item(names: Sequence[str]) -> str:
    return "items" if len(names) > 1 else "an item"


def _detected_reasons(columns: Sequence[Column], missing: MissingCodes) -> dict[Column, str]:
    """The reasons to leave columns out when neither an option, a key nor the layout says."""
    reasons = detect_items(columns, missing)
    reasons |= _unscored_columns(reasons, missing)
    unscored = [column for column, reason in reasons.items() if reason in _UNSCORED]
    scored = [column for column in columns if column not in reasons]
    for twins in scored_twins(unscored, scored, missing):
        reasons[twins.answers] = SCORED_ELSEWHERE
    return reasons


def _unscored_columns(reasons: Mapping[Column, str], missing: MissingCodes) -> dict[Column, str]:
    """Of the columns that detection took for text, those that are items in letters or in words."""
    lettered, worded = [], []
    for column, reason in reasons.items():
        if reason != TEXT:
            continue
        if holds_answers(column, missing):
            lettered.append(column)
        elif 1 < len(column.values) <= MOST_WORDS:
            worded.append(column)
    all_words = {fold(text) for column in worded for text in column.values}

    unscored = {}
    for columns, reason in ((lettered, ANSWERS), (worded, WORDS)):
        series_sizes = name_hints.series_sizes(column.name for column in columns)
        share_a_scale = reason == ANSWERS or len(all_words) <= MOST_WORDS
        for column in columns:
            if series_sizes:
                is_item = series_sizes[name_hints.stem(column.name)] >= _SHORTEST_SERIES[reason]
            else:
                is_item = len(columns) >= _FEWEST_WITHOUT_SERIES and share_a_scale
            if is_item:
                unscored[column] = reason
    return unscored


def _reasons_beside_key(
    columns: Sequence[Column], key: KeyEntries, missing: MissingCodes
) -> dict[Column, str]:
    """The reasons to leave out columns that the key does not name.

    Such a column stays an item if it is in a series of the key's items and looks like one, as an
    essay that people have scored does.
    """
    key_series = name_hints.series_sizes(key)
    keyed = [column for column in columns if column.name in key]
    unkeyed = [column for column in columns if column.name not in key]
    in_key_series = {column for column in unkeyed if key_series[name_hints.stem(column.name)]}
    # The keyed columns matter to detection only if they show the series of another.
    detected = detect_items(columns if in_key_series else unkeyed, missing)
    reasons = {}
    for column in unkeyed:
        if column not in in_key_series:
            reasons[column] = detected.get(column, _NOT_IN_KEY)
        # A column of letters stays, so that the key is refused for lacking its answer.
        elif column in detected and (column.skipped or not holds_answers(column, missing)):
            reasons[column] = detected[column]
    scored = [column for column in unkeyed if column not in reasons]
    for twins in scored_twins(keyed, scored, missing):
        reasons[twins.scores] = _SCORES_OF_KEYED
    return reasons


def _reasons_under_scales(
    columns: Sequence[Column],
    reasons: Mapping[Column, str],
    scales: ScaleMembers,
    missing: MissingCodes,
) -> dict[Column, str]:
    """Leave out the columns that are in no scale, and take back the guesses about the others."""
    members = [column for column in columns if column.name in scales.scale_of]
    undoubted = [column for column in members if column not in reasons]

    def is_settled(column: Column, reason: str) -> bool:
        if reason in (_EXCLUDED, _NOT_IN_ITEMS):
            return False
        if column.name in scales.spelt_out or reason in _SETTLED_BY_A_PATTERN:
            return True
        if reason in _NO_ITEM_OF_A_SCALE:
            return is_scored_like(column, undoubted, missing)
        return scales.from_file

    revised = dict(reasons)
    for column in columns:
        reason = reasons.get(column)
        if column.name in scales.scale_of:
            if reason and is_settled(column, reason):
                del revised[column]
        elif reason is None or reason in _UNSCORED:
            revised[column] = NO_SCALE
    return revised


def _refuse_items_without_a_scale(reasons: Mapping[Column, str]) -> None:
    """The column `use` has made them items, so they may not be dropped for lack of a scale."""
    if names := [column.name for column, reason in reasons.items() if reason == NO_SCALE]:
        raise DataError(
            f"--item-info has yes under use for {listed(names, _COLUMNS_NAMED)} but no scale, "
            "while the other items have one; fill in the scale, or write no."
        )


def _refuse_faulty_items(
    table: Table, items: Sequence[Column], reasons: Mapping[Column, str]
) -> None:
    """Report a column that could not be read properly, if it is an item or may have been one.

    The fault itself may be why detection left it out. That is likely if it is named like the items,
    or if hardly any were found.
    """
    item_stems = {name_hints.stem(item.name) for item in items} - {None}
    for column in table.columns:
        if column.fault and column in items:
            raise DataError(column.fault)
        was_judged = column in reasons and column.role is not Role.ASIDE and not table.items
        if not (column.fault and was_judged) or reasons[column] in _LEFT_OUT_BY_USER:
            continue
        in_series = name_hints.stem(column.name) in item_stems
        named_like_items = in_series and not name_hints.named_as_total(column.name)
        if named_like_items or len(items) < 2:
            raise DataError(column.fault)


def _check_key_is_complete(items: Sequence[Column], key: KeyEntries, missing: MissingCodes) -> None:
    """Refuse items that the key does not name, if they hold answers and not scores."""
    numbered_options = any(map(_has_numeric_answer, key.values()))
    lacking = []
    for column in items:
        # Scoring has its own errors for a column that was skipped or holds two-digit codes.
        if column.name in key or column.skipped or two_digit_codes(column):
            continue
        # Where options are numbered, only a 0 tells a column of scores from one of answers.
        may_be_options = numbered_options and 0 not in map(number, column.values)
        if may_be_options or holds_answers(column, missing):
            lacking.append(column.name)
    if lacking:
        raise DataError(
            advise(
                f"The key has no answer for {listed(lacking)}",
                "add a row for each, or add ",
                Fix(exclude=as_lists(lacking)),
            )
        )


def _has_numeric_answer(entries: Sequence[Entry | None]) -> bool:
    answers = [answer for entry in entries if entry for answer in entry.answers]
    return any(number(answer) is not None for answer in answers)


def _too_few_items(items: Sequence[Column], left_out: Sequence[LeftOut]) -> DataError:
    cause = f"Only one item was found ({items[0].name})" if items else "No items were found"
    if left_out:
        cause += ", leaving out " + listed((f"{name} ({reason})" for name, reason in left_out), 8)
    return DataError(
        advise(
            cause,
            "name the item columns with ",
            Fix(items=LIST),
            ", a column of answer strings with ",
            Fix(responses=COLUMN),
            ", or those of a row per response with ",
            Fix(long=Blank("PERSON,ITEM,SCORE")),
        )
    )
