"""Which tests and rules a set of options calls for."""

from collections.abc import Sequence
from dataclasses import dataclass

from difscreen.errors import UsageError, not_found
from difscreen.options import Options
from difscreen.screening.flag_rules import (
    CORRECTED,
    CROSSING,
    DSF,
    FIRM,
    OMITTED,
    RULES,
    SPLIT,
    Rule,
)
from difscreen.screening.methods.registry import METHODS, Method

_DEFAULT_TESTS = ("mh", "std", "bd", CORRECTED, OMITTED)
# Each of these is a default rule, beside `ets`, wherever its test runs.
BESIDE_THE_CLASS = (CROSSING, CORRECTED, DSF, OMITTED)


@dataclass(frozen=True)
class Plan:
    """The tests and rules of one grouping. It holds only names, so that it can be pickled."""

    tests: tuple[str, ...]  # in the order of their columns
    flag_on: tuple[str, ...]
    purify_on: tuple[str, ...]
    firm_only: bool = False  # tentative flags are dropped

    @property
    def methods(self) -> list[Method]:
        return [METHODS[name] for name in self.tests]

    @property
    def flag_rules(self) -> list[Rule]:
        return [RULES[name] for name in self.flag_on]

    @property
    def purify_rules(self) -> list[Rule]:
        return [RULES[name] for name in self.purify_on]


def make_plan(
    options: Options, n_groups: int = 2, continuous: bool = False, polytomous: bool = False
) -> Plan:
    """Choose the tests and rules for one grouping. A rule that is named brings in its test.

    The grouping is `continuous` if it is a measurement, and `polytomous` if any item is.
    """
    tests = _named_tests(options.tests) or _default_tests(n_groups, polytomous)
    named_flags = [name for name in options.flag_on if name.lower() != FIRM]
    flag_on = _rules(named_flags, "--flag-on")
    purify_on = _rules((options.purify_on or "").replace(",", " ").split(), "--purify-on")
    if SPLIT in (*map(str.lower, options.tests), *flag_on, *purify_on) and not options.continuous:
        raise UsageError("The test and the rule 'split' need a measurement from --continuous.")
    if CORRECTED in purify_on:
        raise UsageError(f"--purify-on cannot be '{CORRECTED}', which needs the final anchor.")

    def applicable(named: list[str], default: list[str]) -> tuple[str, ...]:
        if continuous:
            return tuple(named or [*default, SPLIT])
        return tuple([name for name in named if name != SPLIT] or default)

    beside_the_class = [name for name in BESIDE_THE_CLASS if RULES[name].test in tests]
    flag_rules = applicable(flag_on, ["ets", *beside_the_class])
    purify_rules = applicable(purify_on, ["ets"])
    tests |= {"mh", *(RULES[name].test for name in (*flag_rules, *purify_rules))}
    tests = tests | {SPLIT} if continuous else tests - {SPLIT}
    in_order = tuple(name for name in METHODS if name in tests)
    return Plan(in_order, flag_rules, purify_rules, len(named_flags) < len(options.flag_on))


def _default_tests(n_groups: int, polytomous: bool) -> set[str]:
    tests = set(_DEFAULT_TESTS)
    if n_groups > 2:
        tests.add("gmh")
    if polytomous:
        tests.add(DSF)
    return tests


def _named_tests(names: tuple[str, ...]) -> set[str]:
    tests = {name.lower() for name in names}
    if unknown := min(tests - {"all", *METHODS}, default=None):
        raise UsageError(not_found(f"--tests has no test '{unknown}'", unknown, [*METHODS, "all"]))
    return set(METHODS) if "all" in tests else tests


def _rules(names: Sequence[str], option: str) -> list[str]:
    """The rules of these names, each once."""
    for name in names:
        if name.lower() not in RULES:
            reason = ", which has no p-value" if name.lower() in METHODS else ""
            known = [*RULES, FIRM] if option == "--flag-on" else RULES
            raise UsageError(not_found(f"{option} cannot be '{name}'{reason}", name, known))
    return list(dict.fromkeys(map(str.lower, names)))
