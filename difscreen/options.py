"""Every setting of a screening, declared once.

A declaration gives the command-line option and its help, the config key, the Python keyword's
default and description, and the entry in the run record. Each class holds what one stage reads,
and `Options` joins them. A field is `option(default, metavar, help text, ...)`, whose further
keywords `declaration.py` explains.
"""

import os
import re
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real
from typing import Any, Literal, get_args

from difscreen.advice import Fix
from difscreen.declaration import Declaration, declarations, option
from difscreen.errors import UsageError, not_found
from difscreen.shell import flag

Against = Literal["reference", "rest"]
Attempt = Literal["first", "last"]
Missing = Literal["equate", "exclude", "wrong", "listwise"]
NotReached = Literal["equate", "exclude", "wrong"]
Match = Literal["auto", "steps", "total", "rest", "weighted"]
Binning = Literal["naive", "linear", "equipercentile"]
Purify = Literal["robust", "iterative", "two-step", "none"]
IrtModel = Literal["rasch", "2pl", "3pl", "gpcm"]
Adjust = Literal["none", "bonferroni", "holm", "bh"]
SITTING = "sitting"  # under --pool, the --group whose groups are the files
Names = tuple[str, ...]  # the values of an option that may be repeated

# Words for the delimiters that are awkward to type in a shell.
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
# Up to the next comma, unless the whole part is in double quotes.
_PART_OF_A_LIST = re.compile(r' *"[^"]*" *(?=,|$)|[^,]+')
# In Python these also take a mapping: {"gender": "M"} stands for "gender=M".
_TAKE_A_MAPPING = ("reference", "focal", "scale")


@dataclass(frozen=True, kw_only=True)
class GroupOptions:
    """Who is compared with whom."""

    group: Names = option(
        (),
        "COL",
        "Column of group labels. Repeat it to screen several; A+B crosses two.",
        short="-g",
        brief="Column of group labels.",
    )
    continuous: Names = option(
        (),
        "COL",
        "Column of a measurement to screen along, such as age; repeats. It may stand beside "
        "--group or in its place.",
        brief="Or a measurement to screen along, such as age.",
    )
    reference: Names = option(
        (),
        "LABEL",
        "Reference group; COL=LABEL with several groupings. Default: the largest.",
        brief="Reference group. Default: the largest.",
    )
    focal: Names = option((), "LABEL", "Focal group; repeats. Default: all others.")
    against: Against = option(
        "reference", "WHOM", "What each group is compared with", choices=get_args(Against)
    )
    by: str | None = option(
        None, "COL", "Screen each value of this column apart, such as each grade or subject."
    )
    min_group: int = option(20, "N", "Skip smaller groups, unless --focal names them.", least=1)
    min_answers: int | None = option(
        None, "N", "Do not test an item that fewer answered in either group.", least=1
    )


@dataclass(frozen=True, kw_only=True)
class ItemOptions:
    """Which columns are items, and what part each plays."""

    items: Names = option(
        (),
        "LIST",
        "Item columns: names, first:last ranges and globs, with commas between. Default: detected.",
        brief="Item columns, such as Q1:Q40. Default: detected.",
    )
    exclude: Names = option((), "LIST", "Columns to leave out.")
    pretest: Names = option((), "LIST", "Unscored items: tested, but never in the anchor.")
    scale: Names = option(
        (),
        "NAME=LIST",
        "Items that are matched among themselves, such as a subtest; repeats. Default: detected.",
    )
    item_info: str | None = option(
        None,
        "FILE",
        "An item column, and any of use, scale, reverse, recode, bundle, text and pretest.",
    )


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """How the cells of the items become scores."""

    key: str | None = option(
        None,
        "FILE",
        "Score raw answers by this key: a file, or a sheet of the responses' workbook.",
        brief="Score raw answers by this key.",
    )
    key_sheet: str | None = option(None, "NAME", "Worksheet of the key's workbook.")
    recode: Names = option(
        (),
        "RULES",
        "LIST:FROM=TO,... for items, groups or forms; repeats. FROM is a value or a range (10..19, "
        "..27, 28..), and TO a value or NA.",
    )
    reverse: Names = option(
        (),
        "LIST",
        "Mirror these items on their scale. Ratings that run against it are mirrored unasked.",
    )
    na: Names = option(
        (),
        "CODE",
        "A missing code besides blank, NA, N/A, NaN and '.'; repeats.",
        brief="A code for a missing response, such as 9.",
    )
    allow_score: Names = option(
        (), "VALUE", "A real score that looks like a missing code; repeats."
    )


@dataclass(frozen=True, kw_only=True)
class GapOptions:
    """What an omitted or not-reached response counts as."""

    missing: Missing = option(
        "equate", "POLICY", "How to treat a missing response", choices=get_args(Missing)
    )
    not_reached: NotReached | None = option(
        None,
        "POLICY",
        "Unlike --missing, treat those that end an examinee's form by",
        choices=get_args(NotReached),
    )


@dataclass(frozen=True, kw_only=True)
class SampleOptions:
    """The columns that say how examinees were sampled, and which items they were given."""

    weights: str | None = option(None, "COL", "Column of sampling weights.")
    counts: str | None = option(None, "COL", "Column of how many examinees each row stands for.")
    form: str | None = option(None, "COL", "Column of test forms or booklets.")
    cluster: str | None = option(
        None,
        "COL",
        "Column of schools or classes, for standard errors; A+B if B is numbered within A; or "
        "none. Default: detected.",
    )

    @property
    def cluster_column(self) -> str | None:
        """The column that --cluster names, if it names one."""
        return None if (self.cluster or "").lower() == "none" else self.cluster


@dataclass(frozen=True, kw_only=True)
class LayoutOptions:
    """How the rows and files of the input become one row for each examinee."""

    id: str | None = option(
        None,
        "COL",
        "Column that says who each row is; A+B takes two together, and COL=ROSTER_COL the "
        "roster's name for it.",
        brief="Column on which the roster is joined.",
    )
    roster: str | None = option(
        None,
        "FILE",
        "Examinees' groups and other columns, joined on --id.",
        brief="Examinees' groups, if they are in another file.",
    )
    attempt: Attempt | None = option(
        None, "WHICH", "Keep one row for each --id", choices=get_args(Attempt)
    )
    pool: bool = option(
        False,
        "",
        "Screen the files together, as sittings; -g sitting then compares the files themselves.",
        opposite="--no-pool",
    )
    responses: str | None = option(None, "COL", "Column of answer strings, such as ABDC or 0110.")
    long: Names = option(
        (), "PERSON,ITEM,SCORE", "A row per response; PERSON and SCORE may be A+B.", commas=True
    )
    rater: Names = option(
        (),
        "LIST",
        "Columns that say who rated, whose severity is taken out of the scores; or none. "
        "Default: detected.",
    )

    @property
    def ignores_raters(self) -> bool:
        return [name.lower() for name in self.rater] == ["none"]

    @property
    def rater_list(self) -> Names:
        """The columns that --rater names, if it names any."""
        return () if self.ignores_raters else self.rater


@dataclass(frozen=True, kw_only=True)
class FormatOptions:
    """How a file is parsed, where that cannot be detected or is detected wrongly."""

    delimiter: str | None = option(
        None, "CHAR", "Field separator, or tab or space. Default: detected."
    )
    encoding: str | None = option(None, "NAME", "Such as cp1250. Default: detected.")
    no_header: bool = option(
        False, "", "The file has no column names; they become V1, V2, ...", opposite="--header"
    )
    sheet: str | None = option(None, "NAME", "Worksheet of a workbook, or object of an .rda file.")
    columns: Names = option(
        (), "NAME=1-5,...", "The fields of a fixed-width file, by position.", commas=True
    )
    skip: int = option(0, "N", "Lines to pass over at the top of the file.", least=0)


@dataclass(frozen=True, kw_only=True)
class MatchOptions:
    """Which examinees count as equally able."""

    match: Match = option("auto", "SCORE", "Score to match on", choices=get_args(Match))
    match_column: str | None = option(None, "COL", "Match on an external criterion.")
    control: Names = option((), "COL", "Compare only those alike in this column too; repeats.")
    bins: int | None = option(None, "N", "Match in N strata of equal frequency.", least=2)
    binning: Binning = option(
        "naive", "METHOD", "Strata of the weighted score", choices=get_args(Binning)
    )
    item_weights: str | None = option(
        None, "FILE", "item,weight rows for --match weighted. Default: estimated."
    )
    anchor: Names = option((), "LIST", "Match on these items, without purification.")
    purify: Purify = option("robust", "METHOD", "Purification", choices=get_args(Purify))


@dataclass(frozen=True, kw_only=True)
class RuleOptions:
    """Which tests run, and what their results must be to flag an item."""

    tests: Names = option(
        (),
        "LIST",
        "Any of mh, std, bd, split, corrected, dsf, omitted, gmh, logistic, olr, sibtest, exact, "
        "bayes, lrt, rmsd; the historical umh, amd, chi2, irt, deltaplot; or all. Default: "
        "mh,std,bd,corrected,omitted, with dsf for polytomous items and gmh for three groups or "
        "more. split runs under --continuous, and only there.",
        commas=True,
    )
    irt_model: IrtModel = option(
        "2pl", "MODEL", "For lrt, olr and rmsd", choices=get_args(IrtModel)
    )
    flag_on: Names = option(
        (),
        "LIST",
        "Any of ets, ets-c, crossing, cdr, bmh, csib, olr-r2, or a test's name; firm keeps only "
        "the flags that survive a false discovery rate of alpha. Default: ets, and crossing, "
        "corrected, dsf, omitted and split where their tests run.",
        commas=True,
    )
    purify_on: str | None = option(
        None,
        "LIST",
        "What leaves the anchor: ets (class B or C), ets-c, or a test's name. Default: ets, and "
        "split under --continuous.",
    )
    alpha: float = option(0.05, "LEVEL", "Significance level.", number=True)
    adjust: Adjust = option(
        "none", "METHOD", "Adjust p-values across items", choices=get_args(Adjust)
    )
    decisions: Names = option(
        (),
        "FILE",
        "A committee's earlier decisions: keep, drop or revise. Repeats; a later file wins.",
    )
    cut_score: float | None = option(
        None, "N", "Lowest passing total, for the flags' effect on pass rates.", number=True
    )


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """The files to write. They bear on no result, and so are no part of `Options`."""

    output: str | None = option(
        None,
        "PATH",
        "The flagged items, as CSV or .xlsx; - is standard output.",
        short="-o",
        brief="Flagged items. Default: <stem>_flagged.csv.",
    )
    all_items: str | None = option(None, "PATH", "Every item, as CSV or .xlsx.")
    json: str | None = option(None, "PATH", "Record of the run.")
    report: str | None = option(
        None,
        "PATH",
        "HTML report for a review committee.",
        brief="HTML report for a review committee.",
    )
    impact: str | None = option(None, "PATH", "What flagged items and bundles cost each group.")
    scores: str | None = option(
        None, "PATH", "Each examinee's scores with and without the flagged items, as CSV or .xlsx."
    )
    class_counts: str | None = option(
        None, "PATH", "Items by comparison and signed class, in one table for all the inputs."
    )


# The sections of `difscreen screen --help`, by title. That of `OutputOptions` follows them.
HELP_SECTIONS = {
    "Groups": GroupOptions,
    "Items": ItemOptions,
    "Scoring": ScoreOptions,
    "Missing responses": GapOptions,
    "Design of the sample": SampleOptions,
    "Layout of the data": LayoutOptions,
    "File format": FormatOptions,
    "Matching": MatchOptions,
    "Tests and flags": RuleOptions,
}
# The options that say how the data are read, and which `inspect` therefore takes too.
_READING = (ItemOptions, ScoreOptions, SampleOptions, LayoutOptions, FormatOptions)
INSPECT_OPTIONS = (
    "group",
    "continuous",
    *(name for stage in _READING for name in declarations(stage)),
)


# A dataclass takes its fields from the last base first, so these stand in the reverse of the order
# in which the help and the run record list them.
@dataclass(frozen=True, kw_only=True)
class Options(
    RuleOptions,
    MatchOptions,
    FormatOptions,
    LayoutOptions,
    SampleOptions,
    GapOptions,
    ScoreOptions,
    ItemOptions,
    GroupOptions,
):
    """All options of ``difscreen screen`` that bear on the results."""

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Options":
        """Check the options of a command line, a config file or a Python call.

        The loose forms that people write are accepted: one value or many, and numbers as labels.
        None stands for the default. Anything wrong raises a `UsageError`.
        """
        declared = declarations(cls)
        values = {}
        for name, value in keywords.items():
            if name not in declared:
                raise UsageError(not_found(f"There is no option '{name}'", name, declared))
            if value is not None:
                normalized = _normalized(name, value, declared[name])
                values[name] = _validated(name, normalized, declared[name])
        options = cls(**values)
        options._check_values()
        options._check_combinations()
        return options

    @property
    def allowed_scores(self) -> set[float]:
        """The values of --allow-score, which are real although they look like codes or slips."""
        allowed = set()
        for text in self.allow_score:
            try:
                allowed.add(float(text.replace(",", ".").replace("\u2212", "-")))
            except ValueError:
                raise UsageError(f"--allow-score takes a number, not '{text}'.") from None
        return allowed

    @property
    def for_inspect(self) -> dict[str, tuple[str, ...]]:
        """The given options that `inspect` takes too, as they are typed. A switch has no values."""
        given: dict[str, tuple[str, ...]] = {}
        for name in INSPECT_OPTIONS:
            value, declared = getattr(self, name), declarations(Options)[name]
            if value == declared.default:
                continue
            if declared.opposite:
                given[name] = ()
            elif declared.commas:
                given[name] = (comma_list(value),)
            else:
                given[name] = value if declared.repeats else (str(value),)
        return given

    @property
    def side_files(self) -> list[str]:
        """The inputs besides the responses and --decisions. No output may replace one."""
        paths = []
        for name, declared in declarations(Options).items():
            if declared.metavar == "FILE" and name != "decisions" and (path := getattr(self, name)):
                paths.append(path)
        return paths

    def _check_values(self) -> None:
        if not (self.group or self.continuous):
            raise UsageError(
                "Name the column that holds the groups with --group, or a measurement such as age "
                "with --continuous."
            )
        if not 0 < self.alpha < 1:
            raise UsageError(f"--alpha must lie between 0 and 1, not {self.alpha}.")
        if self.long and (len(self.long) != 3 or len(set(self.long)) != 3):
            raise UsageError("--long takes three different columns: PERSON,ITEM,SCORE.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise UsageError(
                "--delimiter takes one character, or comma, semicolon, tab, pipe or space."
            )

    def _check_combinations(self) -> None:
        if self.long and self.responses:
            raise UsageError("--long and --responses describe different shapes; give one.")
        if self.columns and self.delimiter:
            raise UsageError("--columns and --delimiter describe different formats; give one.")
        if (self.roster or self.attempt) and not (self.id or self.long):
            given = "--roster" if self.roster else "--attempt"
            raise UsageError(f"{given} needs --id, the column that says who each row is.")
        if self.key_sheet and not self.key:
            raise UsageError("--key-sheet needs --key, the workbook that holds it.")
        if not self.group and (self.reference or self.focal or self.against == "rest"):
            raise UsageError(
                "--reference, --focal and --against choose among the groups of --group; "
                "--continuous compares the highest third with the lowest."
            )
        if self.against == "rest" and self.reference:
            raise UsageError("--against rest has no reference group; leave out --reference.")
        if self.match_column and (self.match in ("rest", "weighted") or self.anchor):
            other = "--anchor" if self.anchor else f"--match {self.match}"
            raise UsageError(f"--match-column replaces the score that {other} shapes; give one.")
        if self.match != "weighted" and (self.item_weights or self.binning != "naive"):
            given = "--item-weights" if self.item_weights else "--binning"
            cause = f"{given} applies to weighted scores only"
            raise UsageError(cause, "add ", Fix(match="weighted"))
        if self.bins and self.binning != "naive":
            raise UsageError("--bins and --binning both make the strata; give one.")


class SheetInMemory(str):
    """A data frame that stands in for the file of an option. As a string, it is only its name."""

    frame: Any


def _normalized(name: str, value: Any, declared: Declaration) -> Any:
    """Bring a value into the type of its field. Numbers are left to `_validated`."""
    if isinstance(value, Mapping) and name in _TAKE_A_MAPPING:
        pairs: list[str] = []
        for key, entry in value.items():
            pairs += [f"{key}={text}" for text in _normalized(name, entry, declared)]
        return tuple(pairs)
    if name == "item_info":
        return _as_file(getattr(value, "table", value))  # what `inspect` returns has a table
    if name == "decisions":
        return tuple(map(_as_file, value if isinstance(value, list | tuple) else [value]))
    if declared.repeats:
        return _as_names(value, split_at_commas=declared.commas)
    if name == "purify_on":
        return ",".join(_as_names(value, split_at_commas=False))
    if name == "delimiter":
        return _DELIMITERS.get(str(value).lower(), str(value))
    if declared.opposite:  # Only a switch has an opposite.
        return bool(value)
    if declared.number or declared.least is not None:
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def _as_file(value: Any) -> str:
    if hasattr(value, "to_numpy"):
        sheet = SheetInMemory("data frame")
        sheet.frame = copy(value)
        return sheet
    if not isinstance(value, str | os.PathLike):
        raise UsageError(f"Give a path or a data frame, not {type(value).__name__}.")
    return value if isinstance(value, str) else os.fspath(value)


def _as_names(value: Any, split_at_commas: bool) -> Names:
    if isinstance(value, Iterable) and not isinstance(value, str):
        texts = [str(element) for element in value]
    else:
        texts = [str(value)]
    if not split_at_commas:
        return tuple(texts)
    parts = (part.strip() for part in _PART_OF_A_LIST.findall(",".join(texts)))
    return tuple(part.strip('"') if "," in part else part for part in parts if part)


def comma_list(names: Iterable[str]) -> str:
    """Write names as one value of an option such as --long. Double quotes protect a comma."""
    return ",".join(f'"{name}"' if "," in name else name for name in names)


def _validated(name: str, value: Any, declared: Declaration) -> Any:
    """Check a value against its choices or its range. A number comes back as a Python number."""
    if declared.choices and value not in declared.choices:
        raise UsageError(not_found(f"{flag(name)} cannot be '{value}'", value, declared.choices))
    if declared.least is not None:
        if not isinstance(value, Integral) or int(value) < declared.least:
            raise UsageError(
                f"{flag(name)} must be a whole number from {declared.least}, not {value}."
            )
        return int(value)
    if declared.number:
        if not isinstance(value, Real) or not isfinite(value):
            raise UsageError(f"{flag(name)} must be a number, not {value}.")
        return float(value)
    return value
