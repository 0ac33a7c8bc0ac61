"""Values that a file's own labels call no answer, such as 6 = "Don't know" in SPSS."""

import re
from collections.abc import Collection

from difscreen.data.cell_values import number
from difscreen.data.column import Column
from difscreen.data.names import fold
from difscreen.data.source import Journal
from difscreen.data.table import Table
from difscreen.errors import joined, listed, quoted
from difscreen.options import Options

_NO_ANSWER = (
    r"do(n['’`]?t| not|es not|esn['’]?t) know|dk|refus(ed|al)( to answer)?"
    r"|declined?( to (answer|say))?"
    r"|no (answer|response)|not (answered|applicable|asked|ascertained|stated)|does not apply"
    r"|prefer not to (say|answer)|missing|wei(ß|ss) nicht|keine angabe|verweigert|ne sait pas|refus"
    r"|no sabe|no contesta"
)
# A label may repeat its code, stand in brackets, or join several of these, as in "8. DK/Refused".
_LABEL = re.compile(rf"[\W\d]*({_NO_ANSWER})((\W+| or )({_NO_ANSWER}))*\W*")


def without_labelled_missing(
    table: Table, columns: Collection[Column], options: Options, journal: Journal
) -> Table:
    """Blank such values in these columns, but for those that an option calls a score or a group."""
    named = {fold(text.rpartition("=")[2]) for text in (*options.reference, *options.focal)}
    blanked: dict[Column, Column] = {}
    labels: dict[str, None] = {}
    for column in columns:
        codes = {
            value: label
            for value, label in column.value_labels.items()
            if _LABEL.fullmatch(fold(label))
            and number(value) not in options.allowed_scores
            and named.isdisjoint({fold(value), fold(label)})
            and value in column.values
        }
        if codes:
            blanked[column] = _blanked(column, codes)
            labels |= dict.fromkeys(codes.values())
    if not blanked:
        return table
    names = listed((column.name for column in blanked), 6)
    journal.changes.append(f"took {joined(map(quoted, labels), 4)} for missing in {names}")
    return table.replaced(blanked)


def _blanked(column: Column, codes: Collection[str]) -> Column:
    return column.respelt(lambda text: "" if text in codes else text)
