"""The steps from a row per examinee to `Responses`, in order."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from difscreen.arrays import MISSING, Integers, Mask
from difscreen.data.cell_values import MissingCodes, number
from difscreen.data.column_lists import select
from difscreen.data.layouts.arranging import Arranged
from difscreen.data.responses import AboutItems, Responses, Sittings, Source
from difscreen.data.scoring import examinees
from difscreen.data.scoring.checks import run_checks
from difscreen.data.scoring.checks.subject import Subject
from difscreen.data.scoring.criterion import read_criterion
from difscreen.data.scoring.gaps import apply_policies, drop
from difscreen.data.scoring.item_choice import choose_items
from difscreen.data.scoring.item_lists import ItemInfo, read_item_info, read_item_weights
from difscreen.data.scoring.key_file import Key
from difscreen.data.scoring.key_placement import Placed, key_of_rows, place_key
from difscreen.data.scoring.marking import Marked, mark
from difscreen.data.scoring.recoding import recode
from difscreen.data.scoring.scale import Scores, mirror, score_matrix
from difscreen.data.table import Column, SideFile
from difscreen.errors import DataError, UsageError, listed
from difscreen.machine import spread
from difscreen.options import Options


class SideFiles(NamedTuple):
    key: Key | None = None
    item_info: SideFile | None = None
    item_weights: SideFile | None = None


def score(arranged: Arranged, files: SideFiles, options: Options, source: Source) -> Responses:
    options = replace(options, form=options.form or arranged.table.form)
    arranged = examinees.one_row_per_count(arranged, options.counts)
    source = replace(source, rows=arranged.table.rows + sum(source.dropped.values()))
    whole_test = [options.responses] if options.responses else options.long[2:]
    arranged = arranged._replace(table=recode(arranged.table, options.recode, whole_test, source))
    arranged, groupings, forms = examinees.labelled(arranged, options, source)
    table, missing = arranged.table, MissingCodes(options.na)
    spread(
        lambda one: one.frequencies, (one for one in table.columns if one.has_few_texts), table.rows
    )

    reserved = examinees.role_columns(table, options)
    key = files.key if options.key else key_of_rows(arranged.key_rows, options.form) or files.key
    placed = place_key(key, arranged, reserved, forms, options, missing, source.warnings)
    columns, left_out = choose_items(placed.table, reserved, options, placed.keys, missing)
    names = [column.name for column in columns]
    info = (
        read_item_info(files.item_info, names, table.names, source.warnings)
        if files.item_info
        else ItemInfo()
    )
    scores, marked = _score(columns, placed, _allowed(options.allow_score), missing, source)
    reversed_items = _chosen(options.reverse, names, "--reverse") | np.isin(names, info.reverse)
    if reversed_items.any():
        mirror(scores.matrix, reversed_items)
        source.changes.append("reversed " + ", ".join(np.array(names)[reversed_items]))

    form, sittings = examinees.forms_and_sittings(forms, arranged, groupings)
    if sittings:
        _check_common_items(scores, sittings, form)
    exclusions: dict[str, Mask] = {}
    weights = examinees.read_weights(table, options.weights, exclusions)
    cluster = examinees.read_clusters(table, options.cluster, exclusions)
    controls = examinees.read_controls(table, options, exclusions, source.notices)
    criterion = None
    if options.match_column:
        column = table.find(options.match_column, "--match-column")
        criterion = read_criterion(column, missing, _allowed(options.allow_score))
        exclusions[f"no {column.name}"] = np.isnan(criterion)

    pretest = _chosen(options.pretest, names, "--pretest") | np.isin(names, info.pretest)
    if (~pretest).sum() < 1 + (criterion is None):
        raise DataError(
            "--pretest leaves fewer than two scored items to match on; name only the unscored ones."
        )
    texts = {one.name: one.wording for one in columns if one.wording} | info.texts
    responses = Responses(
        items=names,
        scores=scores.matrix,
        groupings=groupings,
        lowest=scores.lowest,
        step=scores.step,
        weights=weights,
        form=form,
        sittings=sittings,
        cluster=cluster,
        criterion=criterion,
        controls=controls,
        anchor=_anchor(options.anchor, names),
        item_weights=read_item_weights(files.item_weights, names) if files.item_weights else None,
        choices={at: one.choices for at, one in marked.items() if one.choices},
        about=AboutItems(texts, info.bundles, np.array(names)[pretest].tolist()),
        source=replace(source, left_out=left_out, key=key.origin if key and marked else None),
    )
    subject = Subject(
        responses, table, columns, marked, reversed_items, forms, arranged.sitting, options
    )
    source.warnings.extend(run_checks(subject))
    about = replace(
        responses.about,
        rest_r=subject.coherence.rest_r,
        reliability=np.nan if subject.sparse else subject.coherence.reliability,
    )
    return apply_policies(
        drop(replace(responses, about=about), exclusions), options, placed.orders(names, form)
    )


def _score(
    columns: Sequence[Column],
    placed: Placed,
    allowed: Collection[float],
    missing: MissingCodes,
    source: Source,
) -> tuple[Scores, dict[int, Marked]]:
    stray_marks: list[str] = []
    marked = {
        at: mark(
            column,
            placed.keys[column.name],
            placed.variant,
            placed.variant_names,
            missing,
            stray_marks,
        )
        for at, column in enumerate(columns)
        if column.name in placed.keys
    }
    source.warnings.extend(stray_marks)
    if any(one and one.points != 1 for at in marked for one in placed.keys[columns[at].name]):
        source.changes.append("gave each right answer the points that the key states")
    scored = [marked[at].column if at in marked else column for at, column in enumerate(columns)]
    keyed = {one.column for one in marked.values()}
    return score_matrix(scored, keyed, placed.table.rows, missing, allowed, source), marked


def _allowed(texts: Sequence[str]) -> set[float]:
    allowed = set()
    for text in texts:
        if (value := number(text.strip())) is None:
            raise UsageError(f"--allow-score takes a number, not '{text}'.")
        allowed.add(value)
    return allowed


def _chosen(specs: Sequence[str], names: Sequence[str], option: str) -> Mask:
    return np.isin(np.arange(len(names)), select(specs, names, f"{option} (among the items)"))


def _anchor(specs: Sequence[str], names: Sequence[str]) -> Mask | None:
    anchor = _chosen(specs, names, "--anchor")
    if specs and not anchor.any():
        raise UsageError("--anchor names no item.")
    return anchor if specs else None


def _check_common_items(scores: Scores, sittings: Sittings, form: Integers | None) -> None:
    sitting = sittings.of_form[form]
    held = np.array(
        [(scores.matrix[:, sitting == at] != MISSING).any(1) for at in range(len(sittings.names))]
    )
    shares = (held & (held.sum(0) > 1)).any(1)
    if alone := [name for name, own in zip(sittings.names, shares, strict=True) if not own]:
        raise DataError(
            f"Sitting {listed(alone)} has no item in common with another, so there is nothing to "
            "pool; items are matched by name, so name them alike, or screen the files without "
            "--pool."
        )
