"""The figures of docs/validation.md that `difscreen power` cannot give. All are in percent.

Run as a script, it prints them. The tests beside it take fewer exams.
"""

from itertools import product

import numpy as np
import pandas as pd

from helpers import make_exam, simulated, symptom_scale, table

AGES = "--continuous age:-0.3 --items 20"
ALONG_AGE = {
    "late": f"{AGES} --model 3pl -g all:1500 --dif 5,15:delta:-2:age=71..",
    "both ends": f"{AGES} --model 3pl -g all:1500 --dif 5,15:delta:-2:age=..27,71..",
    "steady": f"{AGES} --model 3pl -g all:1000 --dif 5,15:delta:-1.5:age",
    "ratings": f"{AGES} --model rating -g all:1500 --dif 5,15:delta:-2:age=71..",
}


def found_by_median_split(design, exams):
    """How often items 5 and 15 are flagged when the older half is compared with the younger."""
    flags = []
    for seed in range(exams):
        exam = simulated(design, seed)
        exam["half"] = np.where(exam.age > exam.age.median(), "older", "younger")
        flags.append(table(exam, "half", items="Q*", reference="younger").flagged[[4, 14]])
    return 100 * np.mean(flags)


def two_waves(people, items, top, seed, planted=0.7):
    """A row for each person and wave, with items scored 0 to `top`.

    Abilities correlate .7 and rise by 0.5 SD. Each person has an effect on each item, with an SD of
    0.7 logits, that is the same in both waves. In wave 2, q5 is harder by `planted` logits.
    """
    rng = np.random.default_rng(seed)
    abilities = rng.multivariate_normal([0, 0.5], [[1, 0.7], [0.7, 1]], people).T
    logits = 1.4 * (abilities[:, :, None] - np.linspace(-1, 1, items))  # [wave, person, item]
    logits += rng.normal(0, 0.7, (people, items))
    logits[1, :, 4] -= planted
    scores = rng.binomial(top, 1 / (1 + np.exp(-logits))).reshape(2 * people, items)
    exam = pd.DataFrame(scores, columns=[f"q{number + 1}" for number in range(items)])
    exam.insert(0, "wave", np.repeat([1, 2], people))
    exam.insert(0, "id", [f"P{number}" for number in range(people)] * 2)
    return exam


def rates_over_waves(people, items, top, exams, **options):
    """Clean items with `mh_p` below .05 and with a flag, and the same for the planted item."""
    rows = pd.concat(
        table(two_waves(people, items, top, seed), "wave", reference="1", items="q*", **options)
        for seed in range(exams)
    )
    outcomes = pd.DataFrame({"significant": rows.mh_p < 0.05, "flagged": rows.flagged})
    return 100 * outcomes.groupby(np.where(rows["item"] == "q5", "planted", "clean")).mean()


def cleared_ratings(size, items, exams):
    """How often a rating whose true `smd_es` is −.25 is cleared, and how often the others are."""
    design = {"items": items, "shifts": [0, 0, 0, 0.345], "gap": 0.5, "top": 4}
    drawn = (make_exam((size, size), **design, seed=seed) for seed in range(exams))
    cleared = 100 * np.array([table(exam, reference="R").cleared for exam in drawn])
    return cleared[:, 3].mean(), np.delete(cleared, 3, axis=1).mean()


def runs_with_a_firm_flag(exams):
    """How often a fair exam of 60 items has any firm flag in the nine comparisons of 5 columns."""
    shares = {
        "sex": [0.5, 0.5],
        "ethnicity": [0.62, 0.12, 0.11, 0.1, 0.03, 0.02],
        "language": [0.88, 0.12],
        "accommodation": [0.96, 0.04],
        "mode": [0.7, 0.3],
    }
    has_firm_flag = []
    for seed in range(exams):
        exam, rng = simulated("--items 60 --model 3pl", seed), np.random.default_rng(seed)
        groups = {name: rng.choice(len(each), len(exam), p=each) for name, each in shares.items()}
        rows = table(exam.assign(**groups), list(shares), items="Q*")
        has_firm_flag.append((rows.evidence == "firm").any())
    return 100 * np.mean(has_firm_flag)


def false_flags_on_symptoms(size, gap, severity, exams):
    """How often each rule flags a fair item, at the alpha of lordif."""
    rates = {}
    for rule in ("logistic", "olr", "olr-r2", "ets"):
        options = {"flag_on": rule, "purify_on": rule, "purify": "iterative", "alpha": 0.01}
        scales = (symptom_scale(size, gap, severity, seed) for seed in range(exams))
        rates[rule] = 100 * np.mean([table(each, items="q*", **options).flagged for each in scales])
    return rates


def false_firm_flags_among_countries(against, exams):
    """Of 20 countries, each has large DIF on two items of its own, and so has the reference."""
    rates = []
    for seed in range(exams):
        rng = np.random.default_rng(seed)
        country, is_planted = np.arange(20).repeat(1000), rng.random((20, 30)).argsort(1) < 2
        ability = rng.normal(0, 0.3, 20)[country] + rng.normal(size=len(country))
        difficulty = np.linspace(-1.5, 1.5, 30) + is_planted * rng.choice([-0.7, 0.7], (20, 30))
        is_right = rng.logistic(size=(len(country), 30)) < 1.2 * (
            ability[:, None] - difficulty[country]
        )
        exam = pd.DataFrame(is_right.astype(int)).add_prefix("q").assign(group=country)
        rows = table(exam, items="q*", against=against)
        is_clean = ~is_planted[rows.focal.astype(int), rows["item"].str[1:].astype(int)]
        rates.append((rows.evidence[is_clean] == "firm").mean())
    return 100 * np.mean(rates)


def print_countries():
    for against in ("reference", "rest"):
        rate = false_firm_flags_among_countries(against, 20)
        print(f"20 countries, against the {against}: {rate:.2f}")


def print_symptom_scales():
    for design in ((2000, 0, 1.2), (2000, 0.5, 0), (500, 0.5, 1.2), (2000, 0.5, 1.2)):
        print("size, gap and severity", design, false_flags_on_symptoms(*design, exams=100))


def print_median_splits():
    for name, design in ALONG_AGE.items():
        print(f"median split, {name}: {found_by_median_split(design, 500):.1f}")


def print_cleared_ratings():
    for size, items in ((60, 20), (300, 30), (1000, 40)):
        planted, clean = cleared_ratings(size, items, 500)
        print(f"ratings cleared, {size} x {items}: {planted:.1f} planted, {clean:.1f} clean")


def print_waves():
    # The jackknife over thousands of people is slow, so those exams are fewer.
    for people, exams in ((200, 300), (2000, 100)):
        for (items, top), cluster in product([(20, 1), (10, 4)], [None, "id"]):
            print(f"two waves of {people}, {items} items scored 0 to {top}, --cluster {cluster}")
            print(rates_over_waves(people, items, top, exams, cluster=cluster).round(1))


if __name__ == "__main__":
    print(f"fair exams with a firm flag in five groupings: {runs_with_a_firm_flag(200):.1f}")
    print_median_splits()
    print_cleared_ratings()
    print_waves()
    print_symptom_scales()
    print_countries()
