"""`difscreen replicate`: rerun a published simulation study, and compare the figures."""

from functools import partial

import click

from difscreen.cli.console import progress_display
from difscreen.cli.help import Option, SectionedCommand
from difscreen.cli.simulation_options import COUNT, RUN, deliver_figures

# These repeat the keys of `simulation.studies.STUDIES`, which is too slow to import for --help.
_STUDY_NAMES = ("rasch", "multigroup", "nonuniform", "unsigned", "weighted")


def _replicate(
    study: str, replications: int | None, seed: int, jobs: int, output: str | None, quiet: bool
) -> int:
    from difscreen.output.files import check_outputs
    from difscreen.output.terminal.simulation import add_replication
    from difscreen.simulation.runner import Runner
    from difscreen.simulation.studies import STUDIES
    from difscreen.simulation.studies.study import Figure, agreement

    chosen = STUDIES[study]
    replications = replications or chosen.replications
    check_outputs([output] if output else [])
    with progress_display(quiet) as progress:
        figures = chosen.replicate(Runner(replications, seed, jobs, progress))
    fill_page = partial(
        add_replication,
        title=f"{chosen.source}: {replications:,} replications, seed {seed}",
        figures=chosen.for_display(figures),
        agreement=agreement(figures),
        remarks=chosen.remarks,
    )
    deliver_figures(Figure._fields, figures, output, quiet, fill_page)
    return 0


command = SectionedCommand(
    "replicate",
    _replicate,
    "Rerun a published simulation study beside its figures.",
    details="rasch: Holland and Thayer 1986; multigroup: Penfield 2001; nonuniform: Penfield 2003; "
    "unsigned: Kwak, Davison and Davenport 1997; weighted: Lu, Guo and Dorans 2021.",
    arguments=[click.Argument(["study"], type=click.Choice(_STUDY_NAMES), metavar="STUDY")],
    sections={
        "Run": [
            Option(
                "--replications",
                type=COUNT,
                metavar="N",
                help="Exams per condition. Default: the paper's.",
            ),
            *RUN,
        ]
    },
    examples=[("A quick look", "difscreen replicate multigroup --replications 100 -o cells.csv")],
)
command.hidden = True  # It is for those who check the program; docs/validation.md leads to it.
