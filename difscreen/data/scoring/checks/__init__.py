"""What a psychometrician looks at before any DIF analysis. A new check is a module and an entry."""

from collections.abc import Callable, Iterator

from difscreen.data.scoring.checks import (
    against_the_rest,
    form_at_chance,
    measurement,
    option_numbers,
    rare_zero,
    repeated_ids,
)
from difscreen.data.scoring.checks.subject import Subject

Check = Callable[[Subject], Iterator[str]]

# Within a row, the first check that finds something explains whatever the later ones would find.
_CHECKS: tuple[tuple[Check, ...], ...] = (
    (option_numbers.check, form_at_chance.check, against_the_rest.check),
    (rare_zero.check,),
    (repeated_ids.check,),
    (measurement.check,),
)


def run_checks(subject: Subject) -> Iterator[str]:
    """Warnings that name the items and the option that mends them."""
    for row in _CHECKS:
        yield from next((found for check in row if (found := list(check(subject)))), ())
