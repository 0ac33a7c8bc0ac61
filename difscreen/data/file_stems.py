"""A short name for each input, by which its outputs or its sitting are called."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path


def distinct_stems(files: Sequence[str]) -> list[str]:
    """A stem per input, no two alike even on a file system that ignores case.

    Inputs of one name are told apart by their folders, then by their extensions, so that a name
    does not depend on the order of the arguments.
    """
    paths = [Path(os.path.abspath("stdin" if file == "-" else file)) for file in files]
    stems = [_stem(path) for path in paths]
    for name, count in Counter(stem.casefold() for stem in stems).items():
        if count > 1:
            alike = [at for at, path in enumerate(paths) if _stem(path).casefold() == name]
            # Not os.path.commonpath, which refuses paths on different drives.
            levels = zip(*(paths[at].parent.parts for at in alike), strict=False)
            shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
            folders = Counter(paths[at].parent for at in alike)
            for at in alike:
                path = paths[at]
                own = path.name.replace(".", "_") if folders[path.parent] > 1 else stems[at]
                stems[at] = "_".join(
                    [*(re.sub(r"[:\\/]", "", one) for one in path.parent.parts[shared:]), own]
                )

    taken: set[str] = set()
    for at in sorted(range(len(paths)), key=paths.__getitem__):
        stem, number = stems[at], 1
        while stems[at].casefold() in taken:
            number += 1
            stems[at] = f"{stem}_{number}"
        taken.add(stems[at].casefold())
    return stems


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
