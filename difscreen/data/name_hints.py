"""What a column's name suggests about its content.

Most hints split the name into words (`studentID` has "student" and "id") and look them up in the
lists below. They are only hints, which the callers weigh with what the cells hold.
"""

import re

from difscreen.data.names import fold

# A run of capitals, or small letters with at most one capital before them.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+")
# What pandas, R and pyarrow call a column that had no name.
_MADE_UP_NAME = re.compile(r"unnamed: \d+|\.\.\.\d+|__index_level_\d+__")
# "What is your gender?" or "Which is your first language?"
_QUESTION_ABOUT_ONESELF = re.compile(r"(what|which)\b.* your (\w+ )?(?P<topic>\w+)\W*$")

# A name with more spaces than this is a sentence. A higher limit would find "total" in the wording
# of short questions, and a lower one would miss it in long headers.
_MOST_SPACES_IN_A_NAME = 4

_ID_WORDS = {"id", "uid", "index", "idx"}
_EXAMINEE_WORDS = {"person", "student", "examinee", "candidate", "pupil", "respondent"}
# These may stand in the name of a person's ID ("e-mail address"), but are not enough for one.
_PERSON_QUALIFIERS = {"address", "number", "no", "nr", "sis", "external", "test", "e"}
_PERSON_WORDS = (
    _EXAMINEE_WORDS
    | _PERSON_QUALIFIERS
    | set(
        """id uid sid pid user username email mail login stud idstud studentid userid personid taker
        participant subject learner matrikelnummer""".split()  # noqa: SIM905
    )
)
_FORM_WORDS = {"form", "version", "booklet", "book", "idbook", "variant"}
_FORM_QUALIFIERS = {"id", "test", "key", "exam", "no"}
_ATTEMPT_WORDS = {"attempt", "try", "versuch", "intento", "tentative", "tentativo", "poging"}
_ATTEMPT_QUALIFIERS = {"no", "nr", "number", "num"}
_ITEM_WORDS = {"item", "itemid", "question", "q", "task", "variable", "problem", "exercise"}
_ITEM_QUALIFIERS = {"id", "no", "nr", "number", "name", "code", "label"}

RATER_WORDS = set(
    """rater examiner marker assessor grader scorer prüfer pruefer bewerter korrektor correcteur
    examinateur évaluateur evaluador examinador beoordelaar""".split()  # noqa: SIM905
)

_QUANTITY_WORDS = {"age", "alter", "edad", "income", "score", "gpa", "hisei", "months", "years"}
_CLUSTER_WORDS = set(
    """school idschool schoolid class idclass classid classroom teacher circuit site centre center
    campus clinic hospital cluster psu""".split()  # noqa: SIM905
)
_CLUSTER_QUALIFIERS = {"id", "no", "nr", "number", "name", "code", "test", "exam", "quiz"}
_TOTAL_WORDS = {"total", "totals", "tot", "sum", "subtotal", "sumscore", "totalscore", "rawscore"}
# These mean a total only as the whole name, since "Q1 score" is an item.
_TOTAL_NAMES = {"score", "scores", "points", "raw"}
_TIME_WORDS = {"time", "rt", "sec", "secs", "seconds", "ms", "duration", "latency"}
_OCCASION_WORDS = {"wave", "time", "timepoint", "occasion", "visit", "year", "term"}
_SCORE_WORDS = set(
    """score scores scored point points pts mark marks earned credit grade punkte puntos pontos
    punti punten punkty poäng puntuación pontuação punteggio баллы""".split()  # noqa: SIM905
)
_OUTCOME_WORDS = {"correct", "response", "resp", "value", "result", "rating"}
_NOT_OUTCOME_WORDS = {"max", "possible", "time", "total"}
_BESIDE_A_SCORE_WORDS = set(
    """answer answers response resp option options choice key max maximum possible available of
    feedback comment comments status type""".split()  # noqa: SIM905
)
_GROUP_WORDS = {"group", "gender", "sex", "female", "male"}
_BACKGROUND_WORDS = set(
    """age attempt book booklet centre center class cohort country disability edu education ell
    esl ethnic ethnicity female form frl gender grade group iep lang language lep major male
    minority nationality occasion race region repeater school ses session sex site state study time
    visit wave weight year""".split()  # noqa: SIM905
)


def is_unnamed(name: str) -> bool:
    """Whether the name is empty, or one that a program made up, such as "Unnamed: 0"."""
    return not name or _MADE_UP_NAME.fullmatch(fold(name)) is not None


def is_numbered(name: str) -> bool:
    """Whether there is a digit anywhere in the name."""
    return any(character.isdigit() for character in name)


def numbers_in(name: str) -> tuple[int, ...]:
    """The numbers in a name, in order: (2, 10) for S2_Q10."""
    return tuple(map(int, re.findall(r"\d{1,9}", name)))


def template(name: str) -> str:
    """The folded name with 0 for every number: `q0_max` for both Q1_max and Q2_max."""
    return re.sub(r"\d+", "0", fold(name))


def shape(name: str) -> str:
    """The name with A or a for every letter and 0 for every number: `AA0` for MA1 and MB12."""
    return re.sub(r"\d+", "0", "".join(map(_shape_of_character, name)))


def named_as_id(name: str) -> bool:
    """Whether it is named as the ID of anything: a person, a school or a question."""
    return _has_word(name, _ID_WORDS) or fold(name) in _EXAMINEE_WORDS


def named_as_person(name: str) -> bool:
    """Whether it should differ for every examinee, as student_id does and school_id does not."""
    words = _words(name)
    return words.issubset(_PERSON_WORDS) and not words.issubset(_PERSON_QUALIFIERS)


def named_as_form(name: str) -> bool:
    """Whether it is named as a test form, such as "booklet" or "Key Version"."""
    return _is_only(name, _FORM_WORDS, _FORM_QUALIFIERS)


def named_as_cluster(name: str) -> bool:
    """Whether it is named as a school or the like, and not as its kind, as "school_type" is."""
    return _is_only(name, _CLUSTER_WORDS, _CLUSTER_QUALIFIERS)


def named_as_rater(name: str) -> bool:
    """Whether it could say who rated, as "St01_examiner" does and "examiner_score" does not."""
    return _has_word(name, RATER_WORDS) and not named_as_score(name)


def named_as_attempt(name: str) -> bool:
    """Whether it is named as an attempt's number, such as "Attempt no"."""
    return _is_only(name, _ATTEMPT_WORDS, _ATTEMPT_QUALIFIERS)


def named_as_item(name: str) -> bool:
    """Whether it could be the column of a long file that says which item a row is for."""
    return _is_only(name, _ITEM_WORDS, _ITEM_QUALIFIERS) and not is_numbered(name)


def named_as_outcome(name: str) -> bool:
    """Whether it could be the column of a long file that holds the response."""
    return (
        _has_word(name, _SCORE_WORDS | _OUTCOME_WORDS)
        and not _has_word(name, _NOT_OUTCOME_WORDS)
        and not is_numbered(name)
    )


def named_as_occasion(name: str) -> bool:
    """Whether it could say when a person was tested, such as "wave" or "school_year"."""
    return _has_word(name, _OCCASION_WORDS)


def named_as_background(name: str) -> bool:
    """Whether it describes the examinee, such as "age_group" or "What is your gender?"."""
    words = _words(name)
    if words and words.issubset(_BACKGROUND_WORDS):
        return True
    question = _QUESTION_ABOUT_ONESELF.search(fold(name))
    return question is not None and question["topic"] in _BACKGROUND_WORDS


def named_as_group(name: str) -> bool:
    """Whether it is named as the groups that are most often compared."""
    return not _GROUP_WORDS.isdisjoint(re.findall(r"\w+", fold(name).replace("_", " ")))


def named_as_quantity(name: str) -> bool:
    """Whether its numbers should be amounts, such as age or income, and not codes for groups."""
    return _has_word(name, _QUANTITY_WORDS)


def named_as_total(name: str) -> bool:
    """Whether it is named as a total, such as "math_total" or just "score"."""
    return _has_word(name, _TOTAL_WORDS) or fold(name) in _TOTAL_NAMES


def named_as_time(name: str) -> bool:
    """Whether it is named as a response time, such as "Q1_rt"."""
    return _has_word(name, _TIME_WORDS)


def named_as_score(name: str) -> bool:
    """Whether it has a word for points, in one of several languages."""
    return _has_word(name, _SCORE_WORDS)


def named_as_beside_a_score(name: str) -> bool:
    """Whether it is named as a question's answer, key, maximum, time or feedback."""
    return _has_word(name, _BESIDE_A_SCORE_WORDS | _TIME_WORDS)


def _has_word(name: str, vocabulary: set[str]) -> bool:
    return not _words(name).isdisjoint(vocabulary)


def _is_only(name: str, main_words: set[str], qualifiers: set[str]) -> bool:
    """Whether the name has one of the main words, and beside those nothing but qualifiers."""
    words = _words(name)
    return not words.isdisjoint(main_words) and words.issubset(main_words | qualifiers)


def _words(name: str) -> set[str]:
    """The words of a name, in lower case.

    A sentence has none, since "total" or "time" in a question says nothing about its column.
    """
    if _is_sentence(name):
        return set()
    return {word.casefold() for word in _WORD.findall(name)}


def _is_sentence(name: str) -> bool:
    spaces = name.count(" ")
    if not spaces:
        return False
    if name.endswith(("?", "!")):
        return True
    # A statement needs three words, because "Student No." is a name.
    if name.endswith(".") or name.startswith("I "):
        return spaces > 1
    return spaces > _MOST_SPACES_IN_A_NAME


def _shape_of_character(character: str) -> str:
    if character.isupper():
        return "A"
    return "a" if character.isalpha() else character
