"""The raters of a simulated exam: how harsh each is, and who rates whom."""

from dataclasses import dataclass

import numpy as np
import scipy

from difscreen.arrays import Floats, Integers
from difscreen.errors import UsageError
from difscreen.simulation.spec_parts import is_count, parse_number

_DEFAULT_SD, _DEFAULT_LEAN = 0.4, 1.0
_MOST_RATERS, _MOST_READINGS = 5_000, 5


@dataclass(frozen=True)
class RaterPool:
    """Those who rate the polytomous items. Severities and the bias are in SDs of ability."""

    count: int
    sd: float = _DEFAULT_SD
    # How much more the focal groups draw the harsh raters on odd items, and the lenient on even.
    # It is the log of the odds ratio for a rater who is one SD harsher.
    lean: float = _DEFAULT_LEAN
    readings: int = 1
    in_circuits: bool = False  # each item has `count` raters of its own, one in each circuit
    bias: float = 0.0  # by which one rater of average severity marks the focal groups down

    def labels(self, n_items: int) -> list[str]:
        return [f"R{number}" for number in range(1, self.count * self._panels(n_items) + 1)]

    def _panels(self, n_items: int) -> int:
        return n_items if self.in_circuits else 1

    @property
    def _deviates(self) -> Floats:
        """`[rater]`: evenly spaced quantiles of the normal, from lenient to harsh."""
        return np.asarray(scipy.special.ndtri((np.arange(self.count) + 0.5) / self.count))

    def draw(self, n_items: int, is_focal: Integers, rng: np.random.Generator) -> Integers:
        """Return `[reading, item, examinee]`: the position of each rating's rater in `labels`."""
        chances = scipy.special.softmax(np.outer([0, self.lean], self._deviates), axis=1)
        uniform = rng.random((1 if self.in_circuits else n_items, len(is_focal)))
        by_group = [np.searchsorted(of_group.cumsum()[:-1], uniform) for of_group in chances]
        first = np.where(is_focal, by_group[1], by_group[0])
        # Further readers are the first one's neighbours, so they are other people but as harsh.
        steps = np.arange(self.readings)[:, None, None]
        drawn = np.where(first + self.readings > self.count, first - steps, first + steps)
        items = np.arange(n_items)[:, None]
        drawn = np.where(items % 2, self.count - 1 - drawn, drawn) % self.count
        return np.asarray(drawn + self.count * items * self.in_circuits)

    def severity(self, rater: Integers, is_focal: Integers) -> Floats:
        """Return the severity that each of `rater[..., examinee]` shows to that examinee."""
        is_biased = (rater == self.count // 2) & is_focal
        return np.asarray(self.sd * self._deviates[rater % self.count] + self.bias * is_biased)


def parse_raters(spec: str | None, readings: int, circuits: bool, bias: float) -> RaterPool | None:
    """Read --raters N[:SD[:LEAN]], with the options that go with it."""
    if spec is None:
        if readings != 1 or circuits or bias:
            raise UsageError("--readings, --circuits and --rater-bias need --raters.")
        return None
    count, *figures = spec.split(":")
    if not is_count(count, 2, _MOST_RATERS) or len(figures) > 2 or not np.isfinite(bias):
        raise UsageError(
            f"--raters '{spec}' should be N[:SD[:LEAN]], with N from 2 to {_MOST_RATERS:,}, and "
            "--rater-bias a number."
        )
    if not 1 <= readings <= min(int(count), _MOST_READINGS):
        raise UsageError(f"--readings must be from 1 to {min(int(count), _MOST_READINGS)}.")
    given = [parse_number(figure, "--raters", spec) for figure in figures]
    sd, lean = [*given, *(_DEFAULT_SD, _DEFAULT_LEAN)[len(given) :]]
    return RaterPool(int(count), sd, lean, readings, circuits, bias)
