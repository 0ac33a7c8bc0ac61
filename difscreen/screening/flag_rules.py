"""The rules of --flag-on and --purify-on: which items each catches, and how surely."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from difscreen.arrays import Floats, Mask
from difscreen.screening.ets_classes import MODERATE_DELTA, MODERATE_SMD, at_least
from difscreen.screening.findings import Findings, p_value
from difscreen.screening.methods.irt_tests import SOUND_FOR_RMSD
from difscreen.screening.methods.registry import METHODS
from difscreen.stats.common import chi2_p, ratio

FIRM, TENTATIVE = "firm", "tentative"  # the values of `evidence`
CHANCE = "chance"  # the value of `doubt` where no rival of the second look is the cause
SPLIT = "split"  # the test and the rule that only a measurement has
CROSSING = "crossing"
CORRECTED = "corrected"  # the test and the rule for delta, less the bias of imperfect matching
DSF = "dsf"  # the test and the rule for the steps of a polytomous item
OMITTED = "omitted"  # the test and the rule for an item that one group skips
# The change in the effect per SD of the score that a crossing flag needs. Without a least size,
# large samples flag many fair items. At 1, half of the items whose slope halves would be missed.
CROSSING_DELTA = 0.6
CROSSING_SMD = 0.15  # the same for a polytomous item, in its SDs
# The p that a corrected effect needs. It is strict, since the effect rests on a model too.
CORRECTED_LEVEL = 0.01
RMSD_LIMIT = 0.1  # the usual limit in studies of international assessments
OLR = "olr"  # the test and the rule of lordif
_OLR_P = ("olr_uniform_p", "olr_nonuniform_p", "olr_p")
_COSMIN_R2 = 0.02  # the gain in McFadden's R² from which COSMIN calls DIF important
# What a paper calls the rules that are not a test's main p-value.
_FURTHER_TESTS = {
    "cdr": "the combined decision rule",
    "bmh": "the Bonferroni-adjusted Mantel-Haenszel test",
    "csib": "crossing SIBTEST",
}


@dataclass(frozen=True)
class Rule:
    """A condition under which an item is flagged, or leaves the anchor.

    Its functions take a comparison's columns and alpha, and give a value for each item.
    """

    name: str
    test: str  # the method whose columns it reads
    column: str  # one of those, which is blank where the rule cannot judge an item
    description: str
    catches: Callable[[Findings, float], Mask]
    allows_for_clusters: bool = True
    worked_out_p: Callable[[Findings, float], Floats] | None = None  # if `column` is no p-value
    is_significance_test: bool = False  # it catches an item if `column` is below alpha

    def p(self, findings: Findings, alpha: float) -> Floats:
        """Return each item's unadjusted p-value, from which the evidence for a flag is weighed."""
        return self.worked_out_p(findings, alpha) if self.worked_out_p else findings[self.column]

    def can_judge(self, findings: Findings) -> Mask:
        """Return the items that the rule can judge. That it catches no other says nothing."""
        return np.asarray(~np.isnan(findings[self.column]))


def _is_large_crossing(findings: Findings) -> Mask:
    """`[item]`: whether its effect changes enough with the score to matter, significant or not."""
    in_delta, in_smd = np.abs(findings["crossing_delta"]), np.abs(findings["crossing_smd"])
    return np.asarray((in_delta >= CROSSING_DELTA) | (in_smd >= CROSSING_SMD))


def _crossing(findings: Findings, alpha: float) -> Mask:
    return np.asarray(_is_large_crossing(findings) & (findings["crossing_q"] < alpha))


def _is_large_split(findings: Findings) -> Mask:
    """`[item]`: whether the two sides of its best split differ by as much as class B or BB."""
    in_delta, in_smd = np.abs(findings["split_delta"]), np.abs(findings["split_smd_es"])
    return np.where(np.isnan(in_smd), in_delta >= MODERATE_DELTA, in_smd > MODERATE_SMD)


def _split(findings: Findings, alpha: float) -> Mask:
    return np.asarray(_is_large_split(findings) & (findings["split_q"] < alpha))


def _corrected(findings: Findings, alpha: float) -> Mask:
    is_large = np.abs(findings["corrected_delta"]) >= MODERATE_DELTA
    return np.asarray(is_large & (findings["corrected_p"] < CORRECTED_LEVEL))


def _large_step(findings: Findings, alpha: float) -> Mask:
    return np.asarray(findings["dsf_class"] == "C")


def _off_the_axis(findings: Findings, alpha: float) -> Mask:
    return np.asarray(np.abs(findings["plot_distance"]) > findings["plot_threshold"])


def _off_the_axis_p(findings: Findings, alpha: float) -> Floats:
    """The threshold is a normal quantile times an SD, so a distance can be read as a z."""
    z_at_threshold = NormalDist().inv_cdf(alpha / 2)
    z = ratio(findings["plot_distance"], findings["plot_threshold"]) * z_at_threshold
    return chi2_p(z**2)


def _misfits(findings: Findings, alpha: float) -> Mask:
    return np.asarray(findings["rmsd"] >= RMSD_LIMIT)


def _misfit_p(findings: Findings, alpha: float) -> Floats:
    """Return 0 for a sure misfit, and otherwise 1.

    It has no p-value, but chance does not reach the limit in a large enough group.
    """
    return np.where(_misfits(findings, alpha) & (findings["n_focal"] >= SOUND_FOR_RMSD), 0.0, 1.0)


def _any_of_lordifs_tests(findings: Findings, alpha: float) -> Mask:
    return np.asarray(np.min([p_value(findings, name) for name in _OLR_P], axis=0) <= alpha)


def _least_of_lordifs_p(findings: Findings, alpha: float) -> Floats:
    """Return the least of the three p-values, with Bonferroni's adjustment."""
    return np.asarray(np.minimum(len(_OLR_P) * np.min([findings[name] for name in _OLR_P], 0), 1))


def _by_class(name: str, description: str, letter: str) -> Rule:
    def catches(findings: Findings, alpha: float) -> Mask:
        return at_least(findings["ets_class"], letter)

    return Rule(name, "mh", "mh_p", description, catches)


def _significant(name: str, test: str, column: str) -> Rule:
    def catches(findings: Findings, alpha: float) -> Mask:
        return p_value(findings, column) < alpha

    return Rule(
        name,
        test,
        column,
        f"a significant result of {_FURTHER_TESTS.get(name, METHODS[test].short_name)}",
        catches,
        allows_for_clusters=column in ("mh_p", "bmh_p"),
        is_significance_test=True,
    )


_RULES = (
    _by_class("ets", "ETS class B or C", "B"),
    _by_class("ets-c", "ETS class C", "C"),
    Rule(CROSSING, "bd", "crossing_p", "crossing DIF", _crossing),
    Rule(
        SPLIT,
        SPLIT,
        "split_p",
        "a moderate or large difference between the two sides of a split",
        _split,
    ),
    Rule(
        CORRECTED,
        CORRECTED,
        "corrected_p",
        f"a corrected delta of {MODERATE_DELTA:g} or more in size with p < {CORRECTED_LEVEL}",
        _corrected,
    ),
    Rule(DSF, DSF, "dsf_p", "a step of class C in a polytomous item", _large_step),
    Rule(
        OMITTED,
        OMITTED,
        "omit_p",
        "class B or C once the blanks counted as wrong, where one group left more of them",
        lambda findings, _: at_least(findings["omit_class"], "B"),
    ),
    Rule(
        "deltaplot",
        "deltaplot",
        "plot_distance",
        "a distance beyond the delta plot's threshold",
        _off_the_axis,
        allows_for_clusters=False,
        worked_out_p=_off_the_axis_p,
    ),
    Rule(
        "rmsd",
        "rmsd",
        "rmsd",
        f"an RMSD of {RMSD_LIMIT} or more",
        _misfits,
        allows_for_clusters=False,
        worked_out_p=_misfit_p,
    ),
    Rule(
        OLR,
        OLR,
        "olr_p",
        "a significant test of uniform, nonuniform or total DIF in the ordinal regression",
        _any_of_lordifs_tests,
        allows_for_clusters=False,
        worked_out_p=_least_of_lordifs_p,
        is_significance_test=True,
    ),
    Rule(
        "olr-r2",
        OLR,
        "olr_p",
        f"a gain in McFadden's R² of {_COSMIN_R2} or more in the ordinal regression",
        lambda findings, _: np.asarray(findings["olr_r2"] >= _COSMIN_R2),
        allows_for_clusters=False,
    ),
    *(
        _significant(name, method.name, column)
        for method in METHODS.values()
        for name, column in {method.name: method.p, **method.further_rules}.items()
        if column and name not in (SPLIT, OLR)
    ),
)
RULES = {rule.name: rule for rule in _RULES}
