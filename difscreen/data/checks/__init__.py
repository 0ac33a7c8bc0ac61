"""What a psychometrician looks at before any DIF analysis.

A check is a module with a function `check`, which is given a `ScaleToCheck` and yields warnings.
It changes nothing. A new one also needs an entry in `_CHAINS`.
"""

from collections.abc import Callable, Iterator

from difscreen.data.checks import (
    against_the_rest,
    copies,
    form_at_chance,
    measurement_as_group,
    not_one_test,
    pattern_counts,
    rare_zero,
    shuffled_forms,
)
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.machine import map_in_threads

Check = Callable[[ScaleToCheck], Iterator[str]]

# A chain stops at the first check that warns, since that fault explains whatever the later checks
# would find. The chains do not depend on each other.
_CHAINS: tuple[tuple[Check, ...], ...] = (
    (
        pattern_counts.check,
        copies.check,
        form_at_chance.check,
        shuffled_forms.check,
        not_one_test.check,
        against_the_rest.check,
    ),
    (rare_zero.check,),
    (measurement_as_group.check,),
)


def run_checks(scale: ScaleToCheck) -> list[str]:
    """Return warnings that name the faulty items or columns, and the option that mends them."""

    def run_chain(chain: tuple[Check, ...]) -> list[str]:
        for check in chain:
            if warnings := list(check(scale)):
                return warnings
        return []

    by_chain = map_in_threads(run_chain, _CHAINS, scale.table.rows)
    return [warning for warnings in by_chain for warning in warnings]
