"""What `simulate`, `power` and `replicate` share: their options, and handing over figures."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from difscreen.cli.console import save, show
from difscreen.cli.help import PATH, Option, choice
from difscreen.machine import CORES

if TYPE_CHECKING:
    from difscreen.output.terminal.page import Page

COUNT = click.IntRange(min=1)

# What exam to simulate. Each is a keyword of `simulation.specs.parse_design`.
DESIGN = [
    Option("--items", type=int, default=40, metavar="N", help="Number of items. Default: 40."),
    choice(
        "--model",
        ("rasch", "2pl", "3pl", "pcm", "rating"),
        "rasch, 2pl (default), 3pl, pcm (partial credit) or rating (scored from 1).",
        "MODEL",
        default="2pl",
    ),
    Option(
        "--polytomous",
        type=int,
        default=0,
        metavar="N",
        help="Make the last N items partial-credit items.",
    ),
    Option(
        "--categories",
        type=int,
        metavar="N",
        help="Scores of a partial-credit item. Default: 4, or 5 for ratings. Over 10 make "
        "it an essay.",
    ),
    Option(
        "--points",
        multiple=True,
        metavar="[ITEMS:]P,...",
        help="What a step of each item is worth, the values taken in turn; repeats. Default: 1.",
    ),
    Option(
        "--subtests",
        metavar="N[:R]",
        help="N subtests of equal length, whose abilities correlate R (default 0.7).",
    ),
    Option(
        "--second-skill",
        metavar="ITEMS[:MEAN]",
        help="These items, named W01 and so on, also need a second skill, whose mean is MEAN "
        "(default -0.5) in the focal groups.",
    ),
    Option("--reverse", metavar="ITEMS", help="Word these ratings in reverse."),
    Option(
        "--agree",
        type=float,
        default=0.0,
        metavar="SIZE",
        help="The focal groups agree more with any rating, by this many SDs of the trait.",
    ),
    Option(
        "-g",
        "--group",
        multiple=True,
        metavar="SPEC",
        help="[COLUMN=]LABEL:SIZE[:MEAN[:SD]]; repeats, the reference first. Default: "
        "reference:1000 and focal:1000. MEAN may be one for each subtest, as in -0.5/0.2. In a "
        "further column, SIZE may be a share of each group of the first, as in 0.1/0.5.",
    ),
    Option(
        "--continuous",
        multiple=True,  # so that a second one is refused, and does not replace the first
        metavar="SPEC",
        help="NAME[=LOW..HIGH][:R]: a uniform measurement (default 18..80) with the decimals of "
        "its ends, which correlates R (default 0) with ability. The default --group is then "
        "all:2000, and a single group gives only the size.",
    ),
    Option(
        "--dif",
        multiple=True,
        metavar="SPEC",
        help="ITEMS:KIND[:SIZE[:GROUPS]]; repeats. KIND is uniform (SIZE is added to the "
        "difficulty; default 0.6), delta (SIZE is the true delta; default -1.5), crossing (SIZE "
        "multiplies the slope; default 0.35) or steps (SIZE makes each step of a polytomous item "
        "harder by so many logits, as in 0/0/0/1.2). Default "
        "GROUPS: every focal group of the first column. GROUPS may be ranges of the measurement, "
        "as in age=..27,71.., or its bare name for DIF that grows steadily, by SIZE from the "
        "lowest third to the highest.",
    ),
    Option(
        "--missing-rate",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="Share of responses left blank at random.",
    ),
    Option(
        "--omit", multiple=True, metavar="[GROUP:]SHARE", help="The same for one group; repeats."
    ),
    Option(
        "--stop-early",
        multiple=True,
        metavar="[GROUP:]SHARE",
        help="Share of examinees who stop within the last 40% of the test; repeats.",
    ),
    Option(
        "--skip",
        multiple=True,
        metavar="ITEMS:SHARE",
        help="Share of the focal examinees who would fail these items, and leave them blank.",
    ),
    Option("--zero-blanks", is_flag=True, help="Write the lowest score in place of each blank."),
    Option("--hard-last", is_flag=True, help="Order the items by difficulty."),
    Option(
        "--booklet",
        multiple=True,
        metavar="ITEMS[:SHARES]",
        help="A form's items, and the share of each group that gets it, as in 1-25:0.8,0.2; "
        "repeats. Adds the column form.",
    ),
    Option(
        "--adaptive",
        type=int,
        default=0,
        metavar="N",
        help="Show each examinee N items near their ability.",
    ),
    Option(
        "--bank", type=int, default=0, metavar="N", help="Show each examinee N items at random."
    ),
    Option(
        "--schools",
        metavar="N[:SD]",
        help="N schools, each within one group, with effects on each item of this SD in logits "
        "(default 0.5). Adds the column school.",
    ),
    Option(
        "--retakes",
        metavar="N[:SD]",
        help="Each person has N rows, and a lasting effect on each item of this SD in logits "
        "(default 1). Adds the column person.",
    ),
    Option(
        "--raters",
        metavar="N[:SD[:LEAN]]",
        help="N raters mark the polytomous items. Their severities have this SD (default 0.4), "
        "and the focal groups draw harsher ones on odd items, the more so the larger LEAN is "
        "(default 1). Adds a rater's column for each score.",
    ),
    Option("--readings", type=int, default=1, metavar="N", help="Ratings of each response."),
    Option("--circuits", is_flag=True, help="Each item has N raters of its own, one to a circuit."),
    Option(
        "--rater-bias",
        type=float,
        default=0.0,
        metavar="SIZE",
        help="The middle rater marks the focal groups down by this many SDs of ability.",
    ),
]
DESIGN_NAMES = [option.name or "" for option in DESIGN]
SEED = Option(
    "--seed", type=click.IntRange(min=0), default=1, metavar="N", help="Random seed. Default: 1."
)
QUIET = Option("-q", "--quiet", is_flag=True, help="Print only errors.")
# The options of the commands that run many replications.
RUN = [
    SEED,
    Option(
        "-j",
        "--jobs",
        type=COUNT,
        default=CORES,
        metavar="N",
        help="Processes; the numbers do not depend on it. Default: all cores.",
    ),
    Option("-o", "--output", type=PATH, metavar="PATH", help="Write the figures as CSV or .xlsx."),
    QUIET,
]


def deliver_figures(
    column_names: tuple[str, ...],
    rows: Sequence[Sequence[Any]],
    output: str | None,
    quiet: bool,
    fill_page: Callable[["Page"], None],
) -> None:
    """Write the rows to `output` as a workbook or CSV, and print the page unless `quiet`."""
    from difscreen.output.csv_file import rows_csv
    from difscreen.output.files import STANDARD_OUTPUT, is_workbook, output_path

    if output and is_workbook(output):
        from difscreen.output.workbook import workbook

        save({output: workbook({"Figures": (column_names, rows)})})
    elif output:
        output = output_path(output)
        save({output: [rows_csv(column_names, rows)]})
    if not quiet:
        show(fill_page, on_error_stream=output == STANDARD_OUTPUT)
