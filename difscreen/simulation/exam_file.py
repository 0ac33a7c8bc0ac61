"""A simulated exam as the files that `difscreen simulate` writes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from difscreen.arrays import MISSING, Bytes
from difscreen.progress import Progress
from difscreen.simulation.design import Design, Examinees

TRUTH_COLUMNS = ("item", "model", "group_by", "group", "a", "b", "c", "steps", "dif")
_OPTIONS = 4
_DISTRACTOR_PULL = 0.5


class SimulatedExam:
    def __init__(self, design: Design, seed: int, raw_answers: bool = False) -> None:
        self.design, self.raw_answers = design, raw_answers
        # Separate streams, so that asking for raw answers leaves the scores as they were.
        for_items, self._for_examinees, self._for_answers = np.random.default_rng(seed).spawn(3)
        self.items = design.draw_items(for_items)
        self._right = for_items.integers(_OPTIONS, size=self.items.dichotomous)

    def csv(self, progress: Progress) -> Iterable[bytes]:
        design = self.design
        yield (
            ",".join(
                ["id", *design.groupings, *design.further_columns, *design.item_names]
            ).encode()
            + b"\n"
        )
        done = 0
        for examinees in design.draw_examinees(self.items, self._for_examinees):
            yield self._lines(examinees, done + 1)
            done += examinees.groups.shape[1]
            progress("Simulating", done / design.examinees)

    def truth(self) -> Iterator[tuple[Any, ...]]:
        """A row per item and group: the parameters that the group meets."""
        design = self.design
        met = {
            (column, group.label): design.as_met_by(self.items, {column: code})
            for column, groups in design.groupings.items()
            for code, group in enumerate(groups)
        }
        for at, name in enumerate(design.item_names):
            polytomous = at >= self.items.dichotomous
            model = "pcm" if polytomous and not self.items.graded else design.model
            for (column, label), items in met.items():
                guessing, steps = items.c, None
                if items.steps is not None and polytomous:
                    own = items.steps[at - items.dichotomous]
                    guessing, steps = 0.0, "(" + " ".join(f"{one:.6g}" for one in own) + ")"
                kinds = {
                    "uniform": items.b[at] != self.items.b[at],
                    "crossing": items.a[at] != self.items.a[at],
                }
                dif = " and ".join(kind for kind, differs in kinds.items() if differs)
                yield name, model, column, label, items.a[at], items.b[at], guessing, steps, dif

    def key(self) -> Iterator[tuple[str, str]]:
        return zip(self.design.item_names, ("ABCD"[right] for right in self._right), strict=False)

    def _lines(self, examinees: Examinees, first_id: int) -> bytes:
        """Lay the rows out at full width with zero bytes for padding, and then drop those."""
        count = examinees.groups.shape[1]
        places = 10 ** np.arange(len(str(self.design.examinees)))[::-1]
        digits = (np.arange(first_id, first_id + count)[:, None] // places % 10).astype(np.uint8)
        parts = [np.full((count, 1), ord("P"), np.uint8), digits + ord("0")]
        names = [[one.label for one in groups] for groups in self.design.groupings.values()]
        names += self.design.further_columns.values()
        further = (one for one in (examinees.form, examinees.school) if one is not None)
        for own, codes in zip(names, [*examinees.groups, *further], strict=True):
            labels = np.array([b"," + label.encode() for label in own])
            parts.append(labels[codes].view(np.uint8).reshape(count, -1))

        scores = examinees.scores
        texts = [
            str(score + self.design.lowest)
            for score in range(scores.max(initial=0, where=scores != MISSING) + 1)
        ]
        width = max(map(len, texts))
        written = np.zeros(MISSING + 1, f"S{width + 1}")
        written[:] = [f",{text}" for text in texts] + [","] * (len(written) - len(texts))
        cells = (
            written.view(f"V{width + 1}").take(scores.T).view(np.uint8).reshape(*scores.T.shape, -1)
        )
        if self.raw_answers:
            keyed = slice(len(self._right))
            cells[:, keyed, 1:] = 0
            cells[:, keyed, 1] = (self._answers(examinees) * (scores[keyed] != MISSING)).T
        end = np.full((count, 1), ord("\n"), np.uint8)
        return np.hstack([*parts, cells.reshape(count, -1), end]).tobytes().translate(None, b"\0")

    def _answers(self, examinees: Examinees) -> Bytes:
        """Wrong answers fall evenly, but where DIF is against a group one distractor draws it."""
        rng, right = self._for_answers, examinees.scores[: len(self._right)] > 0
        offset = rng.integers(1, _OPTIONS, right.shape)
        columns = list(self.design.groupings)
        for one in self.design.planted:
            if one.size * {"uniform": 1, "delta": -1}.get(one.kind, 0) > 0 and one.item < len(
                right
            ):
                members = examinees.groups[columns.index(one.column)] == one.group
                offset[one.item, members & (rng.random(len(members)) < _DISTRACTOR_PULL)] = 1
        return np.asarray((self._right[:, None] + offset * ~right) % _OPTIONS + ord("A"), np.uint8)
