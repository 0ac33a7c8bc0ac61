"""Who is compared with whom in one grouping, and the exam of those examinees."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from difscreen.advice import Fix, Remedy, advise
from difscreen.arrays import MISSING, Array, Floats, Integers, Mask, tally
from difscreen.data.bands import range_label
from difscreen.data.booklets import given_in_parts
from difscreen.data.checks.measurement_as_group import measurement_advice
from difscreen.data.labels import find_label
from difscreen.data.names import fold
from difscreen.data.responses import Omissions, Responses
from difscreen.errors import (
    DataError,
    UsageError,
    counted,
    joined,
    listed,
    not_found,
    quoted,
    unambiguous,
)
from difscreen.examinees import Bands, Examinees, Labels
from difscreen.matching.exam import Exam
from difscreen.matching.sample import effective_weights
from difscreen.options import SITTING, GroupOptions

REST = "rest"
_UNUSABLE = -2  # the code of those who are dropped from every scale; -1 is for no label
_FEWEST_WORTH_COMPARING = 5  # a smaller group can show nothing, and its figures expose its members


def group_name(column: str, *labels: str) -> str:
    """Name a group, or several of one column, as every sentence does: "gender = F"."""
    return f"the {REST}" if labels == (REST,) else f"{column} = {listed(labels)}"


def focal_against_reference(column: str, reference: str, *focal: str) -> str:
    """Name one or more comparisons: "gender = F against M"."""
    other = f"the {REST}" if reference == REST else unambiguous(reference)
    return f"{column} = {listed(focal)} against {other}"


@dataclass(frozen=True)
class Grouping:
    """One column of --group or --continuous.

    A *code* stands for a label of that column, and a *group* for one or more codes.
    """

    name: str
    position: int  # among the groupings of the responses
    # The reference, then the focal groups. Against the rest all are focal, and there may be a last
    # group without a label, of everyone else.
    labels: list[str]
    against_rest: bool
    members: list[list[int]]  # the codes in each group
    group: Integers  # [examinee], of everyone who was read; -1 for those who take no part
    skipped: dict[str, int]  # groups under --min-group, with their sizes
    unlabelled: int  # examinees without a label
    not_chosen: int  # examinees of the groups that --focal does not name
    # Of a measurement. Its groups are the lowest third, the highest, and any between them.
    bands: Bands | None = None
    across_sittings: bool = False  # each group is one file of --pool

    @property
    def reference(self) -> str:
        return REST if self.against_rest else self.labels[0]

    @property
    def focal(self) -> range:
        return range(0 if self.against_rest else 1, len(self.labels))

    def sides(self, focal: int) -> list[list[int]]:
        """The groups on the reference side and on the focal side."""
        others = [group for group in range(len(self.members)) if group != focal]
        return [others if self.against_rest else [0], [focal]]

    def weights(self, examinees: Examinees) -> Floats | None:
        """Return the sampling weights of these examinees, as this grouping uses them.

        Against the rest, each label counts by its effective sample size and not by its population.
        Otherwise one populous country would be the whole rest.
        """
        if examinees.weights is None or not self.against_rest:
            return examinees.weights
        # Those without a label have the code -1.
        return effective_weights(examinees.weights, examinees.groupings[self.position].codes + 1)

    def omissions(self, responses: Responses) -> Omissions:
        """The missing responses of one scale, as `[item, group]`."""
        return responses.omissions[self.position].merged(self.members)


def form_grouping(scales: Sequence[Responses], position: int, options: GroupOptions) -> Grouping:
    """Choose the reference and the focal groups of one --group column, the same for all scales."""
    groupings = scales[0].examinees.groupings
    labels, against_rest = groupings[position], options.against == REST
    codes = labels.codes
    usable = [scale.usable for scale in scales if scale.usable is not None]
    if len(usable) == len(scales):
        codes = np.where(np.any(usable, axis=0), codes, _UNUSABLE)
    seen = tally(codes - _UNUSABLE)
    counts = np.pad(seen, (0, len(labels.labels) - _UNUSABLE - len(seen)))
    unlabelled, sizes = int(counts[1]), counts[2:]
    if isinstance(labels, Bands):
        return _in_thirds(labels, position, codes, sizes, unlabelled, options.min_group)
    group_columns = [column for column in groupings if not isinstance(column, Bands)]
    sittings = scales[0].examinees.sitting
    across_sittings = sittings is not None and labels.stands_for(sittings)
    priority = sizes
    if sittings and across_sittings and fold(labels.name) == SITTING:
        priority = np.arange(len(sizes)) == labels.codes[sittings.codes == 0].max()
    if np.count_nonzero(sizes) < 2:
        has_blanks = bool(unlabelled) or f"no {labels.name}" in scales[0].source.dropped
        raise _too_few_groups(labels, sizes, has_blanks, is_pooled=sittings is not None)
    chosen, skipped = _choose(labels, sizes, priority, group_columns, options)

    members = [[code] for code in chosen]
    not_chosen = int(sizes.sum() - sizes[chosen].sum()) - sum(skipped.values())
    if against_rest:
        not_chosen = 0
        if others := [code for code in np.flatnonzero(sizes).tolist() if code not in chosen]:
            members.append(others)
    return Grouping(
        labels.name,
        position,
        [labels.labels[code] for code in chosen],
        against_rest,
        members,
        _group_of(codes, members, len(sizes)),
        skipped,
        unlabelled,
        not_chosen,
        across_sittings=across_sittings,
    )


def lower_min_group(sizes: Iterable[int], effect: str) -> Remedy:
    """Advise the --min-group that takes those of these groups in which DIF could ever show."""
    worth_comparing = [size for size in sizes if size >= _FEWEST_WORTH_COMPARING]
    return (Fix(min_group=min(worth_comparing)), effect) if worth_comparing else ()


def _too_few_groups(
    labels: Labels, sizes: Integers, has_blanks: bool, is_pooled: bool
) -> DataError:
    present = [labels.labels[code] for code in np.flatnonzero(sizes)]
    groups = f"only one group ({listed(present)})" if present else "no group"
    cause = f"Column {quoted(labels.name)} has {groups} to analyse, and DIF needs two"
    remedy: Remedy = ()
    if present and has_blanks:
        other = "No" if fold(present[0]) != "no" else "Yes"
        recode = Fix(recode=f"{labels.name}:NA={other}", for_items=False)
        remedy = "if a blank stands for the other group, add ", recode
    elif present and not is_pooled:
        remedy = "if each group has a file of its own, name all the files, and add ", Fix(pool=True)
    return DataError(advise(cause, *remedy))


def _in_thirds(
    bands: Bands, position: int, codes: Integers, sizes: Integers, unlabelled: int, min_group: int
) -> Grouping:
    """The highest third of a measurement as the focal group, and the lowest as the reference."""
    lowest, *middle, highest = (
        np.flatnonzero(bands.thirds == third).tolist() for third in np.unique(bands.thirds)
    )
    members = [lowest, highest, *middle]
    labels = [range_label(bands.starts[third[0]], bands.ends[third[-1]]) for third in members[:2]]
    for label, third in zip(labels, members, strict=False):
        if (size := int(sizes[third].sum())) < min_group:
            cause = (
                f"Only {counted(size, 'examinee')} can be compared at one end of "
                f"{quoted(bands.name)} ({label}), and {min_group} are needed"
            )
            raise DataError(advise(cause, *lower_min_group([size], " takes them")))
    group = _group_of(codes, members, len(sizes))
    return Grouping(bands.name, position, labels, False, members, group, {}, unlabelled, 0, bands)


def _group_of(codes: Integers, members: Sequence[Sequence[int]], n_codes: int) -> Integers:
    # The negative codes index from the end, where two spare entries say "no group".
    group_of_code = np.full(n_codes - _UNUSABLE, -1, np.int16)
    for group, codes_of_group in enumerate(members):
        group_of_code[list(codes_of_group)] = group
    return group_of_code[codes]


def taking_part(responses: Responses, grouping: Grouping) -> Integers | slice:
    """The examinees of the grouping's exam on one scale, among all who were read."""
    takes_part = grouping.group >= 0
    if responses.usable is not None:
        takes_part &= responses.usable | _in_absent_group(responses, grouping)
    return slice(None) if takes_part.all() else np.flatnonzero(takes_part)


def exam_of(responses: Responses, grouping: Grouping, match: str) -> Exam:
    """One scale as the grouping's examinees took it."""
    chosen = taking_part(responses, grouping)
    scores = responses.scores if isinstance(chosen, slice) else responses.scores.take(chosen, 1)
    if responses.usable is not None:
        absent = _in_absent_group(responses, grouping)[chosen]
        if absent.any():
            scores = np.where(absent, np.uint8(MISSING), scores)
    examinees = responses.examinees.take(chosen)
    equate, in_parts = responses.equate, responses.in_parts
    if grouping.across_sittings:
        # No form is shared, so an item that a sitting lacks is equated, whatever --missing is.
        examinees = replace(examinees, sitting=None, form=None)
        equate, in_parts = True, given_in_parts(scores, None)
    # A column that is screened too is a control for the other groupings only.
    controls = tuple(control for control in examinees.controls if control.name != grouping.name)
    return Exam(
        scores,
        grouping.group[chosen],
        replace(examinees, groupings=(), controls=controls, weights=grouping.weights(examinees)),
        responses.lowest,
        responses.step,
        equate,
        None if responses.unequated is None else responses.unequated[:, chosen],
        in_parts,
        in_steps=match in ("auto", "steps") and examinees.criterion is None,
    )


def _in_absent_group(responses: Responses, grouping: Grouping) -> Mask:
    """Return the examinees whose group never took this scale. They stay, with no answers."""
    return ~np.isin(grouping.group, grouping.group[responses.usable])


def _choose(
    labels: Labels,
    sizes: Integers,
    priority: Array,
    groupings: Sequence[Labels],
    options: GroupOptions,
) -> tuple[list[int], dict[str, int]]:
    """The codes of the reference and the focal groups, and the sizes of the skipped groups.

    `sizes[code]` counts the usable examinees. The default reference has the highest `priority`.
    """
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
    others = [code for code in present if code not in focal]
    if options.against == REST:
        return _focal_groups(labels, sizes, focal, present, options.min_group)
    if not others:
        raise UsageError(f"--focal names every group of {labels.name}; leave one as the reference.")

    reference = references[0] if references else max(others, key=lambda code: priority[code])
    others.remove(reference)
    focal, small = _focal_groups(labels, sizes, focal, others, options.min_group)
    return [reference, *focal], small


def _focal_groups(
    labels: Labels, sizes: Integers, named: list[int], candidates: list[int], smallest: int
) -> tuple[list[int], dict[str, int]]:
    """Those that --focal names, however small; or else the candidates that are large enough."""
    if named:
        return named, {}
    focal = [code for code in candidates if sizes[code] >= smallest]
    if not focal:
        present = np.flatnonzero(sizes).tolist()
        groups = joined(
            (f"{unambiguous(labels.labels[code])} {sizes[code]:,}" for code in present), 8
        )
        largest = int(max(sizes[code] for code in candidates))
        cure = measurement_advice(labels) or lower_min_group([largest], " takes the largest")
        raise DataError(
            advise(
                f"Column {quoted(labels.name)} has no focal group of {smallest} examinees or "
                f"more ({counted(len(present), 'group')}: {groups})",
                *cure,
            )
        )
    return focal, {
        labels.labels[code]: int(sizes[code]) for code in candidates if code not in focal
    }


def _named(
    given: Sequence[str], option: str, labels: Labels, groupings: Sequence[Labels]
) -> list[int]:
    """The groups of this grouping that an option names, as `LABEL` or `COLUMN=LABEL`."""
    codes: dict[int, None] = {}
    for text in given:
        owners = [other for other in groupings if find_label(other, text) is not None]
        column, equals, label = text.partition("=")
        if owners or not equals:
            label = text
        else:
            owners = [other for other in groupings if fold(other.name) == fold(column)]
            if not owners:
                problem = f"{option} {quoted(text)} names no --group column"
                raise DataError(not_found(problem, column, (other.name for other in groupings)))
        if len(owners) > 1:
            raise UsageError(
                f"{quoted(text)} is a label of {listed(owner.name for owner in owners)}; "
                f"write {option} {owners[0].name}={text}."
            )
        searched = owners or groupings
        code = find_label(searched[0], label)
        if code is None:
            where = " or ".join(other.name for other in searched)
            known = (name for other in searched for name in other.labels)
            problem = f"There is no group {quoted(label)} in {where} for {option}"
            raise DataError(not_found(problem, label, known))
        if searched[0] is labels:
            codes[code] = None
    return list(codes)
