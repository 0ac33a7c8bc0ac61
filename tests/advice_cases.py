"""For each place that gives advice, a file that draws it and what is true of that file."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import rdata

from helpers import as_answers, item_names, make_exam, saved, simulated, table, with_gaps

KEY = "ABCDABCDAB"
EXAM = make_exam((500, 400), shifts=[0.9], gap=0)
RATINGS = make_exam((500, 400), shifts=[0.9], gap=0, top=4)
ITEMS, ROW = item_names(EXAM), EXAM.index
RATINGS[ITEMS] += 1
ANSWERS, GAPS = as_answers(EXAM, KEY), with_gaps(EXAM, R=0.01, F=0.01)
VERSION = np.where(ROW % 2, "Y", "X")
LONG = EXAM.reset_index(names="id").melt(["id", "group"], var_name="item", value_name="score")


class Case(NamedTuple):
    data: object  # a frame, the bytes of a file, or the name of one of `write_files`
    options: str
    advice: str  # how the fix to follow begins
    truth: object = None  # a clean exam that must give the same deltas, or it and its options
    blanks: Mapping[str, str] = {}  # what only the user knows
    more: str = ""  # what the sentence asks for besides the fix


def put(frame, rows, column, value):
    return frame.assign(**{column: frame[column].astype(object).mask(rows, value)})


def key_rows(key, **columns):
    return pd.DataFrame({**columns, "item": ITEMS[: len(key)], "key": list(key)})


def write_files():
    other = KEY[3:] + KEY[:3]
    saved(key_rows(KEY), "key.csv")
    saved(key_rows(KEY[:9]), "short_key.csv")
    saved(key_rows(KEY.translate(str.maketrans("ABCD", "1234"))), "digits.csv")
    saved(key_rows(["yes"] * 10), "yes.csv")
    by_form = pd.concat([key_rows(KEY, form="X"), key_rows(other, form="Y")])
    saved(by_form, "keys.csv")
    saved(by_form[:-1], "holed_keys.csv")
    saved(by_form.rename(columns={"form": "sheet"}), "unnamed_keys.csv")
    saved(pd.DataFrame({"item": ITEMS, "weight": 1}), "weights.csv")
    saved(
        pd.DataFrame({"pupil": ROW + 1000, "seat": ROW + 5000, "group": EXAM.group}), "roster.csv"
    )
    saved(EXAM[1::2].replace({"R": "boy", "F": "girl"}), "relabelled.csv")
    for_r = EXAM.astype(dict.fromkeys(ITEMS, float) | {"group": "category"})
    rdata.write_rda("two.rda", {"spring": for_r, "autumn": for_r[:400]})
    for name, frame in (("two.xlsx", EXAM), ("keys.xlsx", key_rows(KEY))):
        with pd.ExcelWriter(name) as book:
            frame.to_excel(book, sheet_name="spring", index=False)
            frame[::2].to_excel(book, sheet_name="autumn", index=False)


def _of_files():
    text = EXAM.replace({"F": "Žofie"}).to_csv(index=False).encode("cp1250")
    strings = EXAM[ITEMS].astype(str).sum(axis=1)
    columns = {"id=1-5,gender=6,answers=7-46": "group=1,answers=2-11"}
    no_names = EXAM.to_csv(index=False, header=False).encode()
    yield Case(text, "", "--encoding", EXAM, {"NAME": "cp1250"})
    yield Case(text, "--encoding utf-8", "--encoding", EXAM, {"NAME": "cp1250"})
    fixed = "\n".join(EXAM.group + strings).encode()
    yield Case(fixed, "", "--columns", EXAM, columns, "--responses answers")
    tilde = EXAM.to_csv(index=False, sep="~").encode()
    yield Case(tilde, "", "--delimiter", EXAM, {"CHAR": "~"})
    yield Case(no_names, "", "--no-header", EXAM, more="-g V1")
    yield Case("two.rda", "", "--sheet", EXAM, {"NAME": "spring"})
    yield Case("two.xlsx", "", "--sheet", EXAM, {"NAME": "spring"})
    yield Case(ANSWERS, "--key keys.xlsx", "--key-sheet", EXAM, {"NAME": "spring"})
    packed = EXAM[["group"]].assign(marks="x" + strings).replace("x", "", regex=True)
    yield Case(packed, "", "--responses", EXAM, {"COL": "marks"})
    background = ["age", "sex", "year", "grade", "school", "region", "country", "gender"]
    named = EXAM.set_axis(["group", *background, "language", "class"], axis=1)
    yield Case(named, "", "--items", EXAM, {"LIST": "age:class"})


def _of_layouts():
    unnamed = LONG.set_axis(["a", "group", "b", "c"], axis=1)
    again = LONG.assign(score=1)
    waves = pd.concat([LONG[LONG.id % 2 == wave].assign(wave=wave) for wave in (0, 1)])
    waves["id"] = waves.groupby(["wave", "group", "item"]).cumcount().astype(str) + waves.group
    long = "--long id,item,score"
    yield Case(LONG, "", "--long", EXAM)
    yield Case(pd.concat([LONG, again]), "", "--long", EXAM)
    yield Case(unnamed, "", "--long", EXAM, {"PERSON,ITEM,SCORE": "a,b,c"})
    yield Case(pd.concat([LONG, again]), long, "--attempt first", EXAM)
    yield Case(pd.concat([again, LONG]), long, "--attempt last", EXAM)
    yield Case(waves, long, "--long id+wave", EXAM)
    yield Case(LONG.sample(frac=1, random_state=0), long + " --not-reached wrong", "--not-r", EXAM)
    named = EXAM.assign(student_id=ROW + 1000)
    yield Case(pd.concat([named, named[:99]]), "", "--id", EXAM)
    bare, roster = named.drop(columns="group"), "--roster roster.csv --id student_id"
    yield Case(bare, "", "--roster", EXAM, {"FILE": "roster.csv", "COL": "student_id=pupil"})
    yield Case(bare, roster, "--id", EXAM, {"ROSTER_COL": "pupil"})
    yield Case(bare, roster + "=seat", "--id", EXAM, {"COL=ROSTER_COL": "student_id=pupil"})
    pooled = (EXAM.assign(form=VERSION), {"form": "form"})
    yield Case(EXAM[::2], "relabelled.csv --pool", "--recode", pooled, {"FROM=TO": "boy=R,girl=F"})


def _of_groups():
    odd = ROW < 8
    three = put(EXAM, (EXAM.group == "R") & (ROW < 150), "group", "NA")
    yield Case(three, "", "--focal", three.replace({"NA": "G"}))
    yield Case(put(EXAM, odd, "group", "G"), "", "--min-group")
    yield Case(EXAM, "--min-group 450", "--min-group", EXAM)
    ages = EXAM.assign(age=np.where(EXAM.group == "R", 20, 30) + ROW % 5).drop(columns="group")
    yield Case(ages, "-g age", "--recode", EXAM)
    income = pd.concat([EXAM] * 2).assign(income=lambda rows: np.arange(len(rows)) * 7.5)
    bands = {"..A=low,B..=high": "..5000=low,5000.1..=high"}
    yield Case(income.drop(columns="group"), "-g income", "--recode", None, bands)
    patterns = EXAM.value_counts().rename("n").reset_index()
    yield Case(patterns, "--weights n", "--counts", EXAM)
    schools = EXAM.assign(weight=1 + ROW % 7 / 3, school=ROW % 40)
    yield Case(schools, "--weights weight --items q*", "--cluster", None, {"COL": "school"})


def _of_keys():
    keyed, key_file = "--key key.csv", {"FILE": "key.csv"}
    numbers = as_answers(EXAM, "1234123412", "1234")
    turned = as_answers(EXAM, KEY[3:] + KEY[:3])
    forms = ANSWERS.where(pd.Series(VERSION == "X"), turned).assign(version=VERSION)
    by_form, version = (EXAM.assign(form=VERSION), {"form": "form"}), {"COL": "version"}
    yield Case(ANSWERS, "", "--key", EXAM, key_file)
    yield Case(ANSWERS, "--items q*", "--key", EXAM, key_file)
    yield Case(numbers, "", "--key", EXAM, {"FILE": "digits.csv"})
    phrases = EXAM.replace({0: "not so", 1: "yes"})
    yield Case(phrases, "", "--key", EXAM, {"FILE": "yes.csv"})
    scale = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
    yield Case(RATINGS.replace(dict(enumerate(scale, 1))), "", "--recode", RATINGS)
    yield Case(ANSWERS, "--key short_key.csv", "--exclude", EXAM.drop(columns="q10"))
    yield Case(ANSWERS, f"--key {KEY[:9]}A", "--exclude", EXAM.drop(columns="q10"))
    yield Case(ANSWERS, f"--key {KEY[:9]}E", "--exclude", EXAM.drop(columns="q10"))
    yield Case(forms, f"{keyed} --purify none", "--key", None, {"FILE": "keys.csv"})
    yield Case(forms, "--key keys.csv", "--form", by_form, version)
    yield Case(
        forms.rename(columns={"version": "sheet"}), "--key unnamed_keys.csv", "--form", by_form
    )
    yield Case(forms, "--key holed_keys.csv --form version", "--exclude")
    rows = pd.DataFrame(
        [["KEY", None, *KEY, "X"], ["KEY", None, *KEY[3:], *KEY[:3], "Y"]], columns=["id", *forms]
    )
    yield Case(pd.concat([rows, forms.assign(id=ROW)]), "", "--form", by_form, version)
    blank = GAPS[ITEMS].isna().reindex(columns=EXAM.columns, fill_value=False)
    yield Case(ANSWERS.mask(blank, "9"), keyed, "--na 9", GAPS)
    yield Case(ANSWERS.mask(blank, "9"), keyed, "--na 9 --missing wrong", GAPS.fillna(0))
    yield Case(ANSWERS.mask(blank, "#"), keyed, "--na", GAPS)
    yield Case(numbers.mask(blank, "6"), "--key digits.csv", "--na", GAPS)


def _of_scores():
    blank, few = GAPS.isna(), ROW < 9
    without = EXAM.drop(columns="q10")
    yield Case(EXAM.mask(blank, 9), "", "--na", GAPS)
    yield Case(put(EXAM, few, "q3", 9), "", "--allow-score")
    yield Case(put(EXAM, ROW == 0, "q3", 2), "", "--allow-score")
    yield Case(put(EXAM, few, "q3", "absent"), "", "--na", put(EXAM, few, "q3", np.nan))
    yield Case(put(EXAM, few, "q3", "x"), "", "--recode", put(EXAM, few, "q3", 0), {"SCORE": "0"})
    yield Case(RATINGS.mask(blank, 0), "", "--na 0", RATINGS.mask(blank))
    yield Case(RATINGS.mask(blank, 0), "", "--allow-score 0")
    yield Case(EXAM.assign(q10=ROW), "--items q*", "--exclude", without)
    wide = EXAM.assign(q10=ROW % 100 * 3 + 1)
    yield Case(wide, "--items q* --allow-score 298", "--exclude", without)
    lone = put(EXAM.assign(q10=EXAM.q10 * 100), ROW == 0, "q10", 260)
    yield Case(lone, "--items q* --allow-score 260 --allow-score 100", "--na")
    essay = EXAM.assign(q11=np.clip(EXAM[ITEMS].sum(axis=1) + ROW % 3 - 1, 0, 10))
    yield Case(put(essay, few, "q1", 9), "--na 9", "--recode", put(essay, few, "q1", np.nan))
    yield Case(EXAM.replace({0: 70, 1: 10}).mask(blank, 79), "", "--recode", GAPS.fillna(0))
    yield Case(EXAM.assign(q11=EXAM.q4), "", "--exclude", EXAM)
    mirrored = RATINGS.assign(q3=6 - RATINGS.q3)
    yield Case(mirrored, "", "--reverse", RATINGS)
    yield Case(mirrored, "", "--exclude", RATINGS.drop(columns="q3"))
    yield Case(mirrored, "--reverse q3,q4", "--reverse q3", RATINGS)
    yield Case(RATINGS, "--reverse q4", "--reverse", RATINGS)
    marks = EXAM.assign(grade=EXAM[ITEMS].sum(axis=1) + ROW % 3)
    graded = (put(marks, few, "grade", np.nan), {"match_column": "grade"})
    yield Case(put(marks, few, "grade", 999), "--match-column grade", "--na", graded)
    yield Case(put(marks, few, "grade", 999), "--match-column grade", "--allow-score")
    subtests = simulated("-g R:600 -g F:600 --items 24 --subtests 2:0")
    yield Case(subtests, "", "--scale", (subtests, {"scale": ["Q01:Q12", "Q13:Q24"]}))


def _of_matching():
    booklets = EXAM.assign(version=VERSION)
    booklets.loc[VERSION == "X", ITEMS[-3:]] = booklets.loc[VERSION == "Y", ITEMS[1:4]] = np.nan
    by_form, version = (booklets, {"form": "version"}), {"COL": "version"}
    yield Case(booklets, "--missing wrong", "--missing", booklets)
    excluding = (booklets, {"form": "version", "missing": "wrong"})
    yield Case(booklets, "--missing wrong", "--form", excluding, version)
    holed = EXAM.mask(np.c_[ROW % 10 + 1] == np.arange(11))
    yield Case(holed, "--missing listwise", "--missing", holed)
    uneven = with_gaps(EXAM, R=0.01, F=0.2)
    yield Case(uneven, "--missing exclude", "--missing", uneven)
    apart = EXAM.assign(version=VERSION)
    apart.loc[VERSION == "X", ITEMS[5:]] = apart.loc[VERSION == "Y", ITEMS[:5]] = np.nan
    yield Case(apart, "", "--form", (apart, by_form[1]), version)
    yield Case(EXAM, "--match rest", "--match", EXAM)
    yield Case(EXAM, "--match weighted", "--match", EXAM)
    yield Case(EXAM, "--match weighted", "--item-weights", None, {"FILE": "weights.csv"})
    yield Case(make_exam((600, 600), 20, gap=1), "", "--match weighted")
    halves = make_exam((900, 900), 12, shifts=[1.5] * 3 + [-1.5] * 3, gap=0)
    yield Case(halves, "", "--anchor", None, {"LIST": "q7:q12"})
    four = make_exam((900,) * 4, 12, gap=0)
    for at, name in enumerate(item_names(four)[:9]):
        four[name] *= (four.group != "FGH"[at // 3]) | (four.index % 2)
    yield Case(four, "--reference R", "--anchor", None, {"LIST": "q10:q12"})
    small = make_exam((22, 22), 8, gap=0)
    points = small.assign(
        **{f"q{at + 1}": small[f"q{at + 1}"] * (2**at - at // 7) for at in range(8)}
    )
    allowed = "--items q* --allow-score 64 --allow-score 127 --purify none"
    yield Case(points, allowed + " --match total", "--match")
    fine = EXAM.assign(grade=EXAM[ITEMS].sum(axis=1) + ROW / 1000)
    yield Case(fine, "--match-column grade --bins 900", "--bins")


def cases():
    kinds = (_of_files, _of_layouts, _of_groups, _of_keys, _of_scores, _of_matching)
    return [case for kind in kinds for case in kind()]


def true_table(truth):
    exam, options = truth if isinstance(truth, tuple) else (truth, {})
    return table(exam.infer_objects(), **options)
