"""The delete-one-cluster jackknife: SE² = (G − 1)/G · Σ(estimate without g − their mean)²."""

import numpy as np
import scipy

from difscreen.arrays import Floats


def jackknife_se(replicates: Floats) -> float:
    """NaN unless there are two replicates, and all are finite."""
    if len(replicates) < 2 or not np.isfinite(replicates).all():
        return np.nan
    return float(np.sqrt((len(replicates) - 1) * replicates.var()))


def t_p(statistic: Floats, df: Floats) -> Floats:
    """Two-sided."""
    return np.asarray(2 * scipy.special.stdtr(df, -np.abs(statistic)))


def t_quantile(share: float, df: Floats) -> Floats:
    return np.asarray(scipy.special.stdtrit(df, share))
