"""Who is compared with whom in one grouping, and the exam of those examinees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Array, Integers, tally
from difscreen.data.labels import Labels
from difscreen.data.responses import Responses
from difscreen.data.table import fold
from difscreen.errors import DataError, UsageError, counted, listed, not_found, quoted
from difscreen.matching.exam import Exam
from difscreen.options import Options


@dataclass(frozen=True)
class Grouping:
    name: str
    labels: list[str]  # the reference, then the focal groups
    exam: Exam
    examinees: Integers | slice  # the exam's examinees among all who were read
    skipped: dict[str, int]  # groups under --min-group, with their sizes
    unlabelled: int
    not_chosen: int


def form_grouping(responses: Responses, labels: Labels, options: Options) -> Grouping:
    codes = labels.codes
    if responses.usable is not None:
        codes = np.where(responses.usable, codes, -2)
    counts = np.zeros(len(labels.labels) + 2, np.int64)
    seen = tally(codes + 2)
    counts[: len(seen)] = seen
    unlabelled, sizes = int(counts[1]), counts[2:]
    chosen, skipped = _choose(labels, sizes, responses.groupings, options)

    position = np.full(len(counts), -1, np.int16)
    position[chosen] = range(len(chosen))
    group = position[codes]
    everyone = sizes[chosen].sum() == len(group)
    examinees = slice(None) if everyone else np.flatnonzero(group >= 0)

    def own(values: Array | None) -> Array | None:
        return None if values is None else values[examinees]

    exam = Exam(
        responses.scores if everyone else responses.scores.compress(group >= 0, axis=1),
        group[examinees],
        responses.lowest,
        responses.step,
        own(responses.weights),
        own(responses.form),
        own(responses.criterion),
    )
    others = int(sizes.sum() - sizes[chosen].sum()) - sum(skipped.values())
    names = [labels.labels[code] for code in chosen]
    return Grouping(labels.name, names, exam, examinees, skipped, unlabelled, others)


def _choose(
    labels: Labels, sizes: Integers, groupings: Sequence[Labels], options: Options
) -> tuple[list[int], dict[str, int]]:
    references = _named(options.reference, "--reference", labels, groupings)
    focal = _named(options.focal, "--focal", labels, groupings)
    if len(references) > 1:
        raise UsageError(f"--reference names {len(references)} groups of {labels.name}; name one.")
    for code in (*references, *focal):
        if not sizes[code]:
            label = quoted(labels.labels[code])
            raise DataError(f"No examinee of group {label} in {labels.name} is left to analyse.")
    if references and references[0] in focal:
        label = quoted(labels.labels[references[0]])
        raise UsageError(f"Group {label} cannot be both --reference and --focal.")
    present = np.flatnonzero(sizes).tolist()
    if len(present) < 2:
        only = f"only one group ({listed(labels.labels[code] for code in present)})"
        raise DataError(
            f"Column {quoted(labels.name)} has {only if present else 'no group'} to analyse, "
            "and DIF needs two; give another column to --group."
        )
    others = [code for code in present if code not in focal]
    if not others:
        raise UsageError(f"--focal names every group of {labels.name}; leave one as the reference.")

    reference = references[0] if references else max(others, key=lambda code: sizes[code])
    if focal:
        return [reference, *focal], {}
    others.remove(reference)
    focal = [code for code in others if sizes[code] >= options.min_group]
    if not focal:
        groups = listed((f"{labels.labels[code]} {sizes[code]:,}" for code in present), 8)
        raise DataError(
            f"Column {quoted(labels.name)} has no focal group of {options.min_group} examinees or "
            f"more ({counted(len(present), 'group')}: {groups}); give another column to --group, "
            "lower --min-group, or name a group with --focal."
        )
    small = {labels.labels[code]: int(sizes[code]) for code in others if code not in focal}
    return [reference, *focal], small


def _named(
    given: Sequence[str], option: str, labels: Labels, groupings: Sequence[Labels]
) -> list[int]:
    """The groups of this grouping that an option names, as `LABEL` or `COLUMN=LABEL`."""
    codes: dict[int, None] = {}
    for text in given:
        owners = [one for one in groupings if one.find(text) is not None]
        column, equals, label = text.partition("=")
        if owners or not equals:
            label = text
        else:
            owners = [one for one in groupings if fold(one.name) == fold(column)]
            if not owners:
                problem = f"{option} {quoted(text)} names no --group column"
                raise DataError(not_found(problem, column, (one.name for one in groupings)))
        if len(owners) > 1:
            raise UsageError(
                f"{quoted(text)} is a label of {listed(one.name for one in owners)}; "
                f"write {option} {owners[0].name}={text}."
            )
        searched = owners or groupings
        code = searched[0].find(label)
        if code is None:
            where = " or ".join(one.name for one in searched)
            known = (name for one in searched for name in one.labels)
            problem = f"There is no group {quoted(label)} in {where} for {option}"
            raise DataError(not_found(problem, label, known))
        if searched[0] is labels:
            codes[code] = None
    return list(codes)
