"""The corrected Δ of planted items beside their true Δ, as docs/validation.md gives it."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from helpers import simulated, table

ABILITY = np.linspace(-6, 6, 241)
# The focal group's size and mean ability, and the rest of the design. The reference has 3,000.
DESIGNS = {
    "two easy items": (3000, -1, "--items 20 --dif 1,2:delta:1.5"),
    "two hard items": (1500, -1.5, "--items 15 --dif 14,15:delta"),
}


def true_delta(parameters, size, gap):
    """The Δ of examinees who are matched on ability itself, where the groups overlap."""
    reference, focal = (
        row.c + (1 - row.c) * expit(1.7 * row.a * (ABILITY - row.b))
        for row in parameters.itertuples()
    )
    overlap = 1 / (np.exp(ABILITY**2 / 2) / 3000 + np.exp((ABILITY - gap) ** 2 / 2) / size)
    odds_ratio = (reference * (1 - focal)) @ overlap / (((1 - reference) * focal) @ overlap)
    return -2.35 * np.log(odds_ratio)


def planted_rows(size, gap, options, seed, truth):
    design = f"-g R:3000 -g F:{size}:{gap} --model 3pl --hard-last {options} --truth {truth}"
    rows = table(simulated(design, seed), items="Q*", reference="R").set_index("item")
    planted = pd.read_csv(truth).groupby("item").filter(lambda item: item.dif.notna().any())
    true = {item: true_delta(own, size, gap) for item, own in planted.groupby("item")}
    return rows.loc[list(true)].assign(true=pd.Series(true))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, design in DESIGNS.items():
            seeds, truth = range(int(sys.argv[1])), Path(folder, "truth.csv")
            rows = pd.concat(planted_rows(*design, seed, truth) for seed in seeds)
            z = (rows.corrected_delta - rows.true) / rows.corrected_delta_se
            print(name, rows[["true", "corrected_delta"]].mean().round(2).to_dict())
            print(f"  the 90% interval covers the truth in {(z.abs() < 1.645).mean():.1%}")
