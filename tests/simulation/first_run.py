"""The rows of "With no option but the group" in docs/validation.md. All figures are in percent.

Run as a script, it prints them. `test_first_run.py` takes fewer exams.
"""

import sys
from typing import NamedTuple

import pandas as pd

from helpers import screen, simulated

GAP = "-g R:1000 -g F:1000:-0.5"
RATINGS = f"{GAP} --model rating"
EXAM = f"{GAP} --model 3pl"


class Design(NamedTuple):
    options: str  # of `simulate`
    planted: str = ""  # the numbers of the items with DIF of their own
    shared: str = ""  # those of the items with a bias that the design gives to a whole set

    @staticmethod
    def numbers(text):
        return [int(number) for number in text.split()]


DESIGNS = {
    "three scales": Design(
        "-g R:700 -g F:700:-0.4/0.4/0 --model rating --items 18 --subtests 3:0.3 "
        "--reverse 2,11,15 --dif 4,10:delta:-2",
        "4 10",
    ),
    "four reversed": Design(f"{RATINGS} --items 10 --reverse 2,5,7,9 --dif 3:delta:-2", "3"),
    "agreeing": Design(
        f"{RATINGS} --items 12 --reverse 2,5,8,11 --agree 0.2 --dif 3:delta:-2", "3"
    ),
    "second skill": Design(
        f"{EXAM} --items 30 --second-skill 3,8,13,18,23,28:-0.7", "", "3 8 13 18 23 28"
    ),
    "second skill and an item": Design(
        f"{EXAM} --items 30 --second-skill 3,8,13,18,23,28:-0.7 --dif 5:delta:-2",
        "5",
        "3 8 13 18 23 28",
    ),
    "out of time": Design(
        f"{EXAM} --stop-early R:0.08 --stop-early F:0.4 --zero-blanks --dif 5,15:delta:-2", "5 15"
    ),
    "skipping": Design(f"{EXAM} --dif 5:delta:-2 --skip 5:0.5", "5"),
    "schools": Design(f"{EXAM} --schools 40:0.5 --dif 5,15:delta:-2", "5 15"),
    "retakes": Design(f"{EXAM} --items 20 --retakes 3 --dif 5,15:delta:-2.5", "5 15"),
    "fair exam": Design(EXAM),
    "fair questionnaire": Design(f"{RATINGS} --items 18 --subtests 3:0.3 --reverse 2,3,8,9,14,15"),
}


def rates(design, exams):
    """How often clean and planted items get each verdict, and a run has a firm finding."""
    results = [screen(simulated(design.options, seed)) for seed in range(exams)]
    rows = pd.concat(result.table for result in results)
    number = rows["item"].str[1:].astype(int)
    planted = rows[number.isin(design.numbers(design.planted))]
    clean = rows[~number.isin(design.numbers(f"{design.planted} {design.shared}"))]
    shares = {
        "clean flagged": clean.flagged,
        "clean firm": clean.evidence == "firm",
        "planted found": planted.flagged,
        "planted firm": planted.evidence == "firm",
        "planted cleared": planted.cleared,
        "firm set": [(result.impact.verdict == "firm").any() for result in results],
        "fails the gate": [result.meets("firm") for result in results],
    }
    return pd.Series({name: 100 * pd.Series(each).mean() for name, each in shares.items()})


if __name__ == "__main__":
    exams = int(sys.argv[1]) if sys.argv[1:] else 300
    print(
        pd.DataFrame({name: rates(each, exams) for name, each in DESIGNS.items()})
        .T.round(1)
        .to_string()
    )
