"""`difscreen simulate`, `power` and `replicate`."""

from functools import partial
from typing import Any

import click

from difscreen.cli import screen_options
from difscreen.cli.console import progress_display, show
from difscreen.cli.help import Option, SectionedCommand, choice
from difscreen.errors import UsageError
from difscreen.machine import CORES
from difscreen.options import Options

_STUDIES = ("rasch", "multigroup", "nonuniform", "unsigned", "weighted")
_PATH = click.Path(allow_dash=True, readable=False)
_COUNT = click.IntRange(min=1)

_DESIGN = [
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
_DESIGN_NAMES = [option.name or "" for option in _DESIGN]
_SEED = Option(
    "--seed", type=click.IntRange(min=0), default=1, metavar="N", help="Random seed. Default: 1."
)
_QUIET = Option("-q", "--quiet", is_flag=True, help="Print only errors.")
_RUN = [
    _SEED,
    Option(
        "-j",
        "--jobs",
        type=_COUNT,
        default=CORES,
        metavar="N",
        help="Processes; the numbers do not depend on it. Default: all cores.",
    ),
    Option("-o", "--output", type=_PATH, metavar="PATH", help="Write the figures as CSV."),
    _QUIET,
]


def _simulate(
    output: str, truth: str | None, key: str | None, seed: int, quiet: bool, **design: Any
) -> int:
    from difscreen.output.csv_file import rows_csv
    from difscreen.output.files import STANDARD_OUTPUT, check_outputs, write_files
    from difscreen.simulation.exam_file import TRUTH_COLUMNS, SimulatedExam
    from difscreen.simulation.specs import parse_design

    exam = SimulatedExam(parse_design(**design), seed, raw_answers=key is not None)
    paths = [path for path in (output, truth, key) if path is not None]
    check_outputs(paths)
    with progress_display(quiet) as progress:
        contents = {output: exam.csv(progress)}
        if truth:
            contents[truth] = [rows_csv(TRUTH_COLUMNS, exam.truth())]
        if key:
            contents[key] = [rows_csv(("item", "key"), exam.key())]
        write_files(contents)
    if not quiet and STANDARD_OUTPUT not in paths:
        size = f"{exam.design.examinees:,} simulated examinees, {exam.design.items:,} items"
        show(lambda page: page.paragraph(f"Wrote {', '.join(paths)}: {size}."))
    return 0


def _power(
    sizes: str | None,
    replications: int,
    seed: int,
    jobs: int,
    output: str | None,
    quiet: bool,
    **settings: Any,
) -> int:
    from difscreen.output.files import check_outputs
    from difscreen.output.terminal.simulation import add_power
    from difscreen.simulation.power import PowerRow, estimate_power
    from difscreen.simulation.runner import Runner
    from difscreen.simulation.specs import parse_design, parse_sizes

    design = parse_design(**{name: settings.pop(name) for name in _DESIGN_NAMES})
    if len(design.groupings) > 1:
        raise UsageError("power compares the groups of one column; give --group for one only.")
    options = Options.from_keywords({**settings, "group": next(iter(design.groupings))})
    designs = [design.with_focal_size(size) for size in parse_sizes(sizes)] if sizes else [design]
    check_outputs(filter(None, [output]))
    with progress_display(quiet) as progress:
        rows = estimate_power(designs, options, Runner(replications, seed, jobs, progress))
    _deliver(PowerRow._fields, rows, output, quiet, partial(add_power, rows=rows))
    return 0


def _replicate(
    study: str, replications: int | None, seed: int, jobs: int, output: str | None, quiet: bool
) -> int:
    from difscreen.output.files import check_outputs
    from difscreen.output.terminal.simulation import add_replication
    from difscreen.simulation.runner import Runner
    from difscreen.simulation.studies import STUDIES
    from difscreen.simulation.studies.study import Figure

    chosen = STUDIES[study]
    replications = replications or chosen.replications
    check_outputs(filter(None, [output]))
    with progress_display(quiet) as progress:
        figures = chosen.replicate(Runner(replications, seed, jobs, progress))
    fill = partial(
        add_replication,
        title=f"{chosen.source}: {replications:,} replications, seed {seed}",
        figures=chosen.for_display(figures),
        agreement=chosen.agreement(figures),
        remarks=chosen.remarks,
    )
    _deliver(Figure._fields, figures, output, quiet, fill)
    return 0


def _deliver(names: tuple[str, ...], rows: Any, output: str | None, quiet: bool, fill: Any) -> None:
    from difscreen.output.csv_file import rows_csv
    from difscreen.output.files import STANDARD_OUTPUT, write_files

    if output:
        write_files({output: [rows_csv(names, rows)]})
    if not quiet:
        show(fill, on_error_stream=output == STANDARD_OUTPUT)


simulate = SectionedCommand(
    "simulate",
    _simulate,
    "Write a simulated exam, with DIF where you plant it.",
    sections={
        "Design": _DESIGN,
        "Output": [
            Option(
                "-o",
                "--output",
                type=_PATH,
                default="-",
                metavar="PATH",
                help="The exam. Default: standard output.",
            ),
            Option(
                "--truth",
                type=_PATH,
                metavar="PATH",
                help="CSV of the item parameters and the planted DIF.",
            ),
            Option(
                "--key",
                type=_PATH,
                metavar="PATH",
                help="Write answers A to D in place of 0/1, and their key here.",
            ),
            _SEED,
            _QUIET,
        ],
    },
    examples=[
        (
            "Item 5 is harder for F, and item 9 crosses",
            "difscreen simulate -g gender=M:900 -g gender=F:600:-0.3 \\\n"
            "    --dif 5:uniform:0.7 --dif 9:crossing -o exam.csv --truth truth.csv",
        )
    ],
)
power = SectionedCommand(
    "power",
    _power,
    "Estimate how often DIF would be found at given group sizes.",
    details="Each replication draws new items and examinees, and screens them as screen does.",
    sections={
        "Design": [
            *_DESIGN,
            Option(
                "--sizes",
                metavar="LIST",
                help="Sizes to try for each focal group, such as 100,150,300. Default: those of "
                "--group.",
            ),
        ],
        "Analysis": [*screen_options.TESTS, *screen_options.MATCHING],
        "Run": [
            Option(
                "--replications",
                type=_COUNT,
                default=200,
                metavar="N",
                help="Exams per size. Default: 200.",
            ),
            *_RUN,
        ],
    },
    examples=[
        (
            "Would we see DIF with 150 people?",
            "difscreen power --dif 1-4:uniform:0.6 --sizes 75,150,300",
        )
    ],
)
replicate = SectionedCommand(
    "replicate",
    _replicate,
    "Rerun a published simulation study beside its figures.",
    details="rasch: Holland and Thayer 1986; multigroup: Penfield 2001; nonuniform: Penfield 2003; "
    "unsigned: Kwak, Davison and Davenport 1997; weighted: Lu, Guo and Dorans 2021.",
    arguments=[click.Argument(["study"], type=click.Choice(_STUDIES), metavar="STUDY")],
    sections={
        "Run": [
            Option(
                "--replications",
                type=_COUNT,
                metavar="N",
                help="Exams per condition. Default: the paper's.",
            ),
            *_RUN,
        ]
    },
    examples=[("A quick look", "difscreen replicate multigroup --replications 100 -o cells.csv")],
)
