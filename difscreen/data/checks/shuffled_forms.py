"""Forms or sittings on which one name stands for different questions, as in shuffled versions.

Each column then mixes several questions, and the DIF of one is diluted or lent to another. It shows
in the difficulties, which do not agree from one form to the next.
"""

from collections.abc import Iterator

import numpy as np

from difscreen.advice import FILE, Fix, unsure
from difscreen.arrays import Floats, Mask
from difscreen.data.checks.scale_to_check import ScaleToCheck
from difscreen.examinees import Labels

# With fewer, a correlation of difficulties says nothing.
_FEWEST_COMMON_ITEMS, _FEWEST_ANSWERS = 5, 10
# The same questions keep their order of difficulty better than this, even in another country.
_LEAST_CORRELATION = 0.6
# An item differs if it does so by this many logits and this many SEs. A few may have leaked or been
# edited, but not this share of them.
_LEAST_LOGITS, _LEAST_Z, _MOST_DIFFERENT = 0.4, 2.5, 0.3


def check(scale: ScaleToCheck) -> Iterator[str]:
    """Warn of the first form, or else sitting, whose questions are not those of the largest."""
    if forms := _unlike(scale, scale.forms_in_file):
        yield unsure(
            f"The questions of {forms} seem to differ at the same number, as in shuffled versions",
            "give each question one column, or score the raw answers by rows of form, item, key "
            "and position with ",
            Fix(key=FILE),
        )
    elif sittings := _unlike(scale, scale.responses.examinees.sitting):
        yield unsure(
            f"The questions of {sittings} seem to differ under the same name",
            "give each question a name of its own, or screen the files apart",
        )


def _unlike(scale: ScaleToCheck, forms: Labels | None) -> str:
    """Name two forms whose common items differ in difficulty, as "version A and B"; or none."""
    if forms is None:
        return ""
    codes = forms.codes[scale.sample]
    sizes = np.bincount(codes[codes >= 0], minlength=1)
    largest = int(sizes.argmax())
    of_largest = _difficulties(scale, codes == largest)
    for code in np.flatnonzero(sizes >= _FEWEST_ANSWERS).tolist():
        if code != largest and _disagree(of_largest, _difficulties(scale, codes == code)):
            return f"{forms.name} {forms.labels[largest]} and {forms.labels[code]}"
    return ""


def _difficulties(scale: ScaleToCheck, takers: Mask) -> Floats:
    """Return `[(logit, variance), item]` of the mean score's share of the top, or NaN."""
    answered = scale.coherence.answered[:, takers]
    answers = answered.sum(1)
    tops = np.array([max(levels.max(initial=0), 1) for levels in scale.levels])
    right = scale.scores[:, takers].sum(1, where=answered) / tops + 0.5
    wrong = answers - right + 1
    figures = np.log(right / wrong), 1 / right + 1 / wrong
    return np.where(answers >= _FEWEST_ANSWERS, figures, np.nan)


def _disagree(first: Floats, second: Floats) -> bool:
    common = ~np.isnan(first[0] + second[0])
    if common.sum() < _FEWEST_COMMON_ITEMS:
        return False
    (one, other), variances = np.stack([first, second], axis=1)[..., common]
    change = np.abs(one - other - np.median(one - other))
    differs = (change > _LEAST_LOGITS) & (change > _LEAST_Z * np.sqrt(variances.sum(0)))
    agreement = np.cov(one, other)
    are_unrelated = agreement[0, 1] < _LEAST_CORRELATION * np.sqrt(agreement.diagonal().prod())
    return bool(differs.mean() > _MOST_DIFFERENT and are_unrelated)
