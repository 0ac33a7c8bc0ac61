"""The rows of "Raters" in docs/validation.md. All figures are in percent.

Run as a script, it prints them. `test_rated_exams.py` takes fewer exams.
"""

import sys

import pandas as pd

from helpers import screen, simulated

EXAM = "-g R:750 -g F:500:-0.3 --model pcm --dif 3:uniform:0.6"
DESIGNS = {
    "12 stations of 0-20, 8 circuits": f"{EXAM} --items 12 --categories 21 --raters 8 --circuits",
    "6 essays of 0-6, read twice": f"{EXAM} --items 6 --categories 7 --raters 8 --readings 2",
    "8 tasks of 0-3, 12 raters": f"{EXAM} --items 8 --categories 4 --raters 12",
    "8 tasks of 0-5, 60 raters": f"{EXAM} --items 8 --categories 6 --raters 60",
    "30 items and 4 essays, 10 raters": "-g R:750 -g F:500:-0.3 --items 34 --polytomous 4 "
    "--categories 7 --raters 10 --dif 33:uniform:0.6",
}


def rates(options, exams):
    """How often fair and planted tasks get a firm flag, with the raters and without."""
    found = {}
    for name, rater in (("", None), (" without", "none")):
        rows = pd.concat(
            screen(
                simulated(options, seed), rater=rater, exclude="*_rater*" if rater else None
            ).table
            for seed in range(exams)
        )
        rows = rows[rows.smd.notna()]
        is_planted, is_firm = rows.item.str.match("Q[03]?3(_|$)"), rows.evidence == "firm"
        found["fair firm" + name] = is_firm[~is_planted].mean()
        found["planted found" + name] = rows.flagged[is_planted].mean()
    return 100 * pd.Series(found)


def biased_rater_rates(options, exams):
    """How often the one biased rater is flagged, and how often each of the others is."""
    count = int(options.partition("--raters ")[2].split()[0])
    rows = pd.concat(screen(simulated(options, seed)).raters for seed in range(exams))
    is_biased = rows.rater == f"R{count // 2 + 1}"
    found = {"biased": rows.flagged[is_biased].mean(), "others": rows.flagged[~is_biased].mean()}
    return 100 * pd.Series(found)


if __name__ == "__main__":
    n_exams = int(sys.argv[1])
    for name, design in DESIGNS.items():
        figures = rates(design, n_exams), biased_rater_rates(f"{design} --rater-bias 0.5", n_exams)
        print(name, pd.concat(figures).round(1).to_dict(), flush=True)
