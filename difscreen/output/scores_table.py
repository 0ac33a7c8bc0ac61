"""The table of --scores: a row for each examinee and scale. No other output holds IDs.

It may have millions of rows, so it is made and written a piece at a time.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from difscreen.arrays import Array, Floats, Texts
from difscreen.errors import OutputError
from difscreen.examinees import Bands, Labels
from difscreen.output.csv_file import columns_csv, rows_csv
from difscreen.screening.scores import PASSES, Scores

if TYPE_CHECKING:
    import pandas as pd

_EXAMINEES_PER_PIECE = 20_000  # their cells then take a few MB as Python objects
_MOST_ROWS_IN_EXCEL = 1_048_575  # below the header


def scores_frame(levels: Mapping[str, Scores]) -> "pd.DataFrame":
    """Return `result.scores`. An undefined number is NaN, and an undefined text is empty."""
    import pandas as pd

    frames = [pd.DataFrame(_columns(each, level, slice(None))) for level, each in levels.items()]
    table = pd.concat(frames, ignore_index=True)
    return table.astype({name: "boolean" for name in PASSES if name in table})


def scores_csv(levels: Mapping[str, Scores]) -> Iterator[bytes]:
    yield rows_csv(_names(levels), [])
    for piece in _pieces(levels):
        yield columns_csv(piece.values())


def scores_workbook(levels: Mapping[str, Scores]) -> Iterator[bytes]:
    from difscreen.output.workbook import workbook

    n_rows = sum(len(each.everyone.examinees) * len(each.analysed) for each in levels.values())
    if n_rows > _MOST_ROWS_IN_EXCEL:
        raise OutputError(
            f"--scores has {n_rows:,} rows, and a worksheet holds {_MOST_ROWS_IN_EXCEL:,}; give it "
            "the name of a CSV file."
        )

    def rows() -> Iterator[tuple[Any, ...]]:
        for piece in _pieces(levels):
            yield from zip(*(values.tolist() for values in piece.values()), strict=True)

    return workbook({"Scores": (_names(levels), rows())})


def _names(levels: Mapping[str, Scores]) -> list[str]:
    level, scores = next(iter(levels.items()))
    return list(_columns(scores, level, slice(0)))


def _pieces(levels: Mapping[str, Scores]) -> Iterator[dict[str, Array]]:
    for level, scores in levels.items():
        size = max(1, _EXAMINEES_PER_PIECE // len(scores.analysed))
        for start in range(0, len(scores.everyone.examinees), size):
            yield _columns(scores, level, slice(start, start + size))


def _columns(scores: Scores, level: str, chosen: slice) -> dict[str, Array]:
    """The rows of some examinees, with each one's scales together."""
    examinees = scores.everyone.examinees.take(chosen)
    about: dict[str, Array] = {"row": examinees.row.astype(np.int64) + 1}
    if examinees.id is not None:
        about["id"] = np.array([text.decode() for text in examinees.id.tolist()], object)
    if level:
        about["by"] = np.full(len(examinees), level, object)
    if examinees.sitting is not None:
        about["sitting"] = _texts(examinees.sitting)
    elif scores.options.pool:  # this level has only one
        about["sitting"] = np.full(len(examinees), "", object)
    for grouping in examinees.groupings:
        name = grouping.name
        while name in (*about, "scale", *scores.figures):  # a column of the input may have any name
            name += "_group"
        about[name] = grouping.values if isinstance(grouping, Bands) else _texts(grouping)

    scales = np.array([scale.scale for scale in scores.analysed], object)
    columns: dict[str, Array] = {name: values.repeat(len(scales)) for name, values in about.items()}
    columns["scale"] = np.tile(scales, len(examinees))
    for name, figures in scores.figures.items():
        values = figures[chosen].ravel()
        columns[name] = _truth_values(values) if name in PASSES else values
    return columns


def _truth_values(figures: Floats) -> Array:
    """Turn 0, 1 and NaN into False, True and None."""
    return np.array([False, True, None])[np.nan_to_num(figures, nan=2).astype(np.intp)]


def _texts(labels: Labels) -> Texts:
    """The code -1, for no label, picks the last entry."""
    return np.array([*labels.labels, ""], object)[labels.codes]
