"""The settings of a screening, shared by the command line, config files and Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from difscreen.errors import UsageError, not_found

CHOICES = {
    "missing": ("exclude", "wrong", "listwise"),
    "match": ("total", "rest", "weighted"),
    "binning": ("naive", "linear", "equipercentile"),
    "purify": ("none", "two-step", "iterative"),
    "adjust": ("none", "bonferroni", "holm", "bh"),
}
_COMMA_LISTS = ("tests", "flag_on", "long")
_DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """One field per option of ``difscreen screen`` that bears on the results."""

    group: tuple[str, ...] = ()
    reference: tuple[str, ...] = ()
    focal: tuple[str, ...] = ()
    min_group: int = 20

    items: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    na: tuple[str, ...] = ()
    allow_score: tuple[str, ...] = ()
    missing: str = "exclude"
    key: str | None = None
    weights: str | None = None
    form: str | None = None

    delimiter: str | None = None
    encoding: str | None = None
    no_header: bool = False
    sheet: str | None = None
    responses: str | None = None
    long: tuple[str, ...] = ()

    match: str = "total"
    match_column: str | None = None
    bins: int | None = None
    binning: str = "naive"
    item_weights: str | None = None
    anchor: tuple[str, ...] = ()
    purify: str = "iterative"
    purify_on: str = "ets"

    tests: tuple[str, ...] = ()
    flag_on: tuple[str, ...] = ()
    alpha: float = 0.05
    adjust: str = "none"

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """Accept the loose forms that people write: one value or many, numbers as labels."""
        defaults = {field.name: field.default for field in fields(cls)}
        values = {}
        for name, value in keywords.items():
            if name not in defaults:
                raise UsageError(not_found(f"There is no option '{name}'", name, defaults))
            if value is not None:
                values[name] = _coerce(name, value, defaults[name])
        options = cls(**values)
        options._check_values()
        options._check_combinations()
        return options

    def _check_values(self) -> None:
        if not self.group:
            raise UsageError("Name the column that holds the groups with --group.")
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value not in choices:
                raise UsageError(not_found(f"--{name} cannot be '{value}'", value, choices))
        if not isinstance(self.alpha, Real) or not 0 < self.alpha < 1:
            raise UsageError(f"--alpha must lie between 0 and 1, not {self.alpha}.")
        if not isinstance(self.min_group, Integral) or self.min_group < 1:
            raise UsageError(f"--min-group must be a whole number from 1, not {self.min_group}.")
        if self.bins is not None and (not isinstance(self.bins, Integral) or self.bins < 2):
            raise UsageError(f"--bins must be a whole number from 2, not {self.bins}.")
        if self.long and (len(self.long) != 3 or len(set(self.long)) != 3):
            raise UsageError("--long takes three different columns: PERSON,ITEM,SCORE.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise UsageError(
                "--delimiter takes one character, or comma, semicolon, tab, pipe or space."
            )

    def _check_combinations(self) -> None:
        if self.long and self.responses:
            raise UsageError("--long and --responses describe different shapes; give one.")
        if self.match_column and (self.match != "total" or self.anchor):
            other = "--anchor" if self.anchor else f"--match {self.match}"
            raise UsageError(f"--match-column replaces the score that {other} shapes; give one.")
        if self.match != "weighted" and (self.item_weights or self.binning != "naive"):
            given = "--item-weights" if self.item_weights else "--binning"
            raise UsageError(f"{given} applies to weighted scores only; add --match weighted.")
        if self.bins and self.binning != "naive":
            raise UsageError("--bins and --binning both make the strata; give one.")


def _coerce(name: str, value: Any, default: Any) -> Any:
    if isinstance(value, Mapping) and name in ("reference", "focal"):
        return tuple(
            f"{column}={one}"
            for column, own in value.items()
            for one in _coerce(name, own, default)
        )
    if isinstance(default, tuple):
        many = isinstance(value, Iterable) and not isinstance(value, str)
        texts = [str(one) for one in value] if many else [str(value)]
        if name in _COMMA_LISTS:
            texts = [part.strip() for text in texts for part in text.split(",") if part.strip()]
        return tuple(texts)
    if name == "delimiter":
        return _DELIMITER_NAMES.get(str(value).lower(), str(value))
    if name == "bins" or isinstance(default, int | float):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
