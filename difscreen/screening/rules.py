"""The rules of --flag-on and --purify-on, and the tests that a set of options calls for."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from difscreen.arrays import Array, Floats, Mask
from difscreen.errors import UsageError, not_found
from difscreen.options import RuleOptions
from difscreen.screening.classes import at_least
from difscreen.screening.matched import Findings
from difscreen.screening.modelling import SOUND_FOR_RMSD
from difscreen.screening.registry import METHODS, Method
from difscreen.stats.adjustment import adjust
from difscreen.stats.common import chi2_p, ratio

_DEFAULT_TESTS = ("mh", "std", "bd")
FIRM, TENTATIVE = "firm", "tentative"
CHANCE, MATCHING = "chance", "matching"  # the doubts, beside the name of another grouping
CROSSING_DELTA = 0.6
CROSSING_SMD = 0.15
RMSD_LIMIT = 0.1


@dataclass(frozen=True)
class Rule:
    name: str
    test: str
    description: str
    catches: Callable[[Findings, float], Mask]
    q: Callable[[Findings, float], Floats]  # its p at a false discovery rate, for the evidence
    p: str | None = None  # the column of a plain significance test


@dataclass(frozen=True)
class Plan:
    methods: list[Method]
    flag_on: list[Rule]
    purify_on: Rule
    firm_only: bool = False


def p_column(columns: Container[str], name: str) -> str:
    """The adjusted p's column where --adjust made one."""
    return f"{name}_adj" if f"{name}_adj" in columns else name


def p_value(findings: Findings, column: str) -> Array:
    return findings[p_column(findings, column)]


def _crossing(findings: Findings, alpha: float) -> Mask:
    large = np.abs(findings["crossing_delta"]) >= CROSSING_DELTA
    large |= np.abs(findings["crossing_smd"]) >= CROSSING_SMD
    return np.asarray(large & (findings["crossing_q"] < alpha))


def _off_the_axis(findings: Findings, alpha: float) -> Mask:
    return np.asarray(np.abs(findings["plot_distance"]) > findings["plot_threshold"])


def _off_the_axis_q(findings: Findings, alpha: float) -> Floats:
    z = ratio(findings["plot_distance"], findings["plot_threshold"]) * NormalDist().inv_cdf(
        alpha / 2
    )
    return adjust(chi2_p(z**2), "bh")


def _misfits(findings: Findings, alpha: float) -> Mask:
    return np.asarray(findings["rmsd"] >= RMSD_LIMIT)


def _misfit_q(findings: Findings, alpha: float) -> Floats:
    """It has no p-value, but chance does not reach the limit in a large enough group."""
    return np.where(findings["n_focal"] >= SOUND_FOR_RMSD, 0.0, 1.0)


def _by_class(name: str, description: str, letter: str) -> Rule:
    def catches(findings: Findings, alpha: float) -> Mask:
        return at_least(findings["ets_class"], letter)

    return Rule(name, "mh", description, catches, lambda findings, _: findings["mh_q"])


def _significant(name: str, test: str, column: str) -> Rule:
    def catches(findings: Findings, alpha: float) -> Mask:
        return p_value(findings, column) < alpha

    def q(findings: Findings, alpha: float) -> Floats:
        return adjust(findings[column], "bh")

    return Rule(name, test, f"{column} below alpha", catches, q, column)


_RULES = (
    _by_class("ets", "ETS class B or C", "B"),
    _by_class("ets-c", "ETS class C", "C"),
    Rule("crossing", "bd", "crossing DIF", _crossing, lambda found, _: found["crossing_q"]),
    Rule(
        "deltaplot",
        "deltaplot",
        "a distance beyond the delta plot's threshold",
        _off_the_axis,
        _off_the_axis_q,
    ),
    Rule("rmsd", "rmsd", f"an RMSD of {RMSD_LIMIT} or more", _misfits, _misfit_q),
    *(
        _significant(name, method.name, column)
        for method in METHODS.values()
        for name, column in {method.name: method.p, **method.further_rules}.items()
        if column
    ),
)
RULES = {rule.name: rule for rule in _RULES}


def make_plan(options: RuleOptions, groups: int = 2) -> Plan:
    """A rule that is named brings in its test; the default `crossing` applies only if bd runs."""
    tests = {name.lower() for name in options.tests} or {*_DEFAULT_TESTS}
    if not options.tests and groups > 2:
        tests.add("gmh")
    if name := min(tests - {"all", *METHODS}, default=None):
        raise UsageError(not_found(f"--tests has no test '{name}'", name, [*METHODS, "all"]))
    if "all" in tests:
        tests = set(METHODS)
    default_flags = ("ets", "crossing") if "bd" in tests else ("ets",)
    named = [name for name in options.flag_on if name.lower() != FIRM]
    flag_on = [_rule(name, "--flag-on") for name in dict.fromkeys(named or default_flags)]
    purify_on = _rule(options.purify_on, "--purify-on")
    tests |= {"mh", purify_on.test, *(rule.test for rule in flag_on)}
    methods = [method for method in METHODS.values() if method.name in tests]
    return Plan(methods, flag_on, purify_on, firm_only=len(named) < len(options.flag_on))


def _rule(name: str, option: str) -> Rule:
    if name.lower() in RULES:
        return RULES[name.lower()]
    reason = ", which has no p-value" if name.lower() in METHODS else ""
    known = [*RULES, FIRM] if option == "--flag-on" else RULES
    raise UsageError(not_found(f"{option} cannot be '{name}'{reason}", name, known))
