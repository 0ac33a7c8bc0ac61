"""All that is known of the examinees apart from their responses, as one value.

A new fact about them is one more field here. It then follows every selection of examinees,
because `take` is the only way in which one is made.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from difscreen.arrays import Array, Floats, Integers


@dataclass(frozen=True)
class Labels:
    """A column that sorts the examinees into named classes, such as gender or sitting."""

    name: str
    labels: list[str]  # in natural order
    codes: Integers  # [examinee]: a position in `labels`, or -1 for none
    # Every way in which an option may write a label, as `data.labels.label_key` spells it.
    spellings: Mapping[str, int] = field(default_factory=dict)

    def stands_for(self, other: "Labels") -> bool:
        """Whether the two columns sort the labelled examinees into the very same classes."""
        occurs = np.zeros((len(self.labels) + 1, len(other.labels) + 1), bool)
        occurs[self.codes, other.codes] = True  # the code -1 goes to the spare row or column
        return bool(occurs[:-1, :-1].sum(0).max() == occurs[:-1, :-1].sum(1).max() == 1)

    def take(self, chosen: Integers | slice) -> "Labels":
        return replace(self, codes=self.codes[chosen])


@dataclass(frozen=True, kw_only=True)
class Bands(Labels):
    """A measurement, such as age, whose classes are ranges of its values in ascending order."""

    values: Floats  # [examinee]; NaN for none
    starts: Floats  # [band]: its lowest value
    ends: Floats  # [band]: its highest value
    medians: Floats  # [band]
    thirds: Integers  # [band]: 0, 1 or 2, for the third of the examinees that it belongs to

    def take(self, chosen: Integers | slice) -> "Bands":
        return replace(self, codes=self.codes[chosen], values=self.values[chosen])


@dataclass(frozen=True)
class Examinees:
    """Every array is `[examinee]`. A field is None or empty where no option names its column."""

    row: Integers  # the examinee's row of data in the input, counted from 0 in each sitting
    groupings: tuple[Labels, ...] = ()  # one for each --group, then `Bands` for each --continuous
    controls: tuple[Labels, ...] = ()  # one for each --control
    sitting: Labels | None = None
    form: Integers | None = None  # no two sittings share a form, so --pool implies forms
    weights: Floats | None = None
    cluster: Integers | None = None
    criterion: Floats | None = None  # of --match-column
    # The file's own total, less the sum of its rounded marks.
    lost_in_rounding: Floats | None = None
    id: Array | None = None  # as UTF-8 bytes; only --scores needs them, and only it gets them

    def __len__(self) -> int:
        return len(self.row)

    def take(self, chosen: Integers | slice) -> "Examinees":
        """Some of the examinees, by their positions."""
        return Examinees(
            **{fact.name: _taken(getattr(self, fact.name), chosen) for fact in fields(self)}
        )


def _taken(fact: Any, chosen: Integers | slice) -> Any:
    if fact is None:
        return None
    if isinstance(fact, tuple):
        return tuple(_taken(column, chosen) for column in fact)
    return fact.take(chosen) if isinstance(fact, Labels) else fact[chosen]
