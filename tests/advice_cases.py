"""For each place that gives advice, a file that draws it and what is true of that file.

A case is a function marked with `@case`, whose name is the id of its test. It runs in that test's
own folder, and saves any further files there.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import rdata

from helpers import (
    as_answers,
    item_names,
    make_exam,
    saved,
    simulated,
    symptom_scale,
    table,
    with_gaps,
)

KEY = "ABCDABCDAB"
OTHER_KEY = KEY[3:] + KEY[:3]
EXAM = make_exam((500, 400), shifts=[0.9], gap=0)
RATINGS = make_exam((500, 400), shifts=[0.9], gap=0, top=4)
ITEMS, ROW = item_names(EXAM), EXAM.index
RATINGS[ITEMS] += 1
ANSWERS, GAPS = as_answers(EXAM, KEY), with_gaps(EXAM, R=0.01, F=0.01)
BLANK, FEW = GAPS.isna(), ROW < 9
VERSION = np.where(ROW % 2, "Y", "X")
BY_FORM = (EXAM.assign(form=VERSION), {"form": "form"})
WITHOUT_Q10 = EXAM.drop(columns="q10")
WITH_IDS = EXAM.assign(student_id=ROW + 1000)
LONG = EXAM.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="score")
AS_LONG = "--long id,item,score"

CASES = []


class Case(NamedTuple):
    data: object  # a frame, the bytes of a file, or the name of a file that the case has saved
    options: str
    advice: str  # how the fix to follow begins
    truth: object = None  # a clean exam that must give the same deltas, or it and its options
    blanks: Mapping[str, str] = {}  # what only the user knows
    more: str = ""  # what the sentence asks for besides the fix
    result: str = "result.csv"  # where --all-items result.csv is then written


def case(make):
    CASES.append(make)
    return make


def true_table(truth):
    exam, options = truth if isinstance(truth, tuple) else (truth, {})
    return table(exam.infer_objects(), **options)


def put(frame, rows, column, value):
    return frame.assign(**{column: frame[column].astype(object).mask(rows, value)})


def key_rows(key, **columns):
    return pd.DataFrame({**columns, "item": ITEMS[: len(key)], "key": list(key)})


def key_file(key=KEY):
    return str(saved(key_rows(key), "key.csv"))


def two_sheets(frame, name):
    with pd.ExcelWriter(name) as book:
        frame.to_excel(book, sheet_name="spring", index=False)
        frame[::2].to_excel(book, sheet_name="autumn", index=False)
    return name


# Files


def in_cp1250():
    return EXAM.replace({"F": "Žofie"}).to_csv(index=False).encode("cp1250")


def score_strings():
    return EXAM[ITEMS].astype(str).sum(axis=1)


@case
def a_guessed_encoding():
    return Case(in_cp1250(), "", "--encoding", EXAM, {"NAME": "cp1250"})


@case
def a_wrong_encoding():
    return Case(in_cp1250(), "--encoding utf-8", "--encoding", EXAM, {"NAME": "cp1250"})


@case
def a_fixed_width_file():
    fixed = "\n".join(EXAM.group + score_strings()).encode()
    columns = {"id=1-5,gender=6,answers=7-46": "group=1,answers=2-11"}
    return Case(fixed, "", "--columns", EXAM, columns)


def winsteps_file():
    control = "; a test\n&INST\nNI = 10\n&END\nEND NAMES\n"
    return (control + "\n".join(score_strings() + " " + EXAM.group)).encode()


@case
def a_control_file_with_its_data():
    return Case(winsteps_file(), "", "--skip 5 --columns", EXAM)


@case
def a_control_section_above_the_fields():
    options = "--columns answers=1-10,group=12 --responses answers"
    return Case(winsteps_file(), options, "--skip", EXAM)


@case
def an_unusual_delimiter():
    return Case(
        EXAM.to_csv(index=False, sep="~").encode(), "", "--delimiter", EXAM, {"CHAR": "'~'"}
    )


@case
def no_header():
    no_names = EXAM.to_csv(index=False, header=False).encode()
    return Case(no_names, "", "--no-header", EXAM, more="-g V1")


@case
def two_objects_in_an_r_file():
    for_r = EXAM.astype(dict.fromkeys(ITEMS, float) | {"group": "category"})
    rdata.write_rda("two.rda", {"spring": for_r, "autumn": for_r[:400]})
    return Case("two.rda", "", "--sheet", EXAM, {"NAME": "spring"})


@case
def two_sheets_of_responses():
    return Case(two_sheets(EXAM, "two.xlsx"), "", "--sheet", EXAM, {"NAME": "spring"})


@case
def two_sheets_of_keys():
    two_sheets(key_rows(KEY), "keys.xlsx")
    return Case(ANSWERS, "--key keys.xlsx", "--key-sheet", EXAM, {"NAME": "spring"})


@case
def all_scores_in_one_column():
    packed = EXAM[["group"]].assign(marks=score_strings())
    return Case(packed, "", "--responses", EXAM, {"COL": "marks"})


@case
def items_named_like_background_columns():
    background = ["age", "sex", "year", "grade", "school", "region", "country", "gender"]
    named = EXAM.set_axis(["group", *background, "language", "class"], axis=1)
    return Case(named, "", "--items", EXAM, {"LIST": "age:class"})


@case
def a_covariate_that_behaves_like_an_item():
    tutored = EXAM.copy()
    tutored.insert(5, "tutored", tutored.pop("q10"))
    return Case(tutored, "", "--exclude", WITHOUT_Q10)


def tick_boxes():
    ticks = np.random.default_rng(0).integers(2, size=(len(EXAM), 4))
    return pd.DataFrame(ticks, columns=["car", "bike", "bus", "train"])


@case
def tick_boxes_that_are_items_after_all():
    return Case(EXAM.join(tick_boxes().add_prefix("owns_")), "", "--items")


@case
def columns_that_are_no_test():
    background = ["age", "sex", "year", "grade", "school", "region", "country", "gender"]
    named = EXAM.set_axis(["group", *background, "language", "class"], axis=1)
    return Case(named.join(tick_boxes()), "", "--items", EXAM, {"LIST": "age:class"})


@case
def columns_that_are_no_test_lead_to_the_sheet():
    data, _, _, truth, *_ = columns_that_are_no_test()
    saved(pd.DataFrame({"item": data.columns[1:], "use": [1] * 10 + [0] * 4}), "edited.csv")
    return Case(data, "", "--items SHEET", truth, {"items.csv": "edited.csv"})


@case
def columns_that_are_no_test_but_hold_scales():
    other = make_exam((500, 400), gap=0, seed=1).drop(columns="group").add_prefix("x")
    noise = np.random.default_rng(0).integers(1, 8, (len(EXAM), 3))
    survey = EXAM.join(other).assign(**{f"q{n + 11}": noise[:, n] + EXAM.q1 for n in range(3)})
    return Case(survey, "", "--scale")


@case
def option_numbers_that_cohere_under_no_key():
    guesses = np.random.default_rng(0).integers(1, 5, (len(EXAM), len(ITEMS)))
    guessed = EXAM.assign(**dict(zip(ITEMS, guesses.T, strict=True)))
    # Their total measures nothing under any key, so another score must match the examinees.
    graded, key = guessed.assign(grade=100 + ROW % 7), key_file("1234123412")
    return Case(graded, "", "--key", None, {"FILE": key}, more="--match-column grade")


@case
def points_for_speed():
    points = np.random.default_rng(0).integers(500, 1000, (len(EXAM), len(ITEMS)))
    return Case(EXAM.assign(**EXAM[ITEMS] * points), "", "--recode", EXAM)


# Layouts


def without_groups():
    """The responses, whose groups are in roster.csv under `pupil`."""
    roster = pd.DataFrame({"pupil": ROW + 1000, "seat": ROW + 5000, "group": EXAM.group})
    saved(roster, "roster.csv")
    return WITH_IDS.drop(columns="group")


@case
def a_long_file():
    return Case(LONG, "", "--long", EXAM)


@case
def a_long_file_with_a_comma_in_a_name():
    return Case(LONG.rename(columns={"score": "score, raw"}), "", "--long", EXAM)


@case
def a_long_file_with_two_attempts():
    return Case(pd.concat([LONG, LONG.assign(score=1)]), "", "--long", EXAM)


@case
def a_long_file_whose_names_say_nothing():
    unnamed = LONG.set_axis(["a", "group", "b", "c"], axis=1)
    return Case(unnamed, "", "--long", EXAM, {"PERSON,ITEM,SCORE": "a,b,c"})


@case
def the_first_attempt_in_a_long_file():
    return Case(pd.concat([LONG, LONG.assign(score=1)]), AS_LONG, "--attempt first", EXAM)


@case
def the_last_attempt_in_a_long_file():
    return Case(pd.concat([LONG.assign(score=1), LONG]), AS_LONG, "--attempt last", EXAM)


@case
def ids_that_start_again_in_each_wave():
    waves = pd.concat([LONG[LONG.id % 2 == wave].assign(wave=wave) for wave in (0, 1)])
    waves["id"] = waves.groupby(["wave", "group", "item"]).cumcount().astype(str) + waves.group
    return Case(waves, AS_LONG, "--long id+wave", EXAM)


def with_two_columns_of_marks():
    by_hand = LONG.item == "q3"
    marks = {"auto_score": LONG.score.mask(by_hand), "manual_score": LONG.score.where(by_hand)}
    return LONG.drop(columns="score").assign(**marks)


@case
def a_long_file_with_two_columns_of_marks():
    return Case(with_two_columns_of_marks(), "", "--long", EXAM)


@case
def one_of_two_columns_of_marks():
    return Case(with_two_columns_of_marks(), "--long id,item,auto_score", "--long", EXAM)


@case
def not_reached_in_a_shuffled_long_file():
    shuffled = LONG.sample(frac=1, random_state=0)
    return Case(shuffled, f"{AS_LONG} --not-reached wrong", "--not-r", EXAM)


@case
def repeated_ids():
    return Case(pd.concat([WITH_IDS, WITH_IDS[:99]]), "", "--id", EXAM)


@case
def attempts_of_ids_that_start_again_in_each_site():
    sites = EXAM.assign(id=ROW % 300, site=ROW // 300)
    return Case(sites, "--id id --attempt first", "--id site+id", EXAM)


@case
def the_same_people_in_two_waves():
    waves = pd.concat([WITH_IDS.assign(wave=wave) for wave in ("pre", "post")])
    return Case(waves, "", "--cluster")


@case
def a_file_for_each_group():
    saved(EXAM[EXAM.group == "F"], "girls.csv")
    return Case(EXAM[EXAM.group == "R"], "", "--pool", EXAM, more="girls.csv")


@case
def a_group_of_ticks_and_blanks():
    return Case(EXAM.replace({"R": None, "F": "Yes"}), "", "--recode", EXAM)


@case
def too_few_clusters_are_not_used():
    return Case(EXAM.assign(unit=ROW % 2), "--cluster unit --items q*", "--cluster none", EXAM)


@case
def groups_in_another_file():
    blanks = {"FILE": "roster.csv", "COL": "student_id=pupil"}
    return Case(without_groups(), "", "--roster", EXAM, blanks)


@case
def a_roster_that_names_its_ids_otherwise():
    options = "--roster roster.csv --id student_id"
    return Case(without_groups(), options, "--id", EXAM, {"ROSTER_COL": "pupil"})


@case
def a_roster_joined_on_the_wrong_column():
    options = "--roster roster.csv --id student_id=seat"
    return Case(without_groups(), options, "--id", EXAM, {"COL=ROSTER_COL": "student_id=pupil"})


@case
def sittings_that_label_the_groups_differently():
    saved(EXAM[1::2].replace({"R": "boy", "F": "girl"}), "relabelled.csv")
    return Case(
        EXAM[::2], "relabelled.csv --pool", "--recode", BY_FORM, {"FROM=TO": "boy=R,girl=F"}
    )


@case
def one_output_for_several_files():
    saved(EXAM, "second.csv")
    return Case(
        EXAM, "second.csv", "--output-dir", EXAM, {"DIR": "out"}, result="out/exam_result.csv"
    )


# Groups and the sample


@case
def a_group_labelled_na():
    three = put(EXAM, (EXAM.group == "R") & (ROW < 150), "group", "NA")
    return Case(three, "", "--focal", three.replace({"NA": "G"}))


@case
def a_missing_code_as_a_group():
    return Case(put(EXAM, ROW < 60, "group", 99), "--na 99", "--recode", EXAM[60:])


@case
def one_small_group():
    return Case(put(EXAM, ROW < 8, "group", "G"), "", "--min-group")


@case
def no_focal_group_is_large_enough():
    return Case(EXAM, "--min-group 450", "--min-group", EXAM)


@case
def age_as_the_group():
    ages = EXAM.assign(age=np.where(EXAM.group == "R", 20, 30) + ROW % 5).drop(columns="group")
    return Case(ages, "--group age", "--continuous")


@case
def a_group_column_with_too_many_values():
    income = pd.concat([EXAM] * 2).assign(income=lambda rows: np.arange(len(rows)) * 7.5)
    bands = {"..A=low,B..=high": "..5000=low,5000.1..=high"}
    return Case(income.drop(columns="group"), "-g income", "--recode", None, bands)


@case
def counts_given_as_weights():
    patterns = EXAM.value_counts().rename("n").reset_index()
    return Case(patterns, "--weights n", "--counts", EXAM)


@case
def weights_that_are_not_used():
    return Case(EXAM.assign(studwgt=1 + ROW % 70 / 30), "", "--weights studwgt")


@case
def weights_without_clusters():
    schools = EXAM.assign(weight=1 + ROW % 7 / 3, school=ROW % 40)
    return Case(schools, "--weights weight --items q*", "--cluster", None, {"COL": "school"})


@case
def clusters_numbered_within_strata():
    survey = EXAM.assign(stratum=ROW % 15, unit=ROW // 15 % 2)
    return Case(survey, "--cluster unit --items q*", "--cluster", EXAM, {"COL": "stratum"})


@case
def a_reference_with_dif_of_its_own():
    others = " ".join(f"-g C{number}:500" for number in range(9))
    survey = simulated(f"-g R:600 {others} --items 15").drop(columns="id")
    is_failed = (survey.group == "R") & (survey.index % 2 == 0)
    return Case(put(survey, is_failed, "Q03", 0), "--reference R", "--against rest")


@case
def logistic_regression_on_a_skewed_scale():
    options = "--tests logistic --flag-on logistic --items q*"
    return Case(symptom_scale(1000, gap=0.5, severity=1.2), options, "--tests olr --flag-on olr")


# Keys


def option_numbers():
    return as_answers(EXAM, "1234123412", "1234")


def two_versions():
    """Answers to forms X and Y, which have different keys."""
    other_answers = as_answers(EXAM, OTHER_KEY)
    return ANSWERS.where(pd.Series(VERSION == "X"), other_answers).assign(version=VERSION)


def keys_by_form():
    return pd.concat([key_rows(KEY, form="X"), key_rows(OTHER_KEY, form="Y")])


@case
def letters_without_a_key():
    return Case(ANSWERS, "", "--key", EXAM, {"FILE": key_file()})


@case
def letters_in_named_items_without_a_key():
    return Case(ANSWERS, "--items q*", "--key", EXAM, {"FILE": key_file()})


@case
def option_numbers_without_a_key():
    return Case(option_numbers(), "", "--key", EXAM, {"FILE": key_file("1234123412")})


@case
def phrases_without_a_key():
    phrases = EXAM.replace({0: "not so", 1: "yes"})
    return Case(phrases, "", "--key", EXAM, {"FILE": key_file(["yes"] * 10)})


@case
def ratings_in_words():
    scale = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    return Case(RATINGS.replace(dict(enumerate(scale, 1))), "", "--recode", RATINGS)


@case
def ratings_in_words_under_names_with_commas():
    words = ratings_in_words().data.rename(columns={item: f"Lately, {item}" for item in ITEMS})
    return Case(words, "", "--recode", RATINGS)


@case
def a_key_that_lacks_an_item():
    return Case(ANSWERS, f"--key {key_file(KEY[:9])}", "--exclude", WITHOUT_Q10)


@case
def a_key_that_names_a_distractor():
    return Case(ANSWERS, f"--key {KEY[:9]}A", "--exclude", WITHOUT_Q10)


@case
def a_key_that_nobody_chose():
    return Case(ANSWERS, f"--key {KEY[:9]}E", "--exclude", WITHOUT_Q10)


@case
def one_key_for_two_forms():
    saved(keys_by_form(), "keys.csv")
    options = f"--key {key_file()} --purify none"
    return Case(two_versions(), options, "--key", None, {"FILE": "keys.csv"})


@case
def keys_by_form_without_the_form_column():
    saved(keys_by_form(), "keys.csv")
    return Case(two_versions(), "--key keys.csv", "--form", BY_FORM, {"COL": "version"})


@case
def keys_by_a_column_not_named_as_a_form():
    saved(keys_by_form().rename(columns={"form": "sheet"}), "keys.csv")
    answers = two_versions().rename(columns={"version": "sheet"})
    return Case(answers, "--key keys.csv", "--form", BY_FORM)


@case
def the_key_of_one_form_lacks_an_item():
    saved(keys_by_form()[:-1], "keys.csv")
    return Case(two_versions(), "--key keys.csv --form version", "--exclude")


@case
def two_key_rows_in_the_data():
    answers = two_versions()
    keys = pd.DataFrame(
        [["KEY", None, *KEY, "X"], ["KEY", None, *OTHER_KEY, "Y"]], columns=["id", *answers]
    )
    return Case(
        pd.concat([keys, answers.assign(id=ROW)]), "", "--form", BY_FORM, {"COL": "version"}
    )


@case
def a_nine_among_letters_as_missing():
    return Case(ANSWERS.mask(BLANK, "9"), f"--key {key_file()}", "--na 9", GAPS)


@case
def a_nine_among_letters_as_wrong():
    answers = ANSWERS.mask(BLANK, "9")
    return Case(answers, f"--key {key_file()}", "--na 9 --missing wrong", GAPS.fillna(0))


@case
def a_stray_mark_among_letters():
    return Case(ANSWERS.mask(BLANK, "#"), f"--key {key_file()}", "--na", GAPS)


@case
def a_rare_number_among_option_numbers():
    return Case(option_numbers().mask(BLANK, "6"), f"--key {key_file('1234123412')}", "--na", GAPS)


# Scores


def q3_worded_in_reverse():
    return RATINGS.assign(q3=6 - RATINGS.q3)


def with_grades(code):
    """An external criterion, `grade`, in which a few examinees have this code."""
    return put(EXAM.assign(grade=EXAM[ITEMS].sum(axis=1) + ROW % 3), FEW, "grade", code)


@case
def a_nine_as_a_missing_code():
    return Case(EXAM.mask(BLANK, 9), "", "--na", GAPS)


@case
def a_nine_as_a_score():
    return Case(put(EXAM, FEW, "q3", 9), "", "--allow-score")


@case
def a_lone_odd_score():
    return Case(put(EXAM, ROW == 0, "q3", 2), "", "--allow-score")


@case
def a_word_among_scores_as_missing():
    return Case(put(EXAM, FEW, "q3", "absent"), "", "--na", put(EXAM, FEW, "q3", np.nan))


@case
def a_letter_among_scores_as_wrong():
    return Case(put(EXAM, FEW, "q3", "x"), "", "--recode", put(EXAM, FEW, "q3", 0), {"SCORE": "0"})


@case
def a_rare_zero_as_missing():
    return Case(RATINGS.mask(BLANK, 0), "", "--na 0", RATINGS.mask(BLANK))


@case
def a_rare_zero_as_a_score():
    return Case(RATINGS.mask(BLANK, 0), "", "--allow-score 0")


@case
def row_numbers_named_as_an_item():
    return Case(EXAM.assign(q10=ROW), "--items q*", "--exclude", WITHOUT_Q10)


@case
def an_item_with_too_wide_a_range():
    wide = EXAM.assign(q10=ROW % 100 * 3 + 1)
    return Case(wide, "--items q* --allow-score 298", "--exclude", WITHOUT_Q10)


@case
def one_value_that_widens_an_item_too_far():
    lone = put(EXAM.assign(q10=EXAM.q10 * 100), ROW == 0, "q10", 260)
    return Case(lone, "--items q* --allow-score 260 --allow-score 100", "--na")


@case
def a_missing_code_that_is_a_score_of_an_essay():
    essay = EXAM.assign(q11=np.clip(EXAM[ITEMS].sum(axis=1) + ROW % 3 - 1, 0, 10))
    return Case(put(essay, FEW, "q1", 9), "--na 9", "--recode", put(essay, FEW, "q1", np.nan))


@case
def two_digit_codes():
    return Case(EXAM.replace({0: 70, 1: 10}).mask(BLANK, 79), "", "--recode", GAPS.fillna(0))


@case
def a_copied_item():
    return Case(EXAM.assign(q11=EXAM.q4), "", "--exclude", EXAM)


@case
def reverse_wording_is_reversed():
    return Case(q3_worded_in_reverse(), "", "--reverse", RATINGS)


@case
def a_miskeyed_item_is_left_out():
    return Case(EXAM.assign(q3=1 - EXAM.q3), "", "--exclude", EXAM.drop(columns="q3"))


@case
def a_miskeyed_item_is_reversed():
    return Case(EXAM.assign(q3=1 - EXAM.q3), "", "--reverse", EXAM)


@case
def one_of_two_reversals_is_needless():
    return Case(q3_worded_in_reverse(), "--reverse q3,q4", "--reverse q3", RATINGS)


@case
def the_only_reversal_is_needless():
    return Case(RATINGS, "--reverse q4", "--reverse", RATINGS)


@case
def a_code_in_the_criterion_as_missing():
    truth = (with_grades(np.nan), {"match_column": "grade"})
    return Case(with_grades(999), "--match-column grade", "--na", truth)


@case
def a_code_in_the_criterion_as_a_score():
    return Case(with_grades(999), "--match-column grade", "--allow-score")


@case
def unrelated_subtests():
    subtests = simulated("-g R:600 -g F:600 --items 24 --subtests 2:0")
    return Case(subtests, "", "--scale", (subtests, {"scale": ["Q01:Q12", "Q13:Q24"]}))


@case
def a_subtest_that_leans():
    subtests = simulated("-g R:900 -g F:900:0/-0.6 --items 24 --subtests 2:0.6")
    return Case(subtests, "", "--scale", (subtests, {"scale": ["Q01:Q12", "Q13:Q24"]}))


@case
def shuffled_versions_that_are_scored():
    exam = EXAM.assign(version=VERSION)
    exam.loc[VERSION == "Y", ITEMS] = exam.loc[VERSION == "Y", ITEMS[::-1]].to_numpy()
    position = {"X": range(1, 11), "Y": range(10, 0, -1)}
    saved(
        pd.concat(key_rows("1" * 10, form=form, position=position[form]) for form in "XY"), "k.csv"
    )
    return Case(exam, "--form version", "--key", BY_FORM, {"FILE": "k.csv"})


@case
def a_code_in_one_item_that_is_a_score_of_another():
    essay = EXAM.assign(q11=np.clip(EXAM[ITEMS].sum(axis=1) + ROW % 3 - 1, 0, 10))
    coded = put(put(essay, FEW, "q1", 9), FEW, "q2", 99)
    truth = put(put(essay, FEW, "q1", np.nan), FEW, "q2", np.nan)
    return Case(coded, "", "--na 99 --recode q1:9=NA", truth)


@case
def a_penalty_beside_a_missing_code():
    penalised = EXAM.replace({0: -1})
    return Case(
        put(penalised, FEW, "q2", 99), "", "--na 99 --allow-score", put(EXAM, FEW, "q2", np.nan)
    )


@case
def a_word_and_a_number_as_missing():
    coded = put(put(EXAM, FEW, "q3", "absent"), FEW, "q4", 99)
    return Case(
        coded, "", "--na absent --na 99", put(put(EXAM, FEW, "q3", np.nan), FEW, "q4", np.nan)
    )


# Matching


def booklets(not_in_x, not_in_y):
    exam = EXAM.assign(version=VERSION)
    exam.loc[VERSION == "X", not_in_x] = exam.loc[VERSION == "Y", not_in_y] = np.nan
    return exam


@case
def booklets_scored_as_wrong_are_equated():
    exam = booklets(ITEMS[-3:], ITEMS[1:4])
    return Case(exam, "--missing wrong", "--missing", exam)


@case
def booklets_scored_as_wrong_get_their_form():
    exam = booklets(ITEMS[-3:], ITEMS[1:4])
    truth = (exam, {"form": "version", "missing": "wrong"})
    return Case(exam, "--missing wrong", "--form", truth, {"COL": "version"})


@case
def listwise_deletion_leaves_nobody():
    holed = EXAM.mask(np.c_[ROW % 10 + 1] == np.arange(11))
    return Case(holed, "--missing listwise", "--missing", holed)


@case
def uneven_omissions_are_excluded():
    uneven = with_gaps(EXAM, R=0.01, F=0.2)
    return Case(uneven, "--missing exclude", "--missing", uneven)


@case
def booklets_with_no_item_in_common():
    exam = booklets(ITEMS[5:], ITEMS[:5])
    return Case(exam, "", "--form", (exam, {"form": "version"}), {"COL": "version"})


@case
def matching_on_the_rest_score():
    return Case(EXAM, "--match rest", "--match", EXAM)


@case
def too_few_to_estimate_weights_match_plainly():
    return Case(EXAM, "--match weighted", "--match", EXAM)


@case
def too_few_to_estimate_weights_are_given_them():
    saved(pd.DataFrame({"item": ITEMS, "weight": 1}), "weights.csv")
    return Case(EXAM, "--match weighted", "--item-weights", None, {"FILE": "weights.csv"})


@case
def item_weights_without_weighted_matching():
    saved(pd.DataFrame({"item": ITEMS, "weight": 1}), "weights.csv")
    return Case(EXAM, "--item-weights weights.csv", "--match weighted")


@case
def decisions_in_the_workbook_that_is_replaced():
    pd.DataFrame({"item": ["q1"], "decision": "keep"}).to_excel(
        "r.xlsx", sheet_name="Review", index=False
    )
    return Case(EXAM, "-o r.xlsx", "--decisions", EXAM)


@case
def a_measurement_cut_in_two():
    exam = EXAM.assign(age=20 + ROW % 12)
    halves = exam.assign(group=np.where(exam.age < 26, "low", "high")).drop(columns="age")
    return Case(exam, "-g age", "--recode", halves)


@case
def an_age_of_zero():
    exam = put(EXAM.assign(age=18 + ROW % 50), ROW < 5, "age", 0)
    return Case(exam, "--continuous age", "--recode")


@case
def a_word_in_a_measurement():
    exam = put(EXAM.assign(age=18 + ROW % 50), ROW < 5, "age", "refused")
    return Case(exam, "--continuous age", "--recode")


@case
def a_measurement_with_a_thin_end():
    exam = EXAM.assign(age=np.where(ROW < 12, 40, 20))
    return Case(exam, "--continuous age", "--min-group")


@case
def purification_by_a_test_that_cannot_run():
    exam = EXAM.assign(site=VERSION)
    return Case(exam, "--control site --purify-on lrt", "--purify-on")


@case
def dif_in_half_of_the_items():
    halves = make_exam((900, 900), 12, shifts=[1.5] * 3 + [-1.5] * 3, gap=0)
    return Case(halves, "", "--anchor", None, {"LIST": "q7:q12"})


@case
def dif_in_other_items_for_each_group():
    four = make_exam((900,) * 4, 12, gap=0)
    for index, name in enumerate(item_names(four)[:9]):
        four[name] *= (four.group != "FGH"[index // 3]) | (four.index % 2)
    return Case(four, "--reference R --flag-on gmh", "--anchor", None, {"LIST": "q10:q12"})


@case
def points_that_give_everyone_their_own_total():
    exam = make_exam((22, 22), 8, gap=0)
    exam[item_names(exam)] *= [1, 2, 4, 8, 16, 32, 64, 127]
    options = "--items q* --allow-score 64 --allow-score 127 --purify none --match total"
    return Case(exam, options, "--match")


@case
def too_many_bins():
    fine = EXAM.assign(grade=EXAM[ITEMS].sum(axis=1) + ROW / 1000)
    return Case(fine, "--match-column grade --bins 900", "--bins")


@case
def groups_with_raters_of_their_own():
    return Case(LONG.assign(rater=LONG.group), AS_LONG, "--rater none", EXAM)


@case
def a_rater_whose_name_fits_no_score():
    exam = EXAM.assign(q90_rater="north", q91_rater="south")
    return Case(exam, "--rater *_rater", "--rater none", EXAM)


@case
def more_raters_than_the_limit():
    return Case(LONG.assign(who=np.arange(len(LONG))), f"{AS_LONG} --rater who", "--rater", EXAM)
