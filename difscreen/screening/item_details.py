"""The further columns of --item-info, which the result carries beside its own.

Results are passed around, so a column that holds the answer key is left out.
"""

import re
from collections.abc import Collection, Mapping, Sequence

from difscreen.data.responses import Responses

Details = Mapping[str, Mapping[str, str]]  # by heading, and then by item

_PREFIX = "info_"  # of a heading that a table of ours has too
_HEADING_OF_A_KEY = re.compile(
    r"((answer|scoring|marking|item) )?keys?( [a-z0-9]| answers?| options?)?"
    r"|((correct|right|model|keyed|accepted|expected) )?(answers?|ans|solutions?)"
    r"|(correct|right|keyed)( (options?|responses?|choices?|letter|alternative))?"
    r"|lösung|schlüssel|(richtige )?antwort|(bonne )?réponse|clave|respuesta( correcta)?|gabarito"
)
_OPTION_LETTERS = frozenset("ABCDE")
_LETTERS_OF_A_KEY = 4  # fewer different ones may as well be levels or forms
_AGREES_WITH_THE_KEY = 0.8  # of the items; a key with a few errors still gives much away


def details_of(scales: Sequence[Responses]) -> dict[str, dict[str, str]]:
    """Return the further columns, but for any that is a key by its heading or its cells."""
    right = {
        scale.items[item]: {
            option for option, is_right in zip(each.options, each.right, strict=True) if is_right
        }
        for scale in scales
        for item, each in scale.choices.items()
    }
    return {
        heading: cells
        for heading, cells in scales[0].about.details.items()
        if not _is_a_key(heading, cells, right)
    }


def beside(details: Details, ours: Collection[str]) -> Details:
    """Rename the columns whose headings would be taken for one of `ours`, as in `info_verdict`."""
    taken, renamed = set(map(_words, ours)), {}
    for heading, cells in details.items():
        while _words(heading) in taken:
            heading = _PREFIX + heading
        taken.add(_words(heading))
        renamed[heading] = cells
    return renamed


def as_given(heading: str) -> str:
    """Undo the renaming of `beside`, so that a column is known in any table."""
    return re.sub(f"^({_PREFIX})+", "", heading)


def _is_a_key(heading: str, cells: Mapping[str, str], right: Mapping[str, set[str]]) -> bool:
    answers = {item: text.upper() for item, text in cells.items()}
    letters = set(answers.values())
    keyed = [text in right[item] for item, text in answers.items() if item in right]
    return (
        bool(_HEADING_OF_A_KEY.fullmatch(_words(heading)))
        or (letters <= _OPTION_LETTERS and len(letters) >= _LETTERS_OF_A_KEY)
        or (bool(keyed) and sum(keyed) >= _AGREES_WITH_THE_KEY * len(keyed))
    )


def _words(heading: str) -> str:
    return " ".join(heading.replace("_", " ").casefold().split())
