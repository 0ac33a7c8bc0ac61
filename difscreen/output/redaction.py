"""The copy of a result from which the files that are passed around are written.

The report, the workbook and the record show no label that few people hold. The first two also hold
no folder and no answer key. The record keeps those, since a run cannot be repeated without them.
Messages may come from any step, so their text is searched for what must not be shown.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from difscreen.advice import Message, advise
from difscreen.data.labels import label_key
from difscreen.data.names import fold
from difscreen.errors import counted, joined, listed, quoted
from difscreen.options import Options
from difscreen.output.label_census import NAMING_OPTIONS, Census
from difscreen.screening.code_names import code_name
from difscreen.screening.messages.phrases import with_sizes
from difscreen.screening.result import Comparison, GroupingResult, PlainResult

RARE_LABEL, HIDDEN_KEY = "(rare label)", "(not shown)"
# A word of up to this length, such as "no" or "unknown", may be part of our own sentences too.
_LONGEST_PLAIN_WORD = 7
_NOTHING = (
    "(?!)"  # never matches, and so keeps an empty list of alternatives from matching anywhere
)
_ENDS_A_LIST_ENTRY = r"(?=[,;:=.')]|$| \(?\d)"
# What follows such a beginning, as in "The key seems wrong, for", names the answers.
_ABOUT_THE_KEY = re.compile(r"(\bThe key [^,:;]*)[,:] (.*)", re.DOTALL)
_OPTION_THAT_SCORES = re.compile(r"(?<=[(:,]) *[A-Ha-h](?= *= *\d)")  # as in --recode Q1:B=1

T = TypeVar("T")


def redacted(
    result: PlainResult, census: Census, outputs: Iterable[str], is_record: bool
) -> PlainResult:
    """Return the result as a file may show it. `outputs` are paths that its notices may name."""
    return _Redactor(result, census, outputs, is_record).analysis(result)


class _Redactor:
    def __init__(
        self, result: PlainResult, census: Census, outputs: Iterable[str], is_record: bool
    ) -> None:
        self._items, self._is_record = result.items, is_record
        self._is_exam = not all(comparison.of_ratings for comparison in result.comparisons)
        self._columns = census.columns(result.items)
        self._common = {column: census.common(column) for column in self._columns}
        shown, hidden = census.spellings(result.items)
        # A rare spelling of a common label tells nothing where the user has typed it in an option.
        common_keys = set().union(*self._common.values())
        self._rare = {text for text in hidden if label_key(text) not in common_keys}

        # What may be shown is listed too, so that a rare label is not found inside a longer name.
        self._in_place_of = {text: text for text in (*shown, *result.items)}
        for text in hidden.difference(result.items):
            self._in_place_of |= dict.fromkeys(_as_printed(text), RARE_LABEL)
        for grouping in result.groupings:
            for label in (*grouping.sizes, grouping.comparisons[0].level):
                if label in self._rare:
                    self._in_place_of |= dict.fromkeys(_as_printed(label), code_name(label))
            skipped = joined(with_sizes(grouping.skipped))
            self._in_place_of[skipped] = joined(with_sizes(self._skipped(grouping)))
        self._in_place_of.pop("", None)

        options = result.options
        paths = [file.name for file in result.source.inputs]
        paths += [*options.side_files, *options.decisions, *outputs]
        if options.key:  # It may be FILE:SHEET.
            paths.append(options.key.rpartition(":")[0])
        self._paths = [] if is_record else sorted(filter(os.path.dirname, paths), key=len)[::-1]

    def analysis(self, result: PlainResult) -> PlainResult:
        source, by = result.source, result.options.by or ""
        return replace(
            result,
            options=self._options(result.options, key_is_a_file="key" in source.side_files),
            source=replace(
                source,
                inputs=[each._replace(name=self._short(each.name)) for each in source.inputs],
                key=source.key and self._short(source.key),
                changes=list(map(self._message, source.changes)),
            ),
            groupings=[self._grouping(each, by) for each in result.groupings],
            warnings=self._messages(result.warnings),
            notices=self._messages(result.notices),
            advice=self._messages(result.advice),
            levels={
                self._name(by, label): self.analysis(level)
                for label, level in result.levels.items()
            },
        )

    def _pattern(self, text: str) -> str:
        """Match a text where it is a name, and not where a sentence has the same word or number."""
        is_shown, has_letters = self._in_place_of[text] == text, any(map(str.isalpha, text))
        literal = re.escape(text) if is_shown else _in_any_spacing(text)
        whole = rf"(?<!\w){literal}(?!\w)"
        if is_shown or " " in text or (has_letters and len(text) > _LONGEST_PLAIN_WORD):
            return whole
        after = [
            rf"(?<=(?i:{re.escape(name)}){sign})" for name in self._columns for sign in (" ", " = ")
        ]
        named = rf"(?:{'|'.join([*after, _NOTHING])}){whole}|(?<=')\s*{literal}\s*(?=')"
        return f"{named}|{whole}{_ENDS_A_LIST_ENTRY}" if has_letters else named

    def _text(self, text: str) -> str:
        def in_place_of(found: re.Match[str]) -> str:
            return self._in_place_of.get(found[0].strip(), RARE_LABEL)

        text = self._short(text)
        known = "|".join([*map(self._pattern, _found_in(text, self._in_place_of)), _NOTHING])
        return self._without_key(re.sub(known, in_place_of, text))

    def _short(self, text: str) -> str:
        """Take the folders out of the paths in a text."""
        for path in self._paths:
            for printed in _as_printed(path):
                text = text.replace(printed, os.path.basename(path))
        return text

    def _without_key(self, text: str) -> str:
        def only_items(found: re.Match[str]) -> str:
            items = [item for item in self._items if f" on {item} " in found[2]]
            return f"{found[1]} for {listed(items)}" if items else found[1]

        if self._is_record or not self._is_exam:
            return text
        return _OPTION_THAT_SCORES.sub("?", _ABOUT_THE_KEY.sub(only_items, text))

    def _messages(self, messages: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(map(self._message, messages)))

    def _message(self, message: str) -> str:
        """Advice that would show something is left out, since it could no longer be pasted."""
        if not isinstance(message, Message):
            text = self._text(message)
            return text + "." if message.endswith(".") and not text.endswith(".") else text
        values = [text for fix in message.fixes for each in fix.options.values() for text in each]
        shows = any(self._text(text) != text for text in values)
        remedy = [
            each if not isinstance(each, str) else self._text(each) for each in message.remedy
        ]
        return advise(
            self._text(message.cause), *([] if shows else remedy), separator=message.separator
        )

    def _options(self, options: Options, key_is_a_file: bool) -> Options:
        def hidden(value: str) -> str:
            labels = "|".join([*map(_in_any_spacing, _found_in(value, self._rare)), _NOTHING])
            entry = rf"(?i)(?<![^:,=])(\s*)({labels})(?=\s*(?:[,=]|$))"
            return self._without_key(re.sub(entry, lambda at: at[1] + code_name(at[2]), value))

        changed: dict[str, Any] = {
            name: tuple(map(hidden, getattr(options, name))) for name in NAMING_OPTIONS
        }
        for name, value in vars(options).items():
            if value in options.side_files:
                changed[name] = self._short(value)
        changed["decisions"] = tuple(map(self._short, options.decisions))
        if options.key and not (key_is_a_file or self._is_record):
            changed["key"] = HIDDEN_KEY
        return replace(options, **changed)

    def _is_rare(self, column: str, label: str) -> bool:
        common = self._common.get(fold(column))
        return common is not None and bool(label) and label_key(label) not in common

    def _name(self, column: str, label: str) -> str:
        return code_name(label) if self._is_rare(column, label) else label

    def _skipped(self, grouping: GroupingResult) -> dict[str, int]:
        """Return the skipped groups' sizes, with the rare ones counted together."""
        sizes = grouping.skipped
        rare = {label: size for label, size in sizes.items() if self._is_rare(grouping.name, label)}
        others = {label: size for label, size in sizes.items() if label not in rare}
        return others | ({counted(len(rare), "rare label"): sum(rare.values())} if rare else {})

    def _grouping(self, grouping: GroupingResult, by: str) -> GroupingResult:
        """A rare group that was compared all the same goes by its code name."""
        names = {label: self._name(grouping.name, label) for label in grouping.sizes}

        def renamed(by_label: Mapping[str, T]) -> dict[str, T]:
            return {names.get(label, label): value for label, value in by_label.items()}

        def compared(comparison: Comparison) -> Comparison:
            history = comparison.purification
            reference, focal = (
                names.get(each, each) for each in (history.reference, history.focal)
            )
            labels = {"reference": reference, "focal": focal}
            if comparison.level:
                labels["by"] = self._name(by, comparison.level)
            size = len(comparison.items)
            return replace(
                comparison,
                focal=focal,
                purification=replace(history, reference=reference, focal=focal),
            ).with_columns(**{name: np.full(size, text, object) for name, text in labels.items()})

        return replace(
            grouping.with_comparisons(map(compared, grouping.comparisons)),
            reference=names.get(grouping.reference, grouping.reference),
            sizes=renamed(grouping.sizes),
            missing_rates=renamed(grouping.missing_rates),
            passes=renamed(grouping.passes),
            skipped=self._skipped(grouping),
        )


def _as_printed(text: str) -> list[str]:
    """Return a text in full, and as a message cuts it short."""
    return [text, quoted(text)[1:-1]]


def _in_any_spacing(text: str) -> str:
    return r"\s+".join(map(re.escape, text.split()))


def _found_in(text: str, names: Iterable[str]) -> list[str]:
    """Return the names that a text may hold, in any case or spacing, the longest first."""
    squeezed = "".join(text.casefold().split())
    found = (name for name in names if "".join(name.casefold().split()) in squeezed)
    return sorted(found, key=len, reverse=True)
