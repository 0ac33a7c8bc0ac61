"""Lists of columns as users write them: names, `first:last` ranges and globs."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from itertools import groupby

from difscreen.data.table import find_name, fold, matching_names
from difscreen.errors import DataError, listed, quoted


def select(specs: Iterable[str], names: Sequence[str], option: str) -> list[int]:
    """The positions of the chosen names, in the file's order."""
    chosen: set[int] = set()
    for spec in specs:
        # A name that holds a comma, colon or star is still a name.
        for part in [spec] if matching_names(spec, names) else spec.split(","):
            if part.strip():
                chosen.update(_select_one(part.strip(), names, option))
    return sorted(chosen)


def as_lists(chosen: Sequence[str], names: Sequence[str] = ()) -> list[str]:
    """Values of an option that select these columns, with a range for each run among `names`."""
    if any("," in name for name in chosen):
        return list(chosen)
    place = {name: at for at, name in enumerate(names)}
    parts = []
    for _, run in groupby(enumerate(chosen), lambda one: place.get(one[1], -one[0]) - one[0]):
        own = [name for _, name in run]
        parts += [f"{own[0]}:{own[-1]}"] if len(own) > 2 else own
    return [",".join(parts)]


def _select_one(part: str, names: Sequence[str], option: str) -> Iterable[int]:
    if not matching_names(part, names):
        if ":" in part:
            splits = [(part[:at], part[at + 1 :]) for at, char in enumerate(part) if char == ":"]
            known = [pair for pair in splits if all(matching_names(end, names) for end in pair)]
            first, last = sorted(find_name(end, names, option) for end in (known or splits)[0])
            return [at for at in range(first, last + 1) if names[at]]
        if any(char in part for char in "*?["):
            found = [at for at, name in enumerate(names) if name and fnmatchcase(name, part)] or [
                at for at, name in enumerate(names) if name and fnmatchcase(fold(name), fold(part))
            ]
            if not found:
                raise DataError(
                    f"No column matches {quoted(part)} for {option}. "
                    f"(Choose from: {listed(filter(None, names), 30)}.)"
                )
            return found
    return [find_name(part, names, option)]


def crossed_names(name: str) -> list[str]:
    """The columns of `A+B`; none if it names a single one."""
    parts = [part.strip() for part in name.split("+")]
    return parts if len(parts) > 1 and all(parts) else []
