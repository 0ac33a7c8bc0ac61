"""The options of `difscreen screen`. Their defaults are those of `difscreen.options`."""

from difscreen.cli.help import PATH, Option, choice
from difscreen.options import CHOICES


def _one_of(name: str, metavar: str, text: str) -> Option:
    return choice(f"--{name}", CHOICES[name], text, metavar)


GROUPS = [
    Option(
        "-g",
        "--group",
        multiple=True,
        metavar="COL",
        help="Column of group labels (required). Repeat it to screen several.",
    ),
    Option(
        "--reference",
        multiple=True,
        metavar="LABEL",
        help="Reference group; COL=LABEL with several groupings. Default: the largest.",
    ),
    Option(
        "--focal", multiple=True, metavar="LABEL", help="Focal group; repeats. Default: all others."
    ),
    Option(
        "--min-group",
        type=int,
        metavar="N",
        help="Skip smaller groups, unless --focal names them. Default: 20.",
    ),
]
ITEMS = [
    Option(
        "--items",
        multiple=True,
        metavar="LIST",
        help="Item columns: names, first:last ranges and globs, with commas between. Default: "
        "detected.",
    ),
    Option("--exclude", multiple=True, metavar="LIST", help="Columns to leave out."),
    Option(
        "--key", type=PATH, metavar="FILE", help="Score raw answers by a file of item,key rows."
    ),
    Option(
        "--na",
        multiple=True,
        metavar="CODE",
        help="A missing code besides blank, NA, N/A, NaN and '.'; repeats.",
    ),
    Option(
        "--allow-score",
        multiple=True,
        metavar="VALUE",
        help="A real score that looks like a missing code; repeats.",
    ),
    _one_of("missing", "POLICY", "exclude (default), wrong or listwise."),
    Option("--weights", metavar="COL", help="Column of sampling weights."),
    Option("--form", metavar="COL", help="Column of test forms or booklets."),
]
FILE_FORMAT = [
    Option(
        "--delimiter", metavar="CHAR", help="Field separator, or tab or space. Default: detected."
    ),
    Option("--encoding", metavar="NAME", help="Such as cp1250. Default: detected."),
    Option(
        "--no-header/--header",
        default=None,
        help="The file has no column names; they become V1, V2, ...",
    ),
    Option("--sheet", metavar="NAME", help="Worksheet of an Excel file."),
    Option("--responses", metavar="COL", help="Column of answer strings, such as ABDC or 0110."),
    Option("--long", metavar="PERSON,ITEM,SCORE", help="The file has one row per response."),
]
# The analysis options that `power` shares.
MATCHING = [
    _one_of("match", "SCORE", "total (default), rest or weighted."),
    Option("--bins", type=int, metavar="N", help="Match in N strata of equal frequency."),
    _one_of(
        "binning",
        "METHOD",
        "Strata of the weighted score: naive (default), linear or equipercentile.",
    ),
    _one_of("purify", "METHOD", "none, two-step or iterative (default)."),
    Option(
        "--purify-on",
        metavar="RULE",
        help="What leaves the anchor: ets (B or C; default), ets-c, or a test's name.",
    ),
]
FIXED_MATCHING = [
    Option(
        "--anchor",
        multiple=True,
        metavar="LIST",
        help="Match on these items, without purification.",
    ),
    Option("--match-column", metavar="COL", help="Match on an external criterion."),
    Option(
        "--item-weights",
        type=PATH,
        metavar="FILE",
        help="item,weight rows for --match weighted. Default: estimated.",
    ),
]
TESTS = [
    Option(
        "--tests",
        multiple=True,
        metavar="LIST",
        help="Any of mh, std, bd, gmh, umh, amd, chi2, logistic, sibtest, exact, bayes, irt; or "
        "all. Default: mh,std,bd, and gmh with three groups or more.",
    ),
    Option(
        "--flag-on",
        multiple=True,
        metavar="LIST",
        help="Any of ets, ets-c, crossing, cdr, bmh, csib, or a test's name. Default: "
        "ets,crossing.",
    ),
    Option("--alpha", type=float, metavar="LEVEL", help="Significance level. Default: 0.05."),
    _one_of(
        "adjust", "METHOD", "Adjust p-values across items: none (default), bonferroni, holm or bh."
    ),
]
OUTPUT = [
    Option(
        "-o",
        "--output",
        type=PATH,
        metavar="PATH",
        help="CSV of flagged items; - is standard output. Default: <stem>_flagged.csv.",
    ),
    Option("--all-items", type=PATH, metavar="PATH", help="CSV of every item."),
    Option("--json", type=PATH, metavar="PATH", help="Record of the run."),
    Option("--report", type=PATH, metavar="PATH", help="HTML report for a review committee."),
    Option(
        "--output-dir",
        type=PATH,
        metavar="DIR",
        help="Folder for each input's outputs, named <stem>_PATH, and for summary.csv.",
    ),
    choice("--show", ("all", "flagged"), "Rows of the table: all (default) or flagged.", "ROWS"),
    Option("-q", "--quiet/--no-quiet", default=None, help="Print only warnings and errors."),
    choice(
        "--fail-on",
        ("flag", "B", "C"),
        "Exit with 3 on any flag, or on class B or C: flag, B or C.",
        "WHAT",
    ),
]
