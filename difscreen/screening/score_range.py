"""The ends of a scale. An item's top score is the highest that anybody got."""

import numpy as np

from difscreen.arrays import MISSING, SCORE_BITS, Bins, Floats, Integers, Mask
from difscreen.data.responses import Responses


def range_of_totals(scale: Responses, items: Mask, form: Integers | None) -> Floats:
    """Return the lowest and the highest total on these items, as `[2, form]`."""
    form = np.zeros(len(scale.examinees), np.intp) if form is None else form
    forms = Bins(form, int(form.max()) + 1)
    ends = np.zeros((2, len(forms.sizes)))
    for item in np.flatnonzero(items).tolist():
        scores, lost = scale.scores[item], scale.rounded_off.get(item)
        levels = scores & np.uint8(SCORE_BITS)
        marks = scale.lowest + scale.step * (levels.max(keepdims=True) if lost is None else levels)
        marks += 0 if lost is None else lost * (scores != MISSING)
        extremes = [marks.min(initial=scale.lowest), marks.max(initial=scale.lowest)]
        ends[:, forms.count(scores[None] != MISSING)[0] > 0] += np.c_[extremes]
    return ends
