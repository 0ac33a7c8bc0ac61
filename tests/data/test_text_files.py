"""An ordinary file gives the result of a clean one, and a faulty one names its fault."""

import csv
import gzip

import pytest

import difscreen
from difscreen import DataError
from difscreen.data.formats import delimited, text
from helpers import assert_same, item_names, make_exam, process, saved, table

EXAM = make_exam(items=8).replace({"group": {"F": "Süd"}})
CLEAN = EXAM.to_csv(index=False, lineterminator="\n")
ITEMS = item_names(EXAM)
DECIMALS = EXAM.astype(dict.fromkeys(ITEMS, float))
LINES = CLEAN.splitlines()

ORDINARY = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned spaces": EXAM.to_string(index=False),
    "space after comma": CLEAN.replace(",", ", "),
    "space before quote": EXAM.to_csv(index=False, quoting=csv.QUOTE_ALL).replace(",", ", "),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "two encodings": CLEAN[:5000].encode("cp1252") + CLEAN[5000:].encode(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no final newline": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "all quoted": EXAM.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "quoted commas and lines": EXAM.assign(remark='late,\n"ill"').to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "titles": "Spring exam, by group\nGrouped by,group\n\n" + CLEAN,
    "padded title": "group,,,,,,,,\n,,,,,,,,\n" + CLEAN,
    "empty rows": "\n".join([*LINES[:9], "", ",,,,,,,,", "  ", *LINES[9:], ",,,", ""]),
    "empty columns": "\n".join(f",{line},," for line in LINES),
    "trailing comma in rows": LINES[0] + "\n" + "".join(line + ",\n" for line in LINES[1:]),
    "trailing comma in header": "\n".join([LINES[0] + ",", *LINES[1:]]),
    "pandas index": EXAM.to_csv(),
    "pandas index twice": EXAM.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "r row names": EXAM.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "header case and spaces": CLEAN.replace("group,q1,", " Group , q1 ,"),
    "label case and spaces": CLEAN.replace("\nR,", "\n r ,", 7).replace("\nSüd,", "\nSÜD,", 7),
    "decimal points": DECIMALS.to_csv(index=False),
    "decimal commas": DECIMALS.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": DECIMALS.to_csv(index=False, decimal=","),
    "true and false": EXAM.astype(dict.fromkeys(ITEMS, bool))
    .to_csv(index=False)
    .replace("True", "TRUE"),
    "footer of totals": CLEAN + ",250,240,230,220,210,200,190,180\n",
}


@pytest.mark.parametrize("name", ORDINARY)
@pytest.mark.parametrize("block_bytes", [text.BLOCK_BYTES, 301])
def test_an_ordinary_file_equals_a_clean_one(name, block_bytes, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    monkeypatch.setattr(delimited, "_BYTES_PER_COLUMN", 1)
    assert_same(*(table(data).drop(columns="group_by") for data in (saved(ORDINARY[name]), EXAM)))


def test_options_override_detection():
    czech = EXAM.replace({"group": {"Süd": "Řím"}})
    path = saved(czech.to_csv(index=False, header=False, sep="~").encode("cp1250"))
    rows = table(path, "V1", delimiter="~", encoding="cp1250", no_header=True)
    assert rows.focal[0] == "Řím"
    assert rows.mh_delta.tolist() == table(EXAM).mh_delta.tolist()


def test_a_label_that_two_encodings_would_split_is_refused():
    lines = CLEAN.replace("Süd", "África")
    with pytest.raises(difscreen.DataError, match="save all of it as UTF-8"):
        table(saved(lines[:4000].encode("cp1252") + lines[4000:].encode()))


def test_guesses_are_said():
    assert "row name" in difscreen.screen(saved(ORDINARY["r row names"]), "group").warnings[0]
    assert "--encoding" in difscreen.screen(saved(ORDINARY["cp1252"]), "group").warnings[0]
    notices = difscreen.screen(saved(ORDINARY["label case and spaces"]), "group").notices
    assert notices[0] == "In group, ' r ', 'R' were merged as 'R'."


def test_standard_input():
    done = process("-", "-g", "group", "-q", "--all-items", "-", input=ORDINARY["gzip"])
    assert done.stdout.count(b"\n") == 9


def with_line(number, line):
    return "\n".join([*LINES[: number - 1], line, *LINES[number:]]) + "\n"


FAULTS = {
    "empty": ("", "empty"),
    "blank": ("\n \n", "empty"),
    "header only": (LINES[0], "no examinees"),
    "short row": (with_line(333, "R,1,0"), "line 333 has 3 fields where 9"),
    "long row": (with_line(333, LINES[1] + ",1"), "line 333 has 10 fields"),
    "long first row": (with_line(2, LINES[1] + ",1"), "line 2 has 10 fields"),
    "short then long": (with_line(9, LINES[1][:-2] + "\n" + LINES[1] + ",1"), "line 9 has 8"),
    "cut short": (CLEAN[:-6], "line 401"),
    "open quote": (with_line(50, '"' + LINES[1]), "line 50 has a quote"),
    "stray text": (with_line(77, "R,1,0,x,1,0,1,0,1"), "'q3' has 'x' on line 77"),
    "stray text below a title": ("Title\n\n" + with_line(77, "R,1,0,x,1,0,1,0,1"), "line 79"),
    "duplicate names": (CLEAN.replace("q2,", "q1,", 1), r"'q1' is a duplicate \(columns 2, 3\)"),
    "lost name": (
        EXAM.rename_axis("id").to_csv().replace(",q8", ""),
        "line 2 has 10 fields where 9",
    ),
    "no header": ("\n".join(LINES[1:]), "--no-header"),
    "unknown separator": (CLEAN.replace(",", "~"), "--delimiter"),
    "binary": (bytes(range(256)) * 9, "not text"),
    "broken gzip": (ORDINARY["gzip"][:200], "gzip"),
    "broken workbook": (b"PK\x03\x04" + bytes(99), "Excel"),
    "endless line": (b"1" * 6_000_000, "longer than the limit"),
    "too many columns": ("group," + ",".join(map(str, range(10_001))) + "\n", "limit is 10,000"),
    "an ID as the group": (
        "group,q1,q2\n" + "".join(f"s{n},0,1\n" for n in range(9000)),
        "looks like an ID",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_named(name):
    content, message = FAULTS[name]
    with pytest.raises(DataError, match=message):
        table(saved(content))


def test_a_fault_deep_in_a_large_file_has_its_line():
    body = CLEAN.partition("\n")[2]
    with pytest.raises(DataError, match="line 240402 has 2 fields"):
        table(saved(CLEAN + body * 600 + "R,1\n" + body))


def test_a_label_given_as_the_group_does_not_turn_its_row_into_the_header():
    with pytest.raises(DataError, match=r"no column 'Süd'.*Choose from: group, q1"):
        table(saved(CLEAN), "Süd")


def test_a_wrong_encoding_names_the_line():
    with pytest.raises(DataError, match=r"Line \d+ is not valid utf-8"):
        table(saved(ORDINARY["cp1252"]), encoding="utf-8")
