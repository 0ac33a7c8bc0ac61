"""`rewrite.py EXAM.csv NAME` writes an exam in the shape that the name stands for."""

import csv
import sys

import numpy as np
import pandas as pd

source, name = sys.argv[1:]
exam = pd.read_csv(source)
items = [column for column in exam if column.startswith("Q")]
whole = exam.astype(dict.fromkeys(items, "Int8"))

if name == "floats.csv":
    exam.to_csv(name, index=False)
elif name == "quoted.csv":
    whole.to_csv(name, index=False, quoting=csv.QUOTE_ALL)
elif name in ("long.csv", "melted.csv"):
    long = whole.melt(["id", "group"], var_name="item", value_name="score")
    (long.sort_values("id", kind="stable") if name == "long.csv" else long).to_csv(
        name, index=False
    )
elif name == "strings.csv":
    marks = (exam[items].fillna(ord(".") - ord("0")).to_numpy() + ord("0")).astype(
        np.uint8, order="C"
    )
    answers = marks.view(f"S{len(items)}")[:, 0].astype(str)
    exam[["id", "group"]].assign(answers=answers).to_csv(name, index=False)
elif name == "notes.csv":
    note = np.full(len(exam), "", object)
    note[::400], note[200::400] = "Came late,\nand left early", "Asked for more paper. " * 12
    whole.assign(note=note).to_csv(name, index=False)
elif name.endswith(".parquet"):
    exam.to_parquet(name)
else:
    exam.to_excel(name, index=False)
