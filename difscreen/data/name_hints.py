"""What a column's name suggests about its content.

Most hints split the name into words (`studentID` has "student" and "id") and look them up in the
lists below. They are only hints, which the callers weigh with what the cells hold.
"""

import re
from collections.abc import Callable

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

RATER_WORDS = set(
    """rater examiner marker assessor grader scorer prüfer pruefer bewerter korrektor correcteur
    examinateur évaluateur evaluador examinador beoordelaar""".split()  # noqa: SIM905
)
_EXAMINEES = "person student examinee candidate pupil respondent"
_GROUP_WORDS = {"group", "gender", "sex", "female", "male"}
# These mean a total only as the whole name, since "Q1 score" is an item.
_TOTAL_NAMES = {"score", "scores", "points", "raw"}

Hint = Callable[[str], bool]  # whether a name suggests something


def _any_of(words: str) -> Hint:
    """The name has one of these words."""
    vocabulary = set(words.split())
    return lambda name: not _words(name).isdisjoint(vocabulary)


def _only(words: str, beside: str = "") -> Hint:
    """The name has one of these words, and no others but those that may stand `beside` them."""
    has_one, allowed = _any_of(words), {*words.split(), *beside.split()}
    return lambda name: has_one(name) and _words(name) <= allowed


# It should differ for every examinee, as student_id does and school_id does not.
named_as_person = _only(
    f"""{_EXAMINEES} id uid sid pid user username email mail login stud idstud studentid userid
    personid taker participant subject learner matrikelnummer""",
    beside="address number no nr sis external test e",
)
named_as_form = _only("form version booklet book idbook variant", beside="id test key exam no")
# A school or the like, and not its kind, as school_type is.
named_as_cluster = _only(
    """school idschool schoolid class idclass classid classroom teacher circuit site centre center
    campus clinic hospital cluster psu""",
    beside="id no nr number name code test exam quiz",
)
named_as_attempt = _only(
    "attempt try versuch intento tentative tentativo poging", beside="no nr number num"
)
named_as_occasion = _any_of("wave time timepoint occasion visit year term")
# Its numbers are amounts, and not codes for groups.
named_as_quantity = _any_of("age alter edad income score gpa hisei months years")
named_as_time = _any_of("time rt sec secs seconds ms duration latency")  # of a response
named_as_score = _any_of(
    """score scores scored point points pts mark marks earned credit grade punkte puntos pontos
    punti punten punkty poäng puntuación pontuação punteggio баллы"""
)
_is_about_a_question = _any_of(
    """answer answers response resp option options choice key max maximum possible available of
    feedback comment comments status type"""
)
_is_an_id = _any_of("id uid index idx")
_is_an_item = _only(
    "item itemid question q task variable problem exercise",
    beside="id no nr number name code label",
)
_is_an_outcome = _any_of("correct response resp value result rating")
_is_no_outcome = _any_of("max possible time total")
_is_a_total = _any_of("total totals tot sum subtotal sumscore totalscore rawscore")
_is_background = _only(
    """age attempt book booklet centre center class cohort country disability edu education ell
    esl ethnic ethnicity female form frl gender grade group iep lang language lep major male
    minority nationality occasion race region repeater school ses session sex site state study time
    visit wave weight year"""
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
    return _is_an_id(name) or fold(name) in _EXAMINEES.split()


def named_as_rater(name: str) -> bool:
    """Whether it could say who rated, as "St01_examiner" does and "examiner_score" does not."""
    return not _words(name).isdisjoint(RATER_WORDS) and not named_as_score(name)


def named_as_item(name: str) -> bool:
    """Whether it could be the column of a long file that says which item a row is for."""
    return _is_an_item(name) and not is_numbered(name)


def named_as_outcome(name: str) -> bool:
    """Whether it could be the column of a long file that holds the response."""
    is_named_so = named_as_score(name) or _is_an_outcome(name)
    return is_named_so and not (_is_no_outcome(name) or is_numbered(name))


def named_as_background(name: str) -> bool:
    """Whether it describes the examinee, such as "age_group" or "What is your gender?"."""
    question = _QUESTION_ABOUT_ONESELF.search(fold(name))
    return _is_background(name) or (question is not None and _is_background(question["topic"]))


def named_as_group(name: str) -> bool:
    """Whether it is named as the groups that are most often compared."""
    return not _GROUP_WORDS.isdisjoint(re.findall(r"\w+", fold(name).replace("_", " ")))


def named_as_total(name: str) -> bool:
    """Whether it is named as a total, such as "math_total" or just "score"."""
    return _is_a_total(name) or fold(name) in _TOTAL_NAMES


def named_as_beside_a_score(name: str) -> bool:
    """Whether it is named as a question's answer, key, maximum, time or feedback."""
    return _is_about_a_question(name) or named_as_time(name)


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
