"""Expected scores under the item response model, for both groups."""

import numpy as np
from matplotlib.axes import Axes

from difscreen.arrays import Floats
from difscreen.irt.likelihood_ratio import ABILITIES
from difscreen.output.report.style import BLUE, ORANGE, label, name_sides
from difscreen.screening.result import Comparison


def item_panel(axes: Axes, comparison: Comparison, item: int) -> None:
    assert comparison.model is not None
    title = label(comparison.rows[item]["item"], 14)
    _panel(axes, comparison, comparison.model.items[item], title, "Expected item score")


def whole_test_panel(axes: Axes, comparison: Comparison) -> None:
    assert comparison.model is not None
    title = label(comparison.purification.scale or "Whole test", 18)
    _panel(axes, comparison, comparison.model.test, title, "Expected total score")


def _panel(axes: Axes, comparison: Comparison, curves: Floats, title: str, quantity: str) -> None:
    assert comparison.model is not None
    handles = [
        axes.plot(ABILITIES, curve, color=colour, ls=dashes, lw=1.5)[0]
        for curve, colour, dashes in zip(curves, (BLUE, ORANGE), ("-", "--"), strict=True)
    ]
    # A difference matters only where the focal group is.
    mean, sd = comparison.model.focal_ability
    height = 0.14 * np.exp(-(((ABILITIES - mean) / sd) ** 2) / 2)
    axes.fill_between(
        ABILITIES, height, color=ORANGE, alpha=0.15, lw=0, transform=axes.get_xaxis_transform()
    )
    name_sides(axes, handles, comparison.rows[0], title)
    axes.set(
        xlabel="Ability, in SDs of the reference group", ylabel=quantity, xlim=ABILITIES[[0, -1]]
    )
