"""Scoring the raw answers to one item by a key.

An option is an answer in its standard spelling, so that `b` and `B` are one option. A variant is a
set of examinees who share a key: a form, a sitting, or everyone.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from difscreen.advice import Fix, advise
from difscreen.arrays import Floats, Integers, Mask
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column import Column, Role, code_type
from difscreen.data.detection.missing_codes import USUAL_CODES
from difscreen.data.names import fold
from difscreen.data.responses import Choices
from difscreen.data.scoring.key_file import Entry
from difscreen.data.scoring.key_placement import PlacedKey
from difscreen.data.source import Journal
from difscreen.errors import DataError, listed, quoted

# One or several of the options a to h, such as "b", "bc" or "b, c".
_OPTION_LETTERS = re.compile(r"[a-h](?:[ ,+&;]*[a-h]){0,7}")
# A chosen option is kept in a signed byte. The rarest wrong answers beyond these become "(other)".
_MOST_OPTIONS = 50
_NOT_ANSWERED = 255  # -1, when the byte is read as signed
# Numbers are taken for options only if all are among these. Otherwise they are free answers, as
# in arithmetic, where 9 or 99 is as good an answer as any.
_OPTION_NUMBERS = frozenset(range(7))
# Items with up to five options are common, so only a higher number is taken for a stray one, and
# only if at least four numbers occur, which show where the options end.
_HIGHEST_USUAL_OPTION = 5
_FEWEST_NUMBERS_TO_JUDGE = 4


@dataclass(frozen=True)
class Marked:
    """An item that a key has scored, with the options that were chosen."""

    entries: Sequence[Entry | None]  # for each variant
    ordered: bool  # the order of an answer's letters counts
    options: list[str]
    shares: Floats  # [option]: its share of all answers
    chosen: Integers  # [examinee]: a position in `options`, or -1 if the item was not answered
    right: Mask  # [variant, option]
    variant: Integers | None  # [examinee], or None if all share one key
    variant_names: Sequence[str]

    def scores(self, answers: Column, variant: Integers | None, missing: MissingCodes) -> Column:
        """Return the column with the entry's points for a right answer, and 0 for any other."""
        options = answers.respelt(
            lambda text: "" if text in missing else _as_option(text, self.ordered)
        )
        texts = []  # one block for each variant, with the score of each option
        for entry in self.entries:
            points = dict.fromkeys(_right_options(entry, self.ordered), str(entry and entry.points))
            texts += [points.get(option, "0") if option else "" for option in options.texts]
        codes = (
            options.codes() if variant is None else options.codes() + variant * len(options.texts)
        )
        codes = codes.astype(code_type(len(texts)))
        return replace(answers, texts=texts, codes=lambda: codes, role=Role.KEYED)

    @property
    def choices(self) -> Choices | None:
        """The options for comparing distractors, or None if the right ones differ by variant.

        A letter then means another option on each form.
        """
        distinct_keys = np.unique(self.right[self.right.any(1)], axis=0)
        if len(distinct_keys) != 1:
            return None
        return Choices(self.options, distinct_keys[0].tolist(), self.chosen)


def mark_items(
    items: Sequence[Column],
    key: PlacedKey,
    variant: Integers | None,
    missing: MissingCodes,
    journal: Journal,
) -> dict[Column, Marked]:
    """Read the answers to each item that has a key."""
    keyed = [item for item in items if item.name in key.entries]
    warnings: list[str] = []
    codes: dict[Column, set[str]] = {}
    marked = {item: _mark(item, key, variant, missing, warnings, codes) for item in keyed}
    if codes:
        raise _undeclared_codes(codes)
    journal.warnings.extend(warnings[:1])  # stray marks are of one kind throughout a file
    if any(entry and entry.points != 1 for item in keyed for entry in key.entries[item.name]):
        journal.changes.append("gave each right answer the points that the key states")
    return marked


def _undeclared_codes(codes_of: dict[Column, set[str]]) -> DataError:
    """The error shows the first item that has such codes, and advises on those of all items."""
    column, codes = next(iter(codes_of.items()))
    all_codes = sorted(set().union(*codes_of.values()))
    return DataError(
        f"{column.holds(codes.__contains__)}, which looks like a missing code",
        "add ",
        Fix(na=all_codes),
        ", or ",
        Fix(na=all_codes, missing="wrong"),
        " to score it as wrong",
    )


def _mark(
    column: Column,
    key: PlacedKey,
    variant: Integers | None,
    missing: MissingCodes,
    warnings: list[str],
    codes_of: dict[Column, set[str]],
) -> Marked:
    """Find the options of a column of answers, and check them against the key.

    Answers that look like missing codes are entered in `codes_of`.
    """
    entries, variant_names = key.entries[column.name], key.variant_names
    answers = [text for text in column.values if text not in missing]
    ordered = _asks_for_an_order(answers)
    option_of = {text: _as_option(text, ordered) for text in answers}
    right_by_variant = [_right_options(entry, ordered) for entry in entries]
    right_anywhere = set().union(*right_by_variant)
    frequencies = Counter[str]()
    for text, option in option_of.items():
        frequencies[option] += column.values[text]
    if answers and right_anywhere.isdisjoint(frequencies):
        raise DataError(
            f"The key does not fit {quoted(column.name)}: nobody gave its answer "
            f"{quoted('|'.join(sorted(right_anywhere)))} "
            f"(they gave {listed(sorted(frequencies))})",
            "correct the key, writing alternative answers as A|B, or leave the item out with ",
            Fix(exclude=column.name),
        )
    if codes := _check_stray_marks(column, answers, right_anywhere, warnings):
        codes_of[column] = codes

    options, chosen = _chosen_options(column, option_of, frequencies, right_anywhere)
    if variant is not None:
        _check_answers_have_a_key(column, chosen, entries, variant, variant_names)
    right = np.zeros((len(entries), len(options)), bool)
    for code, right_options in enumerate(right_by_variant):
        right[code] = [option in right_options for option in options]
    shares = np.array([frequencies[option] for option in options]) / max(frequencies.total(), 1)
    return Marked(entries, ordered, options, shares, chosen, right, variant, variant_names)


def _as_option(text: str, ordered: bool = False) -> str:
    """The standard spelling of an answer, under which `2` and `2.0` are equal.

    So are `cb`, `BC` and `B, C`, unless the letters are `ordered`.
    """
    answer = fold(text)
    if _OPTION_LETTERS.fullmatch(answer):
        letters = re.findall("[a-h]", answer)
        return "".join(letters if ordered else sorted(letters)).upper()
    # `number` would read "true" as 1, and would lose the zero of a pattern such as 0110.
    keeps_its_spelling = answer.isalpha() or re.fullmatch(r"0\d+", answer)
    value = None if keeps_its_spelling else number(answer)
    return answer.upper() if value is None else f"{value:.12g}"


def _asks_for_an_order(answers: Sequence[str]) -> bool:
    """Where every answer holds the same letters, as BAC and CAB do, their order is the question."""
    letter_sets = {"".join(sorted(_as_option(text))) for text in answers}
    return len(answers) > 1 and len(letter_sets) == 1


def _right_options(entry: Entry | None, ordered: bool) -> set[str]:
    return {_as_option(text, ordered) for text in entry.answers} if entry else set()


def _chosen_options(
    column: Column, option_of: dict[str, str], frequencies: Counter[str], right: set[str]
) -> tuple[list[str], Integers]:
    """The `options` and `chosen` of `Marked`. Right options are kept first, then common ones."""
    ranked = sorted(
        frequencies, key=lambda option: (option not in right, -frequencies[option], option)
    )
    options = sorted(ranked[:_MOST_OPTIONS])
    positions = {option: position for position, option in enumerate(options)}
    position_of_other = len(options)
    if len(ranked) > _MOST_OPTIONS:
        options.append("(other)")

    def position_of(text: str) -> int:
        if text not in option_of:
            return _NOT_ANSWERED
        return positions.get(option_of[text], position_of_other)

    return options, column.convert(position_of, np.uint8).view(np.int8)


def _check_answers_have_a_key(
    column: Column,
    chosen: Integers,
    entries: Sequence[Entry | None],
    variant: Integers,
    variant_names: Sequence[str],
) -> None:
    lacks_entry = np.array([entry is None for entry in entries])
    answered_without_key = lacks_entry[variant] & (chosen >= 0)
    if answered_without_key.any():
        name = variant_names[variant[answered_without_key.argmax()]]
        raise DataError(
            f"The key has no answer for {quoted(column.name)} on {name}, whose examinees "
            "answered it",
            "add one, or add ",
            Fix(exclude=column.name),
        )


def _check_stray_marks(
    column: Column, answers: list[str], right: set[str], warnings: list[str]
) -> set[str]:
    """Keep a missing code among the options from being scored wrong unnoticed.

    Return the usual codes, such as 9 or -1. Anything else that is no option draws a warning.
    """
    numbers = {text: value for text in answers if (value := number(text)) is not None}
    wrong_numbers = {text: numbers[text] for text in numbers if _as_option(text) not in right}
    option_numbers = [value for value in numbers.values() if not _looks_like_code(value)]
    lettered = all(option.isalpha() for option in right)
    numbered = not lettered and _OPTION_NUMBERS.issuperset(option_numbers)
    if not (lettered or numbered):
        return set()

    if codes := {text for text, value in wrong_numbers.items() if _looks_like_code(value)}:
        return codes
    if lettered:
        marks = {text for text in answers if not any(char.isalpha() for char in text)}
        if marks:
            warnings.append(
                advise(
                    column.holds(marks.__contains__),
                    "such marks were scored as wrong, unless ",
                    Fix(na=sorted(marks)),
                    " makes them missing",
                )
            )
    elif len(option_numbers) >= _FEWEST_NUMBERS_TO_JUDGE:
        # A 6 beside the options 1 to 4 is no option either.
        apart = [
            text
            for text, value in wrong_numbers.items()
            if value > _HIGHEST_USUAL_OPTION and value - 1 not in numbers.values()
        ]
        if apart:
            warnings.append(
                advise(
                    f"{column.holds(apart.__contains__)}, apart from its options",
                    "it was scored as wrong, unless ",
                    Fix(na=apart),
                    " makes it missing",
                )
            )
    return set()


def _looks_like_code(value: float) -> bool:
    return value in USUAL_CODES or value < 0
