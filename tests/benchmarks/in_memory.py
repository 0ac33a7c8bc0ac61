"""`in_memory.py EXAM.csv` times `difscreen.screen` on the file and on its DataFrame, in turn."""

import statistics
import sys
import time

import pandas as pd

import difscreen

inputs = {"screen(path)": sys.argv[1], "screen(DataFrame)": pd.read_csv(sys.argv[1])}
runs = {name: [] for name in inputs}
for _ in range(5):
    for name, data in inputs.items():
        start = time.perf_counter()
        difscreen.screen(data, "group")
        runs[name].append(time.perf_counter() - start)
for name, seconds in runs.items():
    median = statistics.median(seconds)
    print(f"{name:<44}{median:8.2f} s{median / statistics.median(runs['screen(path)']):8.2f} x")
print()
