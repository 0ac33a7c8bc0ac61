"""The delete-one-cluster jackknife: SE² = (G − 1)/G · Σ(estimate without g − their mean)²."""

from typing import cast

import numpy as np
import scipy

from difscreen.arrays import Floats


def jackknife_se(replicates: Floats) -> Floats:
    """The SEs from the estimates `[cluster, ...]` without each; NaN unless all are finite."""
    finite = np.where(np.isfinite(replicates), replicates, np.nan).T.copy()
    return cast(Floats, np.sqrt((len(replicates) - 1) * finite.var(-1)))


def t_p(statistic: Floats, df: Floats) -> Floats:
    """The two-sided p of Student's t."""
    return np.asarray(2 * scipy.special.stdtr(df, -np.abs(statistic)))


def t_quantile(share: float, df: Floats) -> Floats:
    """The value of Student's t below which this share of its distribution lies."""
    return np.asarray(scipy.special.stdtrit(df, share))
