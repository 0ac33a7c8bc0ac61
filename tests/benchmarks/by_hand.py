"""What a Python user would write without difscreen: pandas, and a StratifiedTable per item."""

import sys

import numpy as np
import pandas as pd
from statsmodels.stats.contingency_tables import StratifiedTable

frame = pd.read_csv(sys.argv[1])
items = frame.filter(regex=r"^Q\d")
score, focal = items.sum(axis=1), frame["group"] != "reference"
rows = []
for name in items:
    counts = items.groupby([focal, items[name], score]).size().unstack(fill_value=0)
    table = StratifiedTable(counts.to_numpy(float).reshape(2, 2, -1))
    rows.append((name, 2.35 * np.log(table.oddsratio_pooled), table.test_null_odds(True).pvalue))
pd.DataFrame(rows, columns=["item", "delta", "p"]).to_csv("by_hand.csv", index=False)
