"""A simulated exam as the files that `difscreen simulate` writes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers
from difscreen.progress import Progress
from difscreen.simulation.design import Design, PlantedDif
from difscreen.simulation.draw_examinees import Chunk, draw_examinees
from difscreen.simulation.draw_items import draw_items
from difscreen.simulation.items import Items
from difscreen.simulation.measurement_dif import DifAlong

TRUTH_COLUMNS = ("item", "model", "group_by", "group", "a", "b", "c", "steps", "dif")
_OPTIONS = "ABCD"
# Where DIF is against a group, this share of its wrong answers goes to one distractor, on top of
# that distractor's even share of the rest. It gives the distractor analysis something to find.
_DISTRACTOR_PULL = 0.5


class SimulatedExam:
    """One exam's items, with the contents of its three files: responses, true parameters and key.

    With `raw_answers`, dichotomous items are written as the letter chosen, and not as a score.
    """

    def __init__(self, design: Design, seed: int, raw_answers: bool = False) -> None:
        self.design, self.raw_answers = design, raw_answers
        # The streams are separate, so that asking for raw answers leaves the scores as they were.
        item_rng, self._examinee_rng, self._answer_rng = np.random.default_rng(seed).spawn(3)
        self.items = draw_items(design, item_rng)
        self._right_option = item_rng.integers(len(_OPTIONS), size=self.items.n_dichotomous)

    def csv(self, progress: Progress) -> Iterable[bytes]:
        """The file of responses, in pieces. The examinees are drawn as the pieces are taken."""
        design = self.design
        header = ["id", *design.group_columns]
        if design.measurement:
            header.append(design.measurement.name)
        header += [*design.further_columns, *design.score_columns]
        yield ",".join(header).encode() + b"\n"
        written = 0
        for chunk in draw_examinees(design, self.items, self._examinee_rng):
            yield self._lines(chunk, first_id=written + 1)
            written += chunk.size
            progress("Simulating", written / design.examinees)

    def truth(self) -> Iterator[tuple[Any, ...]]:
        """A row of `TRUTH_COLUMNS` for each item and group: the item's parameters in that group.

        A measurement has a row for each of its stretches, with the parameters in the middle of it.
        """
        design = self.design
        items_by_group = {}
        for column, groups in design.group_columns.items():
            for code, group in enumerate(groups):
                items = design.with_planted_dif(self.items, {column: code})
                items_by_group[column, group.label] = items
        if design.measurement:
            for label, items in design.along_measurement(self.items).items():
                items_by_group[design.measurement.name, label] = items
        for item, name in enumerate(design.item_names):
            is_partial_credit = item >= self.items.n_dichotomous and not self.items.graded
            model = "pcm" if is_partial_credit else design.model
            for (column, label), items in items_by_group.items():
                dif = _kinds_of_dif(items, self.items, item)
                yield name, model, column, label, *_parameters(items, item), dif

    def key(self) -> Iterator[tuple[str, str]]:
        """The name and the right letter of each dichotomous item."""
        names = self.design.item_names[: self.items.n_dichotomous]
        return zip(names, (_OPTIONS[option] for option in self._right_option), strict=True)

    def _lines(self, chunk: Chunk, first_id: int) -> bytes:
        """The chunk's lines of the CSV.

        Formatting each cell in Python would be too slow for millions of rows. So every field is
        an array `[examinee, byte]` of a fixed width, padded with zero bytes. The fields are put
        side by side, and the padding is then dropped.
        """
        design = self.design
        fields = [_id_field(first_id, chunk.size, digits=len(str(design.examinees)))]
        if design.group_columns:
            for groups, codes in zip(design.groupings.values(), chunk.groups, strict=True):
                fields.append(_padded_cells([group.label for group in groups], codes))
        if design.measurement and chunk.level is not None:
            levels, codes = np.unique(chunk.level, return_inverse=True)
            fields.append(_padded_cells(list(map(design.measurement.text, levels)), codes))
        for name, labels in design.further_columns.items():
            fields.append(_padded_cells(labels, chunk.further[name]))
        fields.append(self._item_cells(chunk).reshape(chunk.size, -1))
        fields.append(np.full((chunk.size, 1), ord("\n"), np.uint8))
        return np.hstack(fields).tobytes().translate(None, delete=b"\0")

    def _item_cells(self, chunk: Chunk) -> Bytes:
        """`[examinee, item, byte]`: a comma, and then the score, the letter or nothing."""
        answered = chunk.scores != MISSING
        highest = int(chunk.scores.max(initial=0, where=answered))
        texts = [""] * (MISSING + 1)  # by the byte that holds the score
        for score in range(highest + 1):
            texts[score] = str(score + self.design.lowest_score)
        cells = _padded_cells(texts, chunk.scores.T)
        if self.raw_answers:
            keyed = slice(self.items.n_dichotomous)
            cells[:, keyed, 1:] = 0  # Keep only the comma.
            cells[:, keyed, 1] = np.where(answered[keyed], self._draw_letters(chunk), 0).T
        return cells

    def _draw_letters(self, chunk: Chunk) -> Bytes:
        """`[dichotomous item, examinee]`: the ASCII code of the option that each one chose.

        Wrong answers fall evenly, but where DIF is against a group one distractor attracts it.
        """
        rng, n_keyed = self._answer_rng, self.items.n_dichotomous
        is_right = chunk.scores[:n_keyed] > 0
        # How many letters after the right one the chosen one comes, going round from D to A.
        offset = rng.integers(1, len(_OPTIONS), is_right.shape)
        for dif in self.design.all_planted:
            if dif.item < n_keyed and _makes_item_harder(dif):
                pull = _DISTRACTOR_PULL * self._strength(dif, chunk)
                offset[dif.item, rng.random(chunk.size) < pull] = 1
        offset = np.where(is_right, 0, offset)
        option = (self._right_option[:, None] + offset) % len(_OPTIONS)
        return np.asarray(option + ord(_OPTIONS[0]), np.uint8)

    def _strength(self, dif: PlantedDif | DifAlong, chunk: Chunk) -> Floats:
        """`[examinee]`: how much of the DIF applies to each. For a group, that is all or none."""
        if isinstance(dif, PlantedDif):
            column = list(self.design.groupings).index(dif.column)
            return np.asarray(chunk.groups[column] == dif.group, float)
        assert self.design.measurement is not None
        assert chunk.level is not None
        return dif.strength(self.design.measurement, chunk.level)


def _makes_item_harder(dif: PlantedDif | DifAlong) -> bool:
    if dif.kind == "uniform":
        return dif.size > 0
    return dif.kind == "delta" and dif.size < 0


def _parameters(items: Items, item: int) -> tuple[float, float, float, str | None]:
    """One item's a, b, c and steps, as the file of true parameters gives them."""
    steps = items.steps_of(item)
    if steps is None:
        return items.a[item], items.b[item], items.c, None
    listed = " ".join(f"{step:.6g}" for step in steps)
    return items.a[item], items.b[item], 0.0, f"({listed})"


def _kinds_of_dif(with_dif: Items, without_dif: Items, item: int) -> str:
    kinds = []
    if with_dif.b[item] != without_dif.b[item]:
        kinds.append("uniform")
    if with_dif.a[item] != without_dif.a[item]:
        kinds.append("crossing")
    # Crossing DIF rescales a rating's steps too, which is no DIF of their own.
    rescaled = without_dif.changed(factor=with_dif.a / without_dif.a).steps_of(item)
    steps = with_dif.steps_of(item)
    if steps is not None and rescaled is not None and not np.allclose(steps, rescaled):
        kinds.append("steps")
    return " and ".join(kinds)


def _id_field(first_id: int, count: int, digits: int) -> Bytes:
    """`[examinee, byte]`: consecutive IDs, such as P0001."""
    numbers = np.arange(first_id, first_id + count)
    place_values = 10 ** np.arange(digits)[::-1]
    field = np.full((count, 1 + digits), ord("P"), np.uint8)
    field[:, 1:] = numbers[:, None] // place_values % 10 + ord("0")
    return field


def _padded_cells(texts: Sequence[str], codes: Integers | Bytes) -> Bytes:
    """`[*codes.shape, byte]`: a comma and `texts[code]`, padded to one width with zero bytes."""
    cells = np.array([b"," + text.encode() for text in texts])
    return np.asarray(cells.take(codes).view(np.uint8).reshape(*codes.shape, -1))
