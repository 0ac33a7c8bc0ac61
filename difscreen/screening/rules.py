"""The rules of --flag-on and --purify-on, and the tests that a set of options calls for."""

from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np

from difscreen.arrays import Array, Mask
from difscreen.errors import UsageError, not_found
from difscreen.options import Options
from difscreen.screening.classes import at_least
from difscreen.screening.matched import Findings
from difscreen.screening.registry import METHODS, Method

_DEFAULT_TESTS = ("mh", "std", "bd")


@dataclass(frozen=True)
class Rule:
    name: str
    test: str
    description: str
    catches: Callable[[Findings, float], Mask]
    p: str | None = None  # the column of a plain significance test


@dataclass(frozen=True)
class Plan:
    methods: list[Method]
    flag_on: list[Rule]
    purify_on: Rule


def p_column(columns: Container[str], name: str) -> str:
    """The adjusted p's column where --adjust made one."""
    return f"{name}_adj" if f"{name}_adj" in columns else name


def p_value(findings: Findings, column: str) -> Array:
    return findings[p_column(findings, column)]


def _crossing(findings: Findings, alpha: float) -> Mask:
    return (p_value(findings, "bd_p") < alpha / 2) & (np.abs(findings["crossing_delta"]) >= 1)


def _significant(name: str, test: str, column: str) -> Rule:
    def catches(findings: Findings, alpha: float) -> Mask:
        return p_value(findings, column) < alpha

    return Rule(name, test, f"{column} below alpha", catches, column)


_RULES = (
    Rule("ets", "mh", "ETS class B or C", lambda found, _: at_least(found["ets_class"], "B")),
    Rule("ets-c", "mh", "ETS class C", lambda found, _: at_least(found["ets_class"], "C")),
    Rule("crossing", "bd", "crossing DIF", _crossing),
    *(
        _significant(name, method.name, column)
        for method in METHODS.values()
        for name, column in {method.name: method.p, **method.further_rules}.items()
        if column
    ),
)
RULES = {rule.name: rule for rule in _RULES}


def make_plan(options: Options, groups: int = 2) -> Plan:
    """A rule that is named brings in its test; the default `crossing` applies only if bd runs."""
    tests = {name.lower() for name in options.tests} or {*_DEFAULT_TESTS}
    if not options.tests and groups > 2:
        tests.add("gmh")
    if name := min(tests - {"all", *METHODS}, default=None):
        raise UsageError(not_found(f"--tests has no test '{name}'", name, [*METHODS, "all"]))
    if "all" in tests:
        tests = set(METHODS)
    default_flags = ("ets", "crossing") if "bd" in tests else ("ets",)
    flag_on = [_rule(name, "--flag-on") for name in dict.fromkeys(options.flag_on or default_flags)]
    purify_on = _rule(options.purify_on, "--purify-on")
    tests |= {"mh", purify_on.test, *(rule.test for rule in flag_on)}
    return Plan([method for method in METHODS.values() if method.name in tests], flag_on, purify_on)


def _rule(name: str, option: str) -> Rule:
    if name.lower() in RULES:
        return RULES[name.lower()]
    reason = ", which has no p-value" if name.lower() in METHODS else ""
    raise UsageError(not_found(f"{option} cannot be '{name}'{reason}", name, RULES))
