"""What `simulate`, `power` and `replicate` share: their options, and handing over figures."""

from typing import Any

import click

from difscreen.cli.console import show
from difscreen.cli.help import PATH, Option, choice
from difscreen.machine import CORES

COUNT = click.IntRange(min=1)

DESIGN = [
    Option("--items", type=int, default=40, metavar="N", help="Number of items. Default: 40."),
    choice(
        "--model",
        ("rasch", "2pl", "3pl", "pcm"),
        "rasch, 2pl (default), 3pl or pcm (partial credit).",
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
        default=4,
        metavar="N",
        help="Scores of a partial-credit item. Default: 4.",
    ),
    Option(
        "-g",
        "--group",
        multiple=True,
        metavar="SPEC",
        help="[COLUMN=]LABEL:SIZE[:MEAN[:SD]]; repeats, the reference first. Default: "
        "reference:1000 and focal:1000.",
    ),
    Option(
        "--dif",
        multiple=True,
        metavar="SPEC",
        help="ITEMS:KIND[:SIZE[:GROUPS]]; repeats. KIND is uniform (SIZE is added to the "
        "difficulty; default 0.6) or crossing (SIZE multiplies the slope; default 0.35). Default "
        "GROUPS: every focal group of the first column.",
    ),
    Option(
        "--missing-rate",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="Share of responses left blank at random.",
    ),
]
DESIGN_NAMES = [option.name or "" for option in DESIGN]
SEED = Option(
    "--seed", type=click.IntRange(min=0), default=1, metavar="N", help="Random seed. Default: 1."
)
QUIET = Option("-q", "--quiet", is_flag=True, help="Print only errors.")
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
    Option("-o", "--output", type=PATH, metavar="PATH", help="Write the figures as CSV."),
    QUIET,
]


def deliver(names: tuple[str, ...], rows: Any, output: str | None, quiet: bool, fill: Any) -> None:
    from difscreen.output.csv_file import rows_csv
    from difscreen.output.files import STANDARD_OUTPUT, write_files

    if output:
        write_files({output: [rows_csv(names, rows)]})
    if not quiet:
        show(fill, on_error_stream=output == STANDARD_OUTPUT)
