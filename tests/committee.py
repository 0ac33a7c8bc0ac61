"""An exam with two firm flags, and ways to work on its workbook as a committee would."""

from contextlib import contextmanager

import openpyxl
import pandas as pd

from helpers import make_exam

LOOP = {"decisions": "review.xlsx", "output": "review.xlsx"}


def sitting(shifts=(1, -1), sizes=(1500, 1200, 1000), seed=0):
    return make_exam(sizes, items=12, shifts=shifts, seed=seed)


EXAM = sitting()


def decided(*rows, columns="item,decision"):
    return pd.DataFrame([row.split(",") for row in rows], columns=columns.split(","))


@contextmanager
def edited(path):
    book = openpyxl.load_workbook(path)
    yield book
    book.save(path)


def write_in(path, item, sheet="Review", **cells):
    """Fill in the item's first row, or a new one, and add any column that is lacking."""
    with edited(path) as book:
        names, *rows = map(list, book[sheet].values)
        items = [row[0] for row in rows]
        row = 2 + [*items, item].index(item)
        for name, value in {"item": item, **cells}.items():
            if name not in names:
                names.append(name)
                book[sheet].cell(1, len(names), name)
            book[sheet].cell(row, names.index(name) + 1, value)


def review(path="review.xlsx", sheet="Review"):
    return pd.read_excel(path, sheet, keep_default_na=False, engine="openpyxl")


def words(path="review.xlsx", sheet="Review"):
    """Each item with its decision, in a fixed order."""
    return sorted(review(path, sheet).query("decision != ''")[["item", "decision"]].values.tolist())
