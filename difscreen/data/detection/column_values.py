"""What `inspect` says of a column's cells. It never shows an ID, a name or free text."""

from collections import Counter

from difscreen.data import name_hints
from difscreen.data.cell_values import MissingCodes, looks_like_time, number
from difscreen.data.column import Column
from difscreen.data.labels import label_key, natural_order
from difscreen.errors import counted

# Ratings and groups seldom have more values, and a longer list would not be read.
_MOST_VALUES_LISTED = 12
# A longer text is a sentence that someone wrote, and no label.
_LONGEST_LABEL = 60
# A text that fewer people share may be one person's words, or a name.
_FEWEST_SHARING_A_LABEL = 3


def describe_values(column: Column, missing: MissingCodes) -> str:
    """The values if they are few and recur, or else their range, or else only their number."""
    if column.has_many_values:
        return "many"
    counts = _given(column, missing)
    if not counts:
        return "none"
    how_many = counted(len(counts), "value")
    if _may_identify(column, counts):
        return how_many
    numbers = {text: value for text in counts if (value := number(text)) is not None}
    if len(numbers) == len(counts) > _MOST_VALUES_LISTED:
        return f"{min(numbers.values()):g} to {max(numbers.values()):g}, {how_many}"
    if len(counts) > _MOST_VALUES_LISTED:
        return how_many

    shown = [f"{value:g}" for value in sorted(set(numbers.values()))]
    texts = [text for text in counts if text not in numbers]
    labels = [text for text in texts if _is_a_label(text, counts[text])]
    shown += sorted(labels, key=natural_order)
    if not shown:
        return how_many
    if hidden := len(texts) - len(labels):
        shown.append(f"and {hidden} more")
    return ", ".join(shown)


def could_be_groups(column: Column, min_group: int) -> bool:
    """Whether it has a few labels, of which at least two are common enough to compare."""
    if not column.name or column.has_many_values or column.per_question or column.fault:
        return False
    counts = _given(column, MissingCodes())
    if _may_identify(column, counts):
        return False
    sizes = Counter[str]()
    for text, count in counts.items():
        sizes[label_key(text)] += count
    # In a small file no group has the size that a screening asks for by default.
    least = min(min_group, sizes.total() / 4)
    large = [size for size in sizes.values() if size >= least]
    most_are_in_large_groups = 2 * sum(large) > sizes.total()
    return 2 <= len(large) <= _MOST_VALUES_LISTED and most_are_in_large_groups


def _given(column: Column, missing: MissingCodes) -> Counter[str]:
    """The cells that are not missing, under their labels if the file has such."""
    counts = Counter[str]()
    for text, count in column.values.items():
        if text not in missing:
            counts[column.value_labels.get(text, text)] += count
    return counts


def _may_identify(column: Column, counts: Counter[str]) -> bool:
    """Whether it is named as an ID, or most of its cells have a value of their own."""
    name = column.name
    if name_hints.named_as_id(name) or name_hints.named_as_person(name):
        return True
    return 2 * len(counts) > counts.total()


def _is_a_label(text: str, count: int) -> bool:
    is_personal = "@" in text or looks_like_time(text)
    return count >= _FEWEST_SHARING_A_LABEL and len(text) <= _LONGEST_LABEL and not is_personal
