"""The ends of a scale. An item's top score is the highest that anybody got."""

import numpy as np

from difscreen.arrays import MISSING, Floats, Integers, Mask
from difscreen.data.responses import Responses


def range_of_totals(scale: Responses, items: Mask, form: Integers | None) -> Floats:
    """Return the lowest and the highest total on these items, as `[2, form]`."""
    form = np.zeros(len(scale.examinees), np.intp) if form is None else form
    ends = np.zeros((2, int(form.max()) + 1))
    for item in np.flatnonzero(items).tolist():
        answered = np.flatnonzero(scale.scores[item] != MISSING)
        marks = scale.lowest + scale.step * scale.scores[item, answered]
        marks += scale.rounded_off[item][answered] if item in scale.rounded_off else 0
        extremes = [marks.min(initial=scale.lowest), marks.max(initial=scale.lowest)]
        ends[:, np.bincount(form[answered], minlength=ends.shape[1]) > 0] += np.c_[extremes]
    return ends
