"""The committee's sheet: a row for each flag, then each earlier decision that no flag shows."""

from collections.abc import Sequence
from typing import Any

from difscreen.output.wording.figures import signed_class
from difscreen.output.wording.prose import direction
from difscreen.output.wording.vocabulary import RATINGS, Vocabulary, vocabulary, vocabulary_of_run
from difscreen.screening.decisions import (
    COLUMNS,
    DECIDED,
    DIRECTION_COLUMNS,
    DROP,
    EARLIER,
    REVISE,
    Decision,
    Decisions,
    Ruling,
)
from difscreen.screening.result import Analysis, Row
from difscreen.screening.review import rulings

_PLACE = ("item", "by", "group_by", "reference", "focal")


def review_table(
    result: Analysis, carried: Sequence[Decision] = ()
) -> tuple[list[str], list[list[Any]]]:
    """Return the headings and the rows. `carried` are further decisions, which were not applied."""
    decisions = Decisions([*carried, *result.decisions.all])
    rows, shown = [], set()
    for part in result.parts.values():
        for comparison in part.comparisons:
            ruled = rulings(comparison, decisions, result.options.alpha)
            for row, ruling in zip(comparison.rows, ruled, strict=True):
                if row["flagged"]:
                    text = part.about.texts.get(row["item"], "")
                    rows.append(_of_flag(row, ruling, text, vocabulary(comparison)))
                    made = ruling.decision
                    if (
                        made
                        and _place(vars(made)) == _place(row)
                        and made.comment == ruling.comment
                    ):
                        shown.add(made)
    # Open flags come first, and "firm" sorts before "tentative".
    position = {item: number for number, item in enumerate(result.items)}
    rows.sort(key=lambda row: (not row["is_open"], row["verdict"], position[row["item"]]))

    # Each row of these outranks those above it, so a drop follows its equals.
    in_order = sorted(decisions.all, key=lambda each: (each.rank, each.word == DROP))
    said = {(row["item"], row["comment"]) for row in rows}
    said |= {(each.item, each.comment) for each in in_order if each.word}
    for decision in reversed(dict.fromkeys(reversed(in_order))):
        repeats = (
            not (decision.word or decision.others) and (decision.item, decision.comment) in said
        )
        if decision not in shown and not repeats:
            rows.append(_of_earlier(decision))

    names = [name for name in COLUMNS if name != "by" or any(row.get("by") for row in rows)]
    names.remove(DIRECTION_COLUMNS[vocabulary_of_run(result) is not RATINGS])
    names += dict.fromkeys(name for each in decisions.all for name, _ in each.others)
    return names, [[row.get(name) for name in names] for row in rows]


def _place(row: Row) -> list[str]:
    return [row.get(name, "") for name in _PLACE]


def _of_flag(row: Row, ruling: Ruling, text: str, words: Vocabulary) -> Row:
    # A drop stands only in its own comparison's row, so that it can be taken back there.
    status = DECIDED if ruling.decision else "dropped in another row" if ruling.word else "new"
    return dict(ruling.decision.others if ruling.decision else ()) | {
        **dict(zip(_PLACE, _place(row), strict=True)),
        "is_open": ruling.word in ("", REVISE),
        "text": text,
        "verdict": row["evidence"],
        "class": signed_class(row),
        "mh_delta": row["mh_delta"],
        **dict.fromkeys(DIRECTION_COLUMNS, direction(row, words)),
        "status": f"open again: {ruling.reopened}" if ruling.reopened else status,
        "decision": ruling.word if ruling.decision else "",
        "comment": ruling.comment,
        "reviewed_delta": ruling.reviewed_delta if ruling.decision else None,
    }


def _of_earlier(decision: Decision) -> Row:
    return dict(decision.others) | {
        **dict(zip(_PLACE, _place(vars(decision)), strict=True)),
        "status": EARLIER,
        "decision": decision.word,
        "comment": decision.comment,
        "reviewed_delta": decision.delta,
    }
