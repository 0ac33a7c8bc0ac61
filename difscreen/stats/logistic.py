"""Logistic regression DIF (Swaminathan and Rogers 1990), fitted on the count tables.

    model 1: score        model 2: + group        model 3: + group × score

Likelihood ratios test uniform DIF (1 against 2), nonuniform DIF (2 against 3) and both (1 against
3). Polytomous items get proportional odds, and each form has its own intercept and slope. The
effect size is the gain in Nagelkerke's R² from 1 to 3, classed at .035 and .07 (Jodoin and Gierl
2001). Over three or more groups, 1 against 3 is the generalized test (Magis et al. 2011).
"""

from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Integers, Mask, Texts
from difscreen.stats import proportional_odds
from difscreen.stats.common import chi2_p, notes, ratio
from difscreen.stats.standardization import mean_and_variance

_DESIGN_CELLS = 2_000_000
_SEPARATION = "separation: the coefficients are infinite, and the chi-square is their limit"
_NO_FIT = "needs two groups that each have two matching scores"


class Logistic(NamedTuple):
    lr_chi2: Floats
    lr_p: Floats
    lr_uniform_chi2: Floats
    lr_uniform_p: Floats
    lr_nonuniform_chi2: Floats
    lr_nonuniform_p: Floats
    lr_delta_r2: Floats
    lr_class: Texts
    note: Texts


class GeneralizedLogistic(NamedTuple):
    glr_chi2: Floats
    glr_df: Floats
    glr_p: Floats
    note: Texts


def logistic_regression(counts: Floats, scores: Floats, forms: Integers) -> Logistic:
    """`counts[item, stratum, group, category]`, with each stratum's score and form."""
    (null, first, second, third), separated = _nested_models(counts, scores, forms)
    both, uniform, nonuniform = (
        np.maximum(2 * gain, 0) for gain in (third - first, second - first, third - second)
    )
    size = counts.sum((1, 2, 3))
    explained = np.exp(ratio(2 * (null - first), size)) - np.exp(ratio(2 * (null - third), size))
    r2 = np.maximum(ratio(explained, -np.expm1(ratio(2 * null, size))), 0)
    classes = notes((r2 >= 0.07, "C"), (r2 >= 0.035, "B"), (r2 >= 0, "A"))
    note = notes((np.isnan(both), _NO_FIT), (separated, _SEPARATION))
    return Logistic(
        both,
        chi2_p(both, 2),
        uniform,
        chi2_p(uniform),
        nonuniform,
        chi2_p(nonuniform),
        r2,
        classes,
        note,
    )


def generalized_logistic(counts: Floats, scores: Floats, forms: Integers) -> GeneralizedLogistic:
    (_, first, _, third), separated = _nested_models(counts, scores, forms)
    chi2 = np.maximum(2 * (third - first), 0)
    df = np.where(np.isnan(chi2), np.nan, _parameters_per_group(counts).sum(-1) - 2)
    return GeneralizedLogistic(chi2, df, chi2_p(chi2, df), notes((separated, _SEPARATION)))


def _parameters_per_group(counts: Floats) -> Integers:
    """A group seen at one score has an intercept, and at two or more a slope as well."""
    return np.asarray(np.minimum((counts.sum(-1) > 0).sum(1), 2))


def _nested_models(counts: Floats, scores: Floats, forms: Integers) -> tuple[Floats, Mask]:
    """Log likelihoods `[model, item]` of the null model and models 1 to 3."""
    items, strata, groups, _ = counts.shape
    likelihoods, separated = np.full((4, items), np.nan), np.zeros(items, bool)
    chosen = counts.sum((1, 2)) > 0
    fittable = (chosen.sum(-1) > 1) & ((_parameters_per_group(counts) == 2).sum(-1) > 1)
    form_dummies = forms[:, None] == np.unique(forms)[1:]
    width = 2 * (groups + form_dummies.shape[1])
    batch = max(1, _DESIGN_CELLS // (strata * groups * width))
    for pattern in np.unique(chosen[fittable], axis=0):
        alike = np.flatnonzero(fittable & (chosen == pattern).all(-1))
        for part in np.split(alike, range(batch, len(alike), batch)):
            tables = counts[part][..., pattern]
            design = _design(tables, scores[part], form_dummies)
            rows = tables.reshape(len(part), strata * groups, -1)
            occupied = rows.any((0, 2))
            rows, design = rows[:, occupied], design[:, occupied]
            fits = [proportional_odds.null_fit(rows)]
            for omitted in (2 * (groups - 1), groups - 1, 0):
                predictors = design[..., : design.shape[-1] - omitted]
                fits.append(proportional_odds.fit(rows, predictors, fits[-1]))
            likelihoods[:, part] = [fit.log_likelihood for fit in fits]
            separated[part] = np.any([fit.separated for fit in fits], axis=0)
    return likelihoods, separated


def _design(counts: Floats, scores: Floats, form_dummies: Mask) -> Floats:
    """Predictors `[item, stratum × group, predictor]`, in the order in which models add them."""
    items, strata, groups, _ = counts.shape
    mean, variance = mean_and_variance(counts.sum((2, 3)), scores)
    score = ratio(scores - mean[:, None], np.sqrt(variance)[:, None], 0.0)[..., None, None]
    form, group = form_dummies[:, None, :], np.eye(groups)[:, 1:]
    terms = (score, form, form * score, group, group * score)
    columns = [np.broadcast_to(term, (items, strata, groups, term.shape[-1])) for term in terms]
    return np.asarray(np.concatenate(columns, axis=-1), np.float64).reshape(
        items, strata * groups, -1
    )
