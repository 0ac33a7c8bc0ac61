"""What a column's name suggests about its content."""

import re
from collections import Counter
from collections.abc import Iterable

from difscreen.data.table import fold

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")
_NUMBERED = re.compile(r"(\D*?)[\s_.#-]*\d")
_PREFIXED = re.compile(r"([^\W_]+)[\s_.-]+\S")
_INDEX = re.compile(r"unnamed: \d+|\.\.\.\d+|__index_level_\d+__")

_ID_WORDS = {"id", "uid", "index", "idx"}
_ID_NAMES = {"person", "student", "examinee", "candidate", "pupil", "respondent"}
_NOT_ALONE = {"address", "number", "no", "nr", "sis", "external", "test", "e"}
_PERSON_WORDS = (
    _ID_NAMES
    | _NOT_ALONE
    | set(
        """id uid sid pid user username email mail login stud idstud studentid userid personid taker
    participant subject learner matrikelnummer""".split()  # noqa: SIM905
    )
)
_FORM_WORDS = {"form", "version", "booklet", "book", "idbook", "variant"}
_QUANTITY_WORDS = {"age", "alter", "edad", "income", "score", "gpa", "hisei", "months", "years"}
_TOTAL_WORDS = {"total", "totals", "tot", "sum", "subtotal", "sumscore", "totalscore", "rawscore"}
_TIME_WORDS = {"time", "rt", "sec", "secs", "seconds", "ms", "duration", "latency"}
_SCORE_WORDS = set(
    """score scores scored point points pts mark marks earned credit grade punkte puntos pontos
    punti punten punkty poäng puntuación pontuação punteggio баллы""".split()  # noqa: SIM905
)
_ATTEMPT_WORDS = {"attempt", "try", "versuch", "intento", "tentative", "tentativo", "poging"}
_ITEM_WORDS = {"item", "itemid", "question", "q", "task", "variable", "problem", "exercise"}
_PART_WORDS = {"id", "no", "nr", "number", "name", "code", "label"}
_OUTCOME_WORDS = {"correct", "response", "resp", "value", "result", "rating"}
_BESIDE_WORDS = set(
    """answer answers response resp option options choice key max maximum possible available of
    feedback comment comments status type""".split()  # noqa: SIM905
)
_BACKGROUND_WORDS = set(
    """age attempt book booklet centre center class cohort country disability edu education ell
    esl ethnic ethnicity female form frl gender grade group iep lang language lep major male
    minority nationality race region repeater school ses session sex site state wave weight year
    """.split()  # noqa: SIM905
)


def is_unnamed(name: str) -> bool:
    return not name or _INDEX.fullmatch(fold(name)) is not None


def stem(name: str) -> str | None:
    """What the names of one series share: `q` for Q1 and Q2a, `math_` for math_add.

    Wordings are no series, though many may begin alike.
    """
    name = fold(name)
    worded = name.count(" ") > 1
    if numbered := _NUMBERED.match(name):
        return None if worded and " " in numbered[1] and name[-1] in ".?!=" else numbered[1]
    return prefixed[1] + "_" if (prefixed := _PREFIXED.match(name)) and not worded else None


def series_sizes(names: Iterable[str]) -> Counter[str | None]:
    """How many names share each stem. A stem of one name is no series."""
    counts = Counter(map(stem, names))
    return Counter({key: size for key, size in counts.items() if key is not None and size > 1})


def named_as_total(name: str) -> bool:
    return bool(_words(name) & _TOTAL_WORDS) or fold(name) in ("score", "scores", "points", "raw")


def is_numbered(name: str) -> bool:
    return any(char.isdigit() for char in name)


def named_as_time(name: str) -> bool:
    return bool(_words(name) & _TIME_WORDS)


def named_as_id(name: str) -> bool:
    return bool(_words(name) & _ID_WORDS) or fold(name) in _ID_NAMES


def named_as_person(name: str) -> bool:
    """Whether it should differ for every examinee, as student_id does and school_id does not."""
    words = _words(name)
    return bool(words) and words <= _PERSON_WORDS and not words <= _NOT_ALONE


def named_as_form(name: str) -> bool:
    words = _words(name)
    return bool(words & _FORM_WORDS) and words <= _FORM_WORDS | {"id", "test", "key", "exam", "no"}


def named_as_quantity(name: str) -> bool:
    return bool(_words(name) & _QUANTITY_WORDS)


def template(name: str) -> str:
    """What Q1_max and Q2_max share."""
    return re.sub(r"\d+", "0", fold(name))


def numbers_in(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d{1,9}", name)))


def shape(name: str) -> str:
    """What MA1 and MB12 share."""
    letters = "".join("A" if char.isupper() else "a" if char.isalpha() else char for char in name)
    return re.sub(r"\d+", "0", letters)


def named_as_background(name: str) -> bool:
    words = _words(name)
    asked = re.search(r"(what|which)\b.* your (\w+ )?(\w+)\W*$", fold(name))
    return (bool(words) and words <= _BACKGROUND_WORDS) or bool(
        asked and asked[3] in _BACKGROUND_WORDS
    )


def named_as_attempt(name: str) -> bool:
    words = _words(name)
    return bool(words & _ATTEMPT_WORDS) and words <= _ATTEMPT_WORDS | {"no", "nr", "number", "num"}


def named_as_item(name: str) -> bool:
    """As the column of a long file that says which item a row is for."""
    words = _words(name)
    return (
        bool(words & _ITEM_WORDS) and words <= _ITEM_WORDS | _PART_WORDS and not is_numbered(name)
    )


def named_as_outcome(name: str) -> bool:
    """As the column of a long file that holds the response."""
    words = _words(name)
    return (
        bool(words & (_SCORE_WORDS | _OUTCOME_WORDS))
        and not words & {"max", "possible", "time", "total"}
        and not is_numbered(name)
    )


def named_as_occasion(name: str) -> bool:
    return bool(_words(name) & {"wave", "time", "timepoint", "occasion", "visit", "year", "term"})


def named_as_score(name: str) -> bool:
    return bool(_words(name) & _SCORE_WORDS)


def named_as_beside_a_score(name: str) -> bool:
    """As a question's answer, key, maximum, time or feedback."""
    return bool(_words(name) & (_BESIDE_WORDS | _TIME_WORDS))


def _words(name: str) -> set[str]:
    """None of a sentence, in which `total` or `time` says nothing of the column."""
    if " " in name and (
        name[-1] in "?!" or name.count(" ") > (1 if name[-1] == "." or name[:2] == "I " else 4)
    ):
        return set()
    return {word.casefold() for word in _WORDS.findall(name)}
