"""DIF between 2PL models that were fitted to each group alone.

Each focal group's scale is linked to the reference's by the anchor: its slopes s and intercepts c
become u·s and c − v·s, where u and v make their precision-weighted sums over the anchor equal to
the reference's. So every group has its own mean and SD of ability.

    Lord (1980)                 χ² = d′Σ⁻¹d on 2 df, d the difference in (slope, intercept)
    Kim, Cohen and Park (1995)  the same with d stacked over the focal groups
    Raju (1988)                 signed area bF − bR, positive against the focal group, and the
                                unsigned area between the two curves
    Lu, Guo and Dorans (2021)   DMI = −2.35 × the mean log odds ratio in the reference group

Σ comes from the delta method over all parameters of all groups, so it includes the linking error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from difscreen.arrays import Floats, Mask, Texts
from difscreen.stats.common import DELTA_SCALE, chi2_p, notes, quadratic_form, ratio

_FEWEST_LINKING_ITEMS = 2


class Calibration(NamedTuple):
    """One group's estimates. An item that could not be estimated has NaN, and no covariance."""

    slope: Floats
    intercept: Floats
    covariance: Floats  # of all slopes, then all intercepts


class Lord(NamedTuple):
    lord_chi2: Floats
    lord_p: Floats
    raju_signed: Floats
    raju_unsigned: Floats
    dmi: Floats
    note: Texts


class KimCohenPark(NamedTuple):
    qj_chi2: Floats
    qj_df: Floats
    qj_p: Floats


class _Link(NamedTuple):
    difference: Floats  # [item, (slope, intercept)], linked focal minus reference
    by_reference: Floats  # its derivatives [item, (slope, intercept), parameter]
    by_focal: Floats


def lord_test(reference: Calibration, focal: Calibration, anchor: Mask) -> Lord:
    link = _link(reference, focal, anchor)
    chi2, df = _wald(reference, [focal], [link])
    slope = reference.slope + link.difference[:, 0]
    intercept = reference.intercept + link.difference[:, 1]
    rising = (slope > 0) & (reference.slope > 0)
    signed = ratio(reference.intercept, reference.slope) - ratio(intercept, slope)
    signed = np.where(rising, signed, np.nan)
    width = np.abs(ratio(slope - reference.slope, slope * reference.slope))
    # Raju's formula, rearranged so that equal slopes give |signed| and nothing overflows.
    unsigned = np.abs(signed) + 2 * width * np.log1p(np.exp(-ratio(np.abs(signed), width, np.inf)))
    note = notes(
        (np.isnan(reference.slope + focal.slope), "its 2PL cannot be estimated in both groups"),
        (np.isnan(link.difference[:, 0]), "too few anchor items to link the groups"),
        (np.isnan(chi2), "the item alone fixes the scale"),
        (~rising, "Raju's areas need positive slopes"),
    )
    return Lord(chi2, chi2_p(chi2, df), signed, unsigned, DELTA_SCALE * link.difference[:, 1], note)


def kim_cohen_park(groups: Sequence[Calibration], anchor: Mask) -> KimCohenPark:
    reference, *focal = groups
    chi2, df = _wald(reference, focal, [_link(reference, group, anchor) for group in focal])
    return KimCohenPark(chi2, df, chi2_p(chi2, df))


def _link(reference: Calibration, focal: Calibration, anchor: Mask) -> _Link:
    items = len(anchor)
    common = ~np.isnan(reference.slope + focal.slope)
    s_ref, c_ref, s, c = (np.where(common, part, 0) for part in (*reference[:2], *focal[:2]))
    variance = (np.diag(reference.covariance) + np.diag(focal.covariance)).reshape(2, items)
    precision = ratio(common & anchor, variance, 0.0)
    # Scaled so that u and v are plain weighted sums.
    w_slope, w_intercept = ratio(precision, (precision @ s)[:, None], 0.0)
    u, v = w_slope @ s_ref, w_intercept @ (c - c_ref)
    linked = common & (u > 0) & ((common & anchor).sum() >= _FEWEST_LINKING_ITEMS)
    difference = np.stack([u * s - s_ref, c - v * s - c_ref], axis=1)

    slope_part = np.eye(items) - np.outer(s, w_slope)
    intercept_part = np.eye(items) - np.outer(s, w_intercept)
    zero = np.zeros((items, items))
    by_reference = -np.stack([np.hstack([slope_part, zero]), np.hstack([zero, intercept_part])], 1)
    by_focal = np.stack(
        [np.hstack([u * slope_part, zero]), np.hstack([-v * intercept_part, intercept_part])], 1
    )
    keep = linked[:, None, None]
    return _Link(
        np.where(linked[:, None], difference, np.nan), by_reference * keep, by_focal * keep
    )


def _wald(
    reference: Calibration, focal: Sequence[Calibration], links: Sequence[_Link]
) -> tuple[Floats, Floats]:
    def propagate(derivatives: Floats, covariance: Floats) -> Floats:
        flat = derivatives.reshape(-1, len(covariance)) @ covariance
        return flat.reshape(derivatives.shape) @ np.swapaxes(derivatives, 1, 2)

    shared = np.concatenate([link.by_reference for link in links], axis=1)
    covariance = propagate(shared, reference.covariance)
    for position, (group, link) in enumerate(zip(focal, links, strict=True)):
        own = slice(2 * position, 2 * position + 2)
        covariance[:, own, own] += propagate(link.by_focal, group.covariance)
    difference = np.concatenate([link.difference for link in links], axis=1)
    return quadratic_form(np.nan_to_num(difference), covariance)
