"""Raw answers, answer strings, long files, and the formats of other programs."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt

import difscreen
from difscreen import DataError, DifscreenError
from difscreen.data.formats.delimited import assembly, blocks
from helpers import assert_same, item_names, make_exam, saved, table

EXAM = make_exam(items=6, shifts=[1])
ITEMS = item_names(EXAM)
KEY = dict(zip(ITEMS, ["A", "BC", "D", "B", "C", "A"], strict=True))
RAW = EXAM.assign(
    **{q: np.where(EXAM[q], KEY[q], np.where(EXAM.index % 2, "E", "F")) for q in ITEMS}
)
LONG = EXAM.reset_index(names="who").melt(["who", "group"], var_name="item", value_name="score")


def key_file(answers=KEY, header="item,key\n"):
    return saved(header + "".join(f"{item},{key}\n" for item, key in answers.items()), "key.csv")


def strings(frame):
    return frame[["group"]].assign(answers=frame[ITEMS].astype(str).agg("".join, axis=1))


@pytest.mark.parametrize(
    "header", ["item,key\n", "", "Question,Answer\n", "Key of the spring exam\nItem,Key\n"]
)
def test_a_key_scores_raw_answers(header):
    assert_same(table(saved(RAW), key=key_file(header=header)), table(EXAM))


def test_a_key_may_be_one_row_or_a_workbook():
    assert_same(table(RAW, key=saved(pd.DataFrame([KEY]), "key.csv")), table(EXAM))
    pd.DataFrame(KEY.items(), columns=["item", "key"]).to_excel("key.xlsx", index=False)
    assert_same(table(RAW, key="key.xlsx"), table(EXAM))


def test_case_letter_order_and_alternatives():
    raw = RAW.copy()
    raw.loc[:150] = raw.loc[:150].replace({"q1": {"A": "g"}, "q2": {"BC": "c b"}, "q3": {"D": "d"}})
    assert_same(table(raw, key=key_file(KEY | {"q1": "a|G"})), table(EXAM))


def test_order_counts_where_every_answer_is_an_ordering():
    raw = RAW.assign(q2=np.where(EXAM.q2, "CAB", "ABC"))
    assert_same(table(raw, key=key_file(KEY | {"q2": "CAB"})), table(EXAM))


def test_numbered_options_and_scored_items_beside_the_key():
    numbered = EXAM.assign(**{q: np.where(EXAM[q], 3.0, 1) for q in ITEMS[:5]})
    assert_same(table(numbered, key=key_file(dict.fromkeys(ITEMS[:5], 3))), table(EXAM))


@pytest.mark.parametrize(
    ("raw", "key", "message"),
    [
        (RAW, None, "--key"),
        (RAW.assign(q6=EXAM.q6), None, "--key"),
        (RAW, KEY | {"q7": "A"}, "names 'q7', which is not a column"),
        (RAW, {q: KEY[q] for q in ITEMS[:5]}, "no answer for q6"),
        (RAW, KEY | {"q3": "H"}, "does not fit 'q3'"),
        (EXAM, KEY, "does not fit 'q1'"),
        (RAW, KEY | {"q3": "D,E"}, r"line 4; write alternative answers as A\|B"),
        (RAW.replace("E", "9"), KEY, "add --na 9"),
    ],
)
def test_a_key_that_does_not_fit(raw, key, message):
    with pytest.raises(DataError, match=message):
        table(raw, key=key and key_file(key))


def test_strings_of_scores_keep_their_leading_zeros():
    rows = table(saved(strings(EXAM)), responses="answers")
    assert rows["item"][0] == "Q1"
    assert_same(rows.drop(columns="item"), table(EXAM).drop(columns="item"))
    with pytest.raises(DataError, match="leading zeros"):
        table(saved(strings(EXAM).astype({"answers": int})), responses="answers")


def test_strings_of_answers_take_the_keys_names_and_spaces_are_omissions():
    raw, exam = RAW.replace("BC", "B"), EXAM.astype({"q1": float, "q6": float})
    raw.loc[:9, ["q1", "q6"]], exam.loc[:9, ["q1", "q6"]] = " ", np.nan
    shuffled_key = key_file(dict(reversed((KEY | {"q2": "B"}).items())))
    assert_same(table(saved(strings(raw)), responses="answers", key=shuffled_key), table(exam))


@pytest.mark.parametrize("order", ["who", "item"])
def test_a_long_file_whose_ids_grow_longer_and_vary_in_spaces(order, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    monkeypatch.setattr(assembly, "_SLAB_BYTES", 9_000)
    long = LONG.sort_values(order, kind="stable")
    who = long.who.map(lambda number: "p" * (number // 12) + str(number))
    path = saved(long.assign(who=who.mask(long["item"] == "q3", who + " ")))
    assert_same(table(path, long="who,item,score"), table(EXAM))


def test_a_long_file_may_lack_rows():
    expected = table(EXAM.assign(q2=EXAM.q2.mask(EXAM.index < 30)))
    long = LONG[(LONG["item"] != "q2") | (LONG.who >= 30)]
    assert_same(table(saved(long), long="who,item,score"), expected)


@pytest.mark.parametrize(
    ("long", "message"),
    [
        (pd.concat([LONG, LONG[3:4]]), "One examinee answers 'q1' twice, on line 5 and line 2402"),
        (LONG.assign(group=LONG.group.mask(LONG.index == 400, "X")), "two values of 'group'"),
        (
            LONG.assign(score=LONG.score.astype(str).mask(LONG.index == 900, "?")),
            "'q3' has '.' on line 902",
        ),
    ],
)
def test_faults_of_a_long_file(long, message):
    with pytest.raises(DataError, match=message):
        table(saved(long), long="who,item,score")


def test_data_frame_types():
    typed = EXAM.astype({"group": "category", "q1": bool, "q2": "Int8", "q3": "float32", "q4": str})
    assert_same(table(typed), table(EXAM))
    assert_same(table(EXAM.set_index("group")), table(EXAM))


def test_excel_sheets():
    with pd.ExcelWriter("exam.xlsx") as book:
        pd.DataFrame({"Read me": ["Scores are on the next sheet"]}).to_excel(
            book, sheet_name="About"
        )
        EXAM.to_excel(book, sheet_name="Spring", startrow=2, startcol=1, index=False)
    assert_same(table("exam.xlsx"), table(EXAM))
    with pd.ExcelWriter("exam.xlsx", mode="a", engine="openpyxl") as book:
        EXAM[:200].to_excel(book, sheet_name="Autumn")
    with pytest.raises(DataError, match=r"\(Spring, Autumn\); choose one with --sheet"):
        table("exam.xlsx")
    assert_same(table("exam.xlsx", sheet="autumn"), table(EXAM[:200]))


def test_old_excel():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Scores")
    for row, cells in enumerate([list(EXAM), *EXAM.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save("exam.xls")
    assert_same(table("exam.xls"), table(EXAM))


def test_parquet_and_sas():
    EXAM.to_parquet("exam.parquet")
    pyreadstat.write_xport(EXAM, "exam.xpt")
    for path in ("exam.parquet", "exam.xpt"):
        assert_same(table(path), table(EXAM))


def test_sas_value_labels_come_from_the_catalog_beside_the_file(monkeypatch):
    """No library writes these two formats, so their readers are stood in for."""
    coded = EXAM.assign(group=(EXAM.group == "F") + 1.0)
    about = SimpleNamespace(
        variable_value_labels={},
        variable_to_label={"group": "SIDE"},
        number_rows=400,
        number_columns=7,
    )
    catalog = SimpleNamespace(value_labels={"SIDE": {1.0: "R", 2.0: "F"}})
    read_catalog = pyreadstat.read_sas7bcat
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda _, **__: (coded, about))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda _: (None, catalog))
    saved("", "formats.sas7bcat")
    path = saved(bytes(12) + b"\xc2\xea\x81\x60", "exam.sas7bdat")
    assert_same(table(path), table(EXAM))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", read_catalog)
    with pytest.raises(DataError, match=r"SAS catalog 'formats\.sas7bcat' cannot be read"):
        table(path)


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_value_labels_name_groups_and_declared_missing_values_are_missing(suffix):
    coded = EXAM.assign(group=(EXAM.group == "F") + 1.0, q2=EXAM.q2.astype(float))
    labels = {"variable_value_labels": {"group": {1: "R", 2: "F"}, "q1": {0: "wrong", 1: "right"}}}
    if suffix == "sav":
        coded.loc[:19, "q2"] = 9
        pyreadstat.write_sav(coded, "exam.sav", missing_ranges={"q2": [9]}, **labels)
    else:
        coded["q2"] = coded.q2.astype(object).mask(coded.index < 20, "a")
        pyreadstat.write_dta(coded, "exam.dta", missing_user_values={"q2": ["a"]}, **labels)
    expected = table(EXAM.assign(q2=EXAM.q2.mask(EXAM.index < 20)), reference="F")
    for reference in ("F", 2):
        assert_same(table(f"exam.{suffix}", reference=reference), expected)


@pytest.mark.parametrize(
    ("module", "content", "extra"),
    [
        ("rdata", b"RDX3\n", "r"),
        ("python_calamine", b"PK\x03\x04", "excel"),
        ("pyarrow.parquet", b"PAR1\x15", "parquet"),
        ("pyreadstat", b"$FL2", "spss"),
    ],
)
def test_a_missing_library_names_its_extra(module, content, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DifscreenError, match=rf'pip install "\.\[{extra}\]"'):
        difscreen.screen(saved(content), "group")
