"""How many people hold each label of a run, and so which labels are too rare to show."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product

from difscreen.arrays import tally
from difscreen.data.labels import label_key
from difscreen.data.names import fold
from difscreen.data.table import Table
from difscreen.examinees import Bands, Examinees
from difscreen.options import Options
from difscreen.screening.code_names import CODE_NAME, code_name

FEWEST_SHOWN = 5  # people; the label of fewer may be free text with a name in it
NAMING_OPTIONS = ("reference", "focal", "recode")  # those whose values hold labels


class Census:
    """The labels of the columns that sort people: groups, levels, controls, forms and recodes."""

    def __init__(self, options: Options) -> None:
        self._options = options
        # Both count each spelling, by the folded name of its column.
        self._in_file: dict[str, Counter[str]] = defaultdict(Counter)
        self._analysed: dict[str, Counter[str]] = defaultdict(Counter)

    def count_table(self, table: Table) -> None:
        """Count the cells as they were read, in the whole input or in one level of --by."""
        options = self._options
        named = [*options.group, *options.control, options.form or "", options.by or ""]
        named += [spec.partition(":")[0] for spec in options.recode]
        names = {part for name in named for part in (name, *re.split("[+,]", name))}
        for column in {table.find(name, "") for name in names if name and table.has(name)}:
            for text, count in column.values.items():
                self._in_file[fold(column.name)][column.value_labels.get(text, text)] += count

    def count_examinees(self, examinees: Examinees, level: str) -> None:
        """Count the labels as --recode, --counts and crossing have left them."""
        for column in (*examinees.groupings, *examinees.controls):
            if not isinstance(column, Bands):
                sizes = tally(column.codes + 1)[1:].tolist()
                self._analysed[fold(column.name)].update(
                    dict(zip(column.labels, sizes, strict=False))
                )
        if level:
            self._analysed[fold(self._options.by or "")][level] += len(examinees)

    def columns(self, items: Collection[str]) -> set[str]:
        """Return the folded names of the columns of labels. --recode may have named `items` too."""
        return {*self._in_file, *self._analysed}.difference(map(fold, items))

    def common(self, column: str) -> set[str]:
        """Return the `label_key` of each label of a column that may be shown."""
        shown = set()
        for spellings in (self._in_file[fold(column)], self._analysed[fold(column)]):
            holders = Counter[str]()
            for text, count in spellings.items():
                holders[label_key(text)] += count
            shown |= {key for key, count in holders.items() if count >= FEWEST_SHOWN}
        return shown

    def spellings(self, items: Collection[str]) -> tuple[set[str], set[str]]:
        """Return the texts that may be shown, and those that may not.

        What a recode names and nobody holds here may be a rare label of another sitting.
        """
        shown, hidden = {"", "NA"}, set()
        for column in self.columns(items):
            common, in_file = self.common(column), self._in_file[column]
            shown |= {text for text, count in in_file.items() if count >= FEWEST_SHOWN}
            shown |= {text for text in self._analysed[column] if label_key(text) in common}
            hidden |= {*in_file, *self._analysed[column]}
            known = common | {label_key(piece) for piece in self._texts(column) if piece}
            hidden |= {text for text in self._recoded(column) if label_key(text) not in known}
        return shown, hidden - shown

    def restored(self) -> Options:
        """Return the options with the labels of these data in place of their code names."""
        texts = {text for column in list(self._in_file) for text in self._texts(column)}
        for crossed in (name.split("+") for name in self._options.group if "+" in name):
            parts = ({*self._in_file[fold(each)], *self._recoded(fold(each))} for each in crossed)
            texts.update(map("+".join, product(*parts)))
        label_of = {code_name(text): text for text in sorted(texts)}

        def restore(values: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(
                CODE_NAME.sub(lambda at: label_of.get(at[0], at[0]), each) for each in values
            )

        options = self._options
        return replace(
            options,
            reference=restore(options.reference),
            focal=restore(options.focal),
            recode=restore(options.recode),
        )

    def _texts(self, column: str) -> Iterator[str]:
        """Yield each label, and its pieces as a list of rules would part them."""
        for text in (*self._in_file[column], *self._analysed[column]):
            yield text
            yield from _pieces(text)

    def _recoded(self, column: str) -> Iterator[str]:
        """Yield the words that --recode names for a column, without its numbers and ranges."""
        for spec in self._options.recode:
            names, _, rules = spec.partition(":")
            if column in map(fold, (names, *names.split(","))):
                yield from (piece for piece in _pieces(rules) if any(map(str.isalpha, piece)))


def has_code_names(options: Options) -> bool:
    """Whether the options are those of a run record in which a label was hidden."""
    return any(CODE_NAME.search(text) for name in NAMING_OPTIONS for text in getattr(options, name))


def _pieces(text: str) -> list[str]:
    return [piece.strip() for piece in re.split("[,=]", text)]
