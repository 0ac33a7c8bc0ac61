"""The one list of tests. An entry is all that the CSV, the terminal, flags and `power` need."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from difscreen.errors import CannotTest
from difscreen.irt.likelihood_ratio import LikelihoodRatio
from difscreen.irt.lord import KimCohenPark, Lord
from difscreen.screening.findings import (
    ALL_ITEMS,
    Findings,
    Note,
    Part,
    Withdrawn,
    gather,
    without_too_few,
)
from difscreen.screening.matched import MatchedGroups
from difscreen.screening.methods import irt_tests, table_tests
from difscreen.screening.methods.omissions import Omission, run_omissions
from difscreen.screening.methods.ordinal_regression import run_ordinal_regression
from difscreen.screening.methods.pooled_forms import CONFOUNDED, confounded_with_forms
from difscreen.screening.methods.sibtest import run_sibtest
from difscreen.screening.methods.steps import StepTest, run_steps
from difscreen.screening.methods.table_tests import Run, on_fourfold_tables, on_unbinned_scores
from difscreen.screening.methods.trend_and_split import Split, run_split
from difscreen.stats.absolute_deviation import AbsoluteDeviation, absolute_mean_deviation
from difscreen.stats.bayes import EmpiricalBayes
from difscreen.stats.breslow_day import BreslowDay
from difscreen.stats.chi_square import ChiSquares, chi_squares
from difscreen.stats.delta_plot import DeltaPlot
from difscreen.stats.exact import Exact, exact_test
from difscreen.stats.generalized import Generalized
from difscreen.stats.logistic import (
    GeneralizedLogistic,
    Logistic,
    OnAbility,
    generalized_logistic,
    logistic_regression,
)
from difscreen.stats.sibtest import Sibtest
from difscreen.stats.standardization import Standardization
from difscreen.stats.unsigned import Unsigned, unsigned_mantel_haenszel

CORRECTED_COLUMNS = ("corrected_delta", "corrected_delta_se", "corrected_p")


@dataclass(frozen=True)
class Omnibus:
    """The part of a test that takes all groups at once. Its columns repeat for each focal group."""

    columns: Sequence[str]
    run: Run
    p: str
    fewest_groups: int = 3  # with two, most would only repeat the test of the pair


@dataclass(frozen=True)
class Method:
    """One test of --tests: how to run it, what its columns mean, and what it cannot allow for."""

    name: str
    description: str  # as it would stand in a technical manual
    columns: Sequence[str] = ()
    run: Run | None = None  # None for Mantel–Haenszel, which `MatchedGroups` runs itself
    p: str | None = None  # the column that --flag-on and --purify-on read
    further_rules: Mapping[str, str] = field(default_factory=dict)  # name: p-value column
    effect: str | None = None  # a further column for the terminal table
    whole_counts: bool = False  # and so cannot use sampling weights
    stratified: bool = True  # and so can allow for --control, --form and --pool
    omnibus: Omnibus | None = None
    shown_p: str | None = None  # the p-value for the tables, if it is not `p`
    ignores_clusters: str = "ignores the clusters"  # its note under --cluster
    only_where_it_applies: bool = False  # so that blank columns do not mean that it failed

    @property
    def short_name(self) -> str:
        """Its description up to the first citation."""
        return self.description.partition(" (")[0]

    def on_pair(self, pair: MatchedGroups) -> Findings:
        return pair.mh if self.run is None else self._findings(pair, self.run, self.columns)

    def on_all_groups(self, everyone: MatchedGroups) -> Findings:
        assert self.omnibus is not None
        return self._findings(everyone, self.omnibus.run, self.omnibus.columns)

    def _findings(self, matched: MatchedGroups, run: Run, columns: Sequence[str]) -> Findings:
        """Run the test. If it cannot run, its columns are blank and every item's note says why."""
        try:
            self._check_design(matched)
            parts = list(run(matched) if self.stratified else _with_forms_pooled(run, matched))
        except CannotTest as reason:
            parts = [(ALL_ITEMS, Note(str(reason)))]
        findings = gather(parts, columns, matched.exam.n_items)
        if matched.errors.allow_for_clusters:
            findings["note"][findings["note"] == ""] = self.ignores_clusters
        return without_too_few(findings, matched.too_few)

    def _check_design(self, matched: MatchedGroups) -> None:
        examinees = matched.sample.examinees
        if self.whole_counts and examinees.weights is not None:
            raise CannotTest("cannot run with sampling weights")
        if not self.stratified and examinees.controls:
            raise CannotTest("cannot run with --control")


def _with_forms_pooled(run: Run, matched: MatchedGroups) -> Iterator[Part]:
    """Items whose forms cannot be pooled get no figures, and are no part of the anchor."""
    confounded = confounded_with_forms(matched.sample)
    if confounded.any() and not (matched.anchor & ~confounded).any():
        raise CannotTest(CONFOUNDED)
    yield from run(matched.on(matched.anchor & ~confounded))
    yield np.flatnonzero(confounded), Withdrawn(CONFOUNDED)


_METHODS = (
    Method("mh", "the Mantel-Haenszel procedure (Holland and Thayer 1986)", p="mh_p"),
    Method(
        "std",
        "the standardized p-difference (Dorans and Kulick 1986)",
        Standardization._fields,
        table_tests.run_standardization,
        effect="std_pdif",
        ignores_clusters="",
        only_where_it_applies=True,
    ),
    Method(
        "bd",
        "the Breslow-Day test of trend in the odds ratio (Penfield 2003)",
        (*BreslowDay._fields, *table_tests.Crossing._fields),
        table_tests.run_breslow_day,
        p="bd_p",
        further_rules={"cdr": "cdr_p"},
        shown_p="crossing_p",
        ignores_clusters=table_tests.BD_IGNORES_CLUSTERS,
    ),
    Method(
        "split",
        "Mantel's (1963) test of trend and the best split over bands of the measurement",
        Split._fields[:-1],
        run_split,
        p="split_p",
        ignores_clusters="",
    ),
    Method(
        "corrected",
        "a three-parameter or graded model to correct delta where the groups differed in ability",
        CORRECTED_COLUMNS,
        lambda pair: iter(()),  # `correction` fills its columns, once all anchors are known
        ignores_clusters="",
        only_where_it_applies=True,
    ),
    Method(
        "dsf",
        "tests of each step of a polytomous item (Penfield 2007)",
        StepTest._fields,
        run_steps,
        ignores_clusters="",
        only_where_it_applies=True,
    ),
    Method(
        "omitted",
        "a Mantel-Haenszel test of who left each item blank",
        Omission._fields,
        run_omissions,
        ignores_clusters="",
        only_where_it_applies=True,
    ),
    Method(
        "gmh",
        "the generalized Mantel-Haenszel test with Bonferroni follow-ups (Penfield 2001)",
        table_tests.FollowUp._fields,
        table_tests.run_follow_up,
        p="gmh_p",
        further_rules={"bmh": "bmh_p"},
        omnibus=Omnibus(
            (*Generalized._fields, *table_tests.DeltaRange._fields),
            table_tests.run_generalized,
            "gmh_p",
            2,
        ),
    ),
    Method(
        "umh",
        "the unsigned Mantel-Haenszel statistic (Kwak, Davison and Davenport 1997), "
        "referred to its conditional distribution",
        Unsigned._fields,
        on_fourfold_tables(unsigned_mantel_haenszel),
        p="umh_p",
        whole_counts=True,
    ),
    Method(
        "amd",
        "the absolute mean deviation statistic (Kwak, Davison and Davenport 1997)",
        AbsoluteDeviation._fields,
        on_fourfold_tables(absolute_mean_deviation),
        p="amd_p",
    ),
    Method(
        "chi2",
        "the Scheuneman, Pearson, log-linear and Cochran statistics",
        ChiSquares._fields,
        on_fourfold_tables(chi_squares),
        p="pearson_p",
    ),
    Method(
        "logistic",
        "logistic regression (Swaminathan and Rogers 1990)",
        Logistic._fields,
        on_unbinned_scores(logistic_regression),
        p="lr_p",
        omnibus=Omnibus(
            GeneralizedLogistic._fields, on_unbinned_scores(generalized_logistic), "glr_p"
        ),
    ),
    Method(
        "olr",
        "ordinal logistic regression on IRT scores, as in lordif (Choi, Gibbons and Crane 2011)",
        OnAbility._fields,
        run_ordinal_regression,
        p="olr_p",
        effect="olr_r2",
        stratified=False,
    ),
    Method(
        "sibtest",
        "SIBTEST (Shealy and Stout 1993) and crossing SIBTEST (Chalmers 2018)",
        Sibtest._fields,
        run_sibtest,
        p="sib_p",
        further_rules={"csib": "csib_p"},
        stratified=False,
        whole_counts=True,
    ),
    Method(
        "exact",
        "the exact conditional test",
        Exact._fields,
        on_fourfold_tables(exact_test),
        p="exact_p",
        whole_counts=True,
    ),
    Method(
        "bayes",
        "empirical Bayes estimates of delta (Zwick, Thayer and Lewis 1999)",
        EmpiricalBayes._fields,
        table_tests.run_bayes,
        effect="eb_delta",
        ignores_clusters="",
    ),
    Method(
        "irt",
        "Lord's chi-square and Raju's areas on linked two-parameter logistic models",
        Lord._fields,
        irt_tests.run_lord,
        p="lord_p",
        stratified=False,
        whole_counts=True,
        omnibus=Omnibus(KimCohenPark._fields, irt_tests.run_kim_cohen_park, "qj_p"),
    ),
    Method(
        "lrt",
        "the IRT likelihood-ratio test (Thissen, Steinberg and Wainer 1993), with Meade's (2010) "
        "effect sizes",
        LikelihoodRatio._fields,
        irt_tests.run_likelihood_ratio,
        p="lrt_p",
        effect="irt_essd",
        stratified=False,
    ),
    Method(
        "rmsd",
        "each group's root mean square deviation from common item curves",
        irt_tests.GroupMisfit._fields,
        irt_tests.run_misfit,
        effect="rmsd",
        stratified=False,
    ),
    Method(
        "deltaplot",
        "Angoff's delta plot, with the threshold of Magis and Facon (2012)",
        DeltaPlot._fields,
        table_tests.run_delta_plot,
        effect="plot_distance",
        stratified=False,
    ),
)
METHODS = {method.name: method for method in _METHODS}
