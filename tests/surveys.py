"""The columns of simulated questionnaires, for the tests of detection."""

import numpy as np
import pandas as pd

import difscreen
from helpers import screen

WORDS = ["calm", "tense", "upset", "sad", "glad", "tired", "bored", "keen"]


class People:
    """Makes the columns of one sample. Items measure `ability` unless they are given a trait."""

    def __init__(self, size=600, seed=0):
        self.size, self.rng = size, np.random.default_rng(seed)
        self.ability = self.trait()

    def trait(self):
        return self.rng.normal(size=self.size)

    def items(self, names, count=8, top=1, slope=1.4, trait=None):
        names = self.names(names, count)
        trait = self.ability if trait is None else trait
        logit = slope * (trait[:, None] - np.linspace(-1, 1, len(names)))
        return pd.DataFrame(self.rng.binomial(top, 1 / (1 + np.exp(-logit))), columns=names)

    def noise(self, names, count=5, low=0, top=1):
        names = self.names(names, count)
        return pd.DataFrame(self.rng.integers(low, top + 1, (self.size, len(names))), columns=names)

    def one_of(self, names, count):
        ticks = np.eye(count, dtype=int)[self.rng.integers(count, size=self.size)]
        return pd.DataFrame(ticks, columns=self.names(names, count))

    def screened(self, *parts, **options):
        group = pd.Series(np.resize(["R", "F"], self.size), name="group")
        return screen(pd.concat([group, *parts], axis=1), **options)

    @staticmethod
    def names(names, count):
        if isinstance(names, str):
            return [names.format(number + 1) for number in range(count)]
        return names


def rows_of(question, rows=WORDS):
    return [f"{question} [{row}]" for row in rows]


def with_reversals(items):
    return items.assign(**{name: 4 - items[name] for name in items.columns[::2]})


def with_group(*parts):
    frame = pd.concat(parts, axis=1)
    return frame.assign(group=np.resize(["R", "F"], len(frame)))


def proposals(data, **options):
    return difscreen.inspect(data, group="group", **options).table


def scales_of(sheet):
    used = sheet[sheet.use == "yes"]
    return sorted(sorted(items) for _, items in used.groupby("scale")["item"])
