"""The committee's sheets: Review, with the decisions that stand, and Superseded, with the rest.

Review has a row for each set that leans and each flag, and then one for each decision that none of
those shows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from difscreen.output.decision_rows import (
    CARRIED_STATUS,
    COLUMNS,
    DIRECTION_COLUMNS,
    FLAG_STATUS,
    WITH_ITS_SET,
)
from difscreen.output.wording.figures import signed_class
from difscreen.output.wording.prose import direction, side
from difscreen.output.wording.sets import Finding
from difscreen.output.wording.vocabulary import RATINGS, vocabulary, vocabulary_of_run
from difscreen.screening.decisions import DROP, KEEP, Decision, Decisions, History, Scope
from difscreen.screening.item_details import Details, beside
from difscreen.screening.result import Comparison, PlainResult, Row
from difscreen.screening.review import (
    Ruling,
    reviewed_delta,
    ruling_on,
    set_rows,
    settled_by_sets,
    subjects,
)

Table = tuple[list[str], list[list[Any]]]  # the headings, and the rows
_SUPERSEDED_COLUMNS = (
    *("item", "text", *Scope._fields),
    *("decision", "comment", "reviewed_delta", "reviewed_se"),
)


class _Flag(NamedTuple):
    """Something for the committee to decide."""

    row: Row  # with the keys of the result that `ruling_on` reads
    shown: Row  # the cells of Review that describe it
    scope: Scope  # that of a decision which is typed into its row
    is_settled_by_set: bool = False


def review_table(result: PlainResult, decisions: Decisions | None = None) -> Table:
    """Return the sheet Review. By default it holds the decisions that the run has applied."""
    details = beside(result.about.details, COLUMNS)
    decisions = _without_details(decisions or result.decisions, details)
    wordings = subjects(result)
    rows, shown = [], set[Decision]()
    for flag in _flags(result, decisions):
        text = wordings[flag.row["item"]]
        history = decisions.about(flag.row["item"], text)
        ruling = ruling_on(flag.row, history, result.options.alpha)
        # A drop stands in one row only, so that it can be taken back there.
        if ruling.word == DROP and ruling.decision in shown:
            ruling = ruling._replace(decision=None)
        row, held = _of_flag(flag, history, ruling)
        rows.append(row | {"text": text or next((each.text for each in held if each.text), "")})
        shown.update(held)
    # Open flags come first, "firm" sorts before "tentative", and a set stands above the items.
    position = {item: number for number, item in enumerate(result.items)}
    rows.sort(key=lambda row: (row["is_settled"], row["verdict"], position.get(row["item"], -1)))

    for history, naming in _histories(result, decisions):
        worded = [each for each in history.standing if each.word]
        for each in history.standing:
            # A flag that has opened again repeats the comment of the decision that kept it.
            repeats = not each.word and any(
                each.remarks.items() <= other.remarks.items() for other in worded
            )
            if each not in shown and not repeats:
                rows.append(
                    _of_decision(_named(each, naming)) | {"status": CARRIED_STATUS[each.word]}
                )

    unused = DIRECTION_COLUMNS[vocabulary_of_run(result) is not RATINGS]
    for row in rows:
        # A decision on an item of another exam may bear a name that this one has too.
        if row.get("text", "") in ("", wordings.get(row["item"])):
            row |= {heading: cells.get(row["item"], "") for heading, cells in details.items()}
    return _table([*(name for name in COLUMNS if name != unused), *details], rows)


def superseded_table(result: PlainResult, decisions: Decisions) -> Table:
    """Return the sheet Superseded, which is a record. No run applies it."""
    superseded = [
        _named(each, naming)
        for history, naming in _histories(result, decisions)
        for each in reversed(history.superseded)
    ]
    rows = map(_of_decision, dict.fromkeys([*decisions.archived, *superseded]))
    return _table(_SUPERSEDED_COLUMNS, list(rows))


def _without_details(decisions: Decisions, details: Details) -> Decisions:
    """Take out of the remarks what only repeats --item-info, and keep the rest apart from it."""
    if not details:
        return decisions
    kept = []
    for each in decisions.all:
        others = tuple(
            (f"{heading} (added)" if heading in details else heading, text)
            for heading, text in each.others
            if details.get(heading, {}).get(each.item) != text
        )
        if each.word or each.comment or others:
            kept.append(replace(each, others=others))
    return Decisions(kept, decisions.wordings, decisions.archived)


def _flags(result: PlainResult, decisions: Decisions) -> Iterator[_Flag]:
    for comparison in result.comparisons:
        words, set_words = vocabulary(comparison), []
        for leaning, row in zip(comparison.sets, set_rows(result, comparison), strict=True):
            finding, history = Finding(comparison, leaning), decisions.about(row["item"], "")
            set_words.append(ruling_on(row, history, result.options.alpha).word)
            shown = {
                "verdict": leaning.evidence,
                "finding": f"{finding.subject} {finding.effect}",
                **dict.fromkeys(DIRECTION_COLUMNS, side(row, leaning.effect, words)),
            }
            yield _Flag(row, shown, _scope(row, comparison))
        is_settled = settled_by_sets(comparison, set_words).tolist()
        for row, is_settled_by_set in zip(comparison.rows, is_settled, strict=True):
            if row["flagged"]:
                shown = {
                    "verdict": row["evidence"],
                    "class": signed_class(row),
                    "pretest": row["pretest"],
                    **dict.fromkeys(DIRECTION_COLUMNS, direction(row, words)),
                }
                yield _Flag(row, shown, _scope(row, comparison), is_settled_by_set)


def _scope(row: Row, comparison: Comparison) -> Scope:
    # A measurement is cut into new thirds each time, so a decision is about any of them.
    return Scope.of(row | {"reference": "", "focal": ""} if comparison.profile else row)


def _of_flag(flag: _Flag, history: History, ruling: Ruling) -> tuple[Row, list[Decision]]:
    """Return a flag's row, and the decisions that it holds in full, which need no other row."""
    made = ruling.decision
    covering = [each for each in history.in_level(flag.scope.by) if each.scope.covers(flag.scope)]
    remarks = {"comment": ruling.comment if ruling.reopened else ""}
    for each in reversed(covering):  # the strongest last
        remarks |= each.remarks

    if made:
        status = FLAG_STATUS[made.word]
    elif flag.is_settled_by_set and not ruling.word:
        status = WITH_ITS_SET
    elif ruling.reopened:
        status = f"open again: {ruling.reopened}"
    else:
        status = "dropped in another row" if ruling.word else "new"

    def is_held(decision: Decision) -> bool:
        # A drop holds for all comparisons, in whichever row it stands.
        is_as_wide = flag.scope.covers(decision.scope) or (
            decision.word == DROP and decision.scope.by == flag.scope.by
        )
        says_the_same = decision.word in ("", made and made.word)
        return is_as_wide and says_the_same and decision.remarks.items() <= remarks.items()

    copied = ("item", *Scope._fields, "mh_delta", "mh_delta_se")
    row = remarks | flag.shown | {name: flag.row.get(name, "") for name in copied}
    is_settled = ruling.word in (KEEP, DROP) or status == WITH_ITS_SET
    row |= {"status": status, "decision": "", "is_settled": is_settled}
    if made:
        row["decision"], row["reviewed_se"] = made.word, made.delta_se
        row["reviewed_delta"] = reviewed_delta(made, flag.row)
    return row, list(filter(is_held, covering))


def _histories(
    result: PlainResult, decisions: Decisions
) -> Iterator[tuple[History, tuple[str, str]]]:
    """Yield the decisions on each item, with the name and the wording that it now goes by."""
    wordings = subjects(result)
    for item, text in wordings.items():
        yield decisions.about(item, text), (item, text)
    absent = [(history, history.standing[0]) for history in decisions.about_none_of(wordings)]
    for history, latest in sorted(absent, key=lambda pair: pair[1]):
        yield history, (latest.item, latest.text)


def _named(decision: Decision, naming: tuple[str, str]) -> Decision:
    item, text = naming
    return replace(decision, item=item, text=text or decision.text)


def _of_decision(decision: Decision) -> Row:
    return decision.remarks | {
        **{name: getattr(decision, name) for name in ("item", "text", *Scope._fields, "comment")},
        "decision": decision.word,
        "reviewed_delta": decision.delta,
        "reviewed_se": decision.delta_se,
    }


def _table(ours: Sequence[str], rows: Sequence[Row]) -> Table:
    """Lay the rows out under our columns, and then under those that the committee has added."""
    names = [
        name for name in ours if name not in ("by", "finding") or any(row.get(name) for row in rows)
    ]
    not_added = {*COLUMNS, *ours, "is_settled"}
    names += dict.fromkeys(name for row in rows for name in row if name not in not_added)
    return names, [[row.get(name) for name in names] for row in rows]
