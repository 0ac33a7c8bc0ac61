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

_DESIGN_CELLS = 100_000  # items are fitted in batches whose arrays fit in a processor's cache
# The gains in R² at which Jodoin and Gierl's classes B and C begin.
_CLASS_B = 0.035
_CLASS_C = 0.07
_PARAMETERS_A_GROUP = 2  # an intercept and a slope
_SEPARATION = "separation: the coefficients are infinite, and the chi-square is their limit"
_NO_FIT = "needs two groups that each have two matching scores"


class Logistic(NamedTuple):
    """The joint test on 2 df, its two parts on 1 df each, and the effect size with its class."""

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
    """The test of model 1 against model 3, over all groups."""

    glr_chi2: Floats
    glr_df: Floats
    glr_p: Floats
    note: Texts


class OnAbility(NamedTuple):
    """lordif's figures (Choi, Gibbons and Crane 2011): the same tests, with McFadden's R²."""

    olr_uniform_p: Floats
    olr_nonuniform_p: Floats
    olr_p: Floats
    olr_uniform_r2: Floats
    olr_nonuniform_r2: Floats
    olr_r2: Floats
    olr_beta_change: Floats  # the relative change in the coefficient of ability, from model 1 to 2
    note: Texts


class _NestedFits(NamedTuple):
    """`[item]`: the log likelihood of each model, NaN for an item that cannot be fitted."""

    null: Floats  # without predictors
    score: Floats  # model 1
    group: Floats  # model 2
    interaction: Floats  # model 3
    separated: Mask  # in any of them
    score_coefficients: Floats  # [model 1 or 2, item], if there is one form


def logistic_regression(counts: Floats, scores: Floats, forms: Integers) -> Logistic:
    """Test each item for uniform and nonuniform DIF between two groups.

    It takes `counts[item, stratum, group, category]`, `scores[item, stratum]` and `forms[stratum]`.
    """
    fits = _nested_models(counts, scores, forms)
    both = _likelihood_ratio(fits.score, fits.interaction)
    uniform = _likelihood_ratio(fits.score, fits.group)
    nonuniform = _likelihood_ratio(fits.group, fits.interaction)
    # Nagelkerke's R² is Cox and Snell's, 1 − (L₀/L)^(2/n), divided by the most that it can be.
    size = counts.sum((1, 2, 3))
    unexplained_by_score = np.exp(ratio(2 * (fits.null - fits.score), size))
    unexplained_by_all = np.exp(ratio(2 * (fits.null - fits.interaction), size))
    most_explained = -np.expm1(ratio(2 * fits.null, size))
    r2 = np.maximum(ratio(unexplained_by_score - unexplained_by_all, most_explained), 0)
    classes = notes((r2 >= _CLASS_C, "C"), (r2 >= _CLASS_B, "B"), (r2 >= 0, "A"))
    note = notes((np.isnan(both), _NO_FIT), (fits.separated, _SEPARATION))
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


def regression_on_ability(counts: Floats, abilities: Floats) -> OnAbility:
    """Test `counts[item, stratum, group, category]`, whose strata have `abilities[stratum]`."""
    by_item = np.broadcast_to(abilities, counts.shape[:2])
    fits = _nested_models(counts, by_item, np.zeros(len(abilities), np.intp))
    uniform = _likelihood_ratio(fits.score, fits.group)
    nonuniform = _likelihood_ratio(fits.group, fits.interaction)
    chi2 = np.array([uniform, nonuniform, uniform + nonuniform])
    # McFadden's R² is 1 − deviance / null deviance, so its gain is χ² over the null deviance.
    r2 = ratio(chi2, -2 * fits.null)
    without_group, with_group = fits.score_coefficients
    return OnAbility._make(
        [
            *(chi2_p(values, df) for values, df in zip(chi2, (1, 1, 2), strict=True)),
            *r2,
            np.abs(ratio(with_group - without_group, without_group)),
            notes((np.isnan(uniform), _NO_FIT), (fits.separated, _SEPARATION)),
        ]
    )


def generalized_logistic(counts: Floats, scores: Floats, forms: Integers) -> GeneralizedLogistic:
    """Test whether any group has its own intercept or slope. Arrays are as for two groups."""
    fits = _nested_models(counts, scores, forms)
    chi2 = _likelihood_ratio(fits.score, fits.interaction)
    added_parameters = _parameters_per_group(counts).sum(-1) - _PARAMETERS_A_GROUP
    df = np.where(np.isnan(chi2), np.nan, added_parameters)
    return GeneralizedLogistic(chi2, df, chi2_p(chi2, df), notes((fits.separated, _SEPARATION)))


def _likelihood_ratio(smaller_model: Floats, larger_model: Floats) -> Floats:
    """The χ² from two log likelihoods. Rounding must not make it negative."""
    return np.maximum(2 * (larger_model - smaller_model), 0)


def _parameters_per_group(counts: Floats) -> Integers:
    """Return `[item, group]`: 1 for a group seen at one score, and 2 if it has a slope too."""
    occupied_strata = (counts.sum(-1) > 0).sum(1)
    return np.asarray(np.minimum(occupied_strata, _PARAMETERS_A_GROUP))


def _nested_models(counts: Floats, scores: Floats, forms: Integers) -> _NestedFits:
    """Fit the null model and models 1 to 3 to every item that varies and has two full groups."""
    items, strata, groups, _ = counts.shape
    likelihoods = np.full((4, items), np.nan)  # [model, item]
    separated, coefficients = np.zeros(items, bool), np.full((2, items), np.nan)
    occurs = counts.sum((1, 2)) > 0  # [item, category]
    groups_with_slope = (_parameters_per_group(counts) == _PARAMETERS_A_GROUP).sum(-1)
    fittable = (occurs.sum(-1) > 1) & (groups_with_slope > 1)
    predictors = _PARAMETERS_A_GROUP * groups
    batch_size = max(1, _DESIGN_CELLS // (strata * groups * predictors))
    # A fit takes no empty category, so items go together only if the same categories occur in them.
    for categories in np.unique(occurs[fittable], axis=0):
        alike = np.flatnonzero(fittable & (occurs == categories).all(-1))
        for start in range(0, len(alike), batch_size):
            batch = alike[start : start + batch_size]
            fits = _fit_batch(counts[batch][..., categories], scores[batch], forms)
            likelihoods[:, batch] = [fit.log_likelihood for fit in fits]
            separated[batch] = np.any([fit.separated for fit in fits], axis=0)
            coefficients[:, batch] = [fit.parameters[:, categories.sum() - 1] for fit in fits[1:3]]
    null, score, group, interaction = likelihoods
    return _NestedFits(null, score, group, interaction, separated, coefficients)


def _fit_batch(
    counts: Floats, scores: Floats, forms: Integers
) -> list[proportional_odds.RegressionFit]:
    """The null model and models 1 to 3, each of which starts from the one before it."""
    # A row is one group in one stratum. The rows of a form stand together.
    stratum, group = np.nonzero(counts.any((0, 3)))
    by_form = np.argsort(forms[stratum], kind="stable")
    stratum, group = stratum[by_form], group[by_form]
    rows = np.ascontiguousarray(counts[:, stratum, group].swapaxes(1, 2))

    mean, variance = mean_and_variance(counts.sum((2, 3)), scores)
    # Standardizing the score changes no likelihood, and keeps the equations well conditioned.
    score = ratio(scores.take(stratum, 1) - mean[:, None], np.sqrt(variance)[:, None], 0.0)[:, None]
    # Models 2 and 3 each add a predictor for every focal group.
    n_focal = counts.shape[2] - 1
    is_focal = np.arange(1, n_focal + 1)[:, None] == group  # [focal group, row]
    design = np.hstack([score, is_focal * np.ones_like(score), is_focal * score])
    layers = _form_terms(forms[stratum], score[:, 0])
    fits = [proportional_odds.null_fit(rows)]
    for predictors in (1, 1 + n_focal, 1 + 2 * n_focal):
        fits.append(proportional_odds.fit(rows, design[:, :predictors], fits[-1], layers))
    return fits


def _form_terms(forms: Integers, score: Floats) -> proportional_odds.LayeredPredictors | None:
    """How each form's intercept and slope differ from the first's; None if there is one form.

    It takes `forms[row]`, ascending, and `score[item, row]`.
    """
    sizes = np.unique(forms, return_counts=True)[1]
    if len(sizes) == 1:
        return None
    design = np.stack([np.ones_like(score), score], axis=1)
    design[..., : sizes[0]] = 0
    return proportional_odds.LayeredPredictors(sizes, design)
