"""What `difscreen.screen` returns: the analysis, with its views for a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

from difscreen.data.names import matching_names
from difscreen.errors import UsageError, import_extra, not_found
from difscreen.output.class_counts import ClassCounts, class_counts
from difscreen.output.parameter_table import parameter_table
from difscreen.output.rater_table import rater_table
from difscreen.output.review_sheet import review_table
from difscreen.output.scores_table import scores_frame
from difscreen.output.wording import committee, impact, outcome
from difscreen.output.wording.figures import interval, p_text, signed, signed_class
from difscreen.output.wording.names import printable
from difscreen.output.wording.outcome import comparison_name, kind, standing_in_words
from difscreen.output.wording.vocabulary import vocabulary
from difscreen.screening.result import Comparison, PlainResult, Row, as_data_frame
from difscreen.screening.scores import Scores

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_HEADINGS = ("Item", "Comparison", "Class", "Delta", "95% interval", "p", "Flag", "Verdict")
_MOST_ROWS = 60  # as many as pandas shows of a table


@dataclass(frozen=True, repr=False)
class Result(PlainResult):
    """`table`, `flagged`, `impact`, `steps` and `scores` are DataFrames; `plot` draws items."""

    # By the level of --by, or under a blank. The command line keeps it only for --scores.
    rescoring: dict[str, Scores] = field(default_factory=dict)

    @classmethod
    def of(cls, analysis: PlainResult, rescoring: dict[str, Scores]) -> "Result":
        found = {member.name: getattr(analysis, member.name) for member in fields(PlainResult)}
        return cls(**found, rescoring=rescoring)

    @cached_property
    def scores(self) -> "pd.DataFrame":
        """Every examinee's scores with and without the flagged items, as --scores writes them."""
        return scores_frame(self.rescoring)

    @cached_property
    def class_counts(self) -> "pd.DataFrame":
        """The number of items by signed class and by verdict, as --class-counts writes it."""
        return as_data_frame(ClassCounts._fields, class_counts(self))

    @cached_property
    def parameters(self) -> "pd.DataFrame":
        """Each group's slope and thresholds for each item. It is empty without `lrt` or `olr`."""
        return as_data_frame(*parameter_table(self))

    @cached_property
    def raters(self) -> "pd.DataFrame":
        """Each rater's severity and difference between the groups. It is empty without raters."""
        return as_data_frame(*rater_table(self))

    @property
    def review(self) -> "pd.DataFrame":
        """The sheet Review. Fill in `decision`, and give it to `screen` as `decisions`."""
        return as_data_frame(*review_table(self))

    def plot(
        self, item: str | None = None, *, focal: str | None = None, test: bool = False
    ) -> "Figure":
        """Every item's delta; or one item's result in each group against the matching score.

        Along a measurement, the item's effect in each band comes first.
        There is a panel for each comparison, or only for that of the `focal` group. Where `lrt`
        ran, an item's expected scores stand beside it, and `test` gives those of each whole scale.
        """
        import_extra("matplotlib", "report", "Plotting")
        from difscreen.output.report.style import house_style

        if self.levels:
            raise UsageError("Under `by`, plot one level, as in result.levels[label].plot().")
        comparisons = _comparisons_of(self, focal)
        with house_style():
            if test:
                return _plot_test_curves(comparisons)
            if item is None:
                return _plot_deltas(comparisons)
            return _plot_item(comparisons, _item_named(self, str(item)))

    def _repr_html_(self) -> str:
        """The verdict, then all rows of a short table or the flagged rows of a long one."""
        sentences = [
            *(f"Warning: {warning}" for warning in self.warnings),
            *outcome.in_each_part(self, outcome.conclusion, committee.decided, committee.reopened),
            *outcome.in_each_part(self, committee.to_revise, outcome.not_upheld),
            *outcome.in_each_part(self, outcome.not_checked, impact.costs, impact.gaps),
            *self.advice,
        ]
        rows = [row for comparison in self.comparisons for row in comparison.rows]
        if len(rows) > _MOST_ROWS:
            rows = [row for row in rows if row["flagged"]]
        head = f"<thead><tr>{_elements('th', _HEADINGS)}</tr></thead>"
        body = f"<tbody>{''.join(map(_html_row, rows))}</tbody>"
        # The classes keep a notebook from reading $…$ in a name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"{_elements('p', sentences)}<table>{head}{body}</table></div>"
        )


def _comparisons_of(result: PlainResult, focal: str | None) -> list[Comparison]:
    """The comparisons of one focal group, or all of them for None."""
    if focal is None:
        return result.comparisons
    label = str(focal)  # a caller may give the group 1 as a number
    chosen = [comparison for comparison in result.comparisons if comparison.focal == label]
    if not chosen:
        known = (comparison.focal for comparison in result.comparisons)
        raise UsageError(not_found(f"There is no focal group '{label}'", label, known))
    return chosen


def _item_named(result: PlainResult, name: str) -> str:
    """The item's name as the result spells it."""
    positions = matching_names(name, result.items)
    if not positions:
        raise UsageError(not_found(f"There is no item '{name}'", name, result.items))
    return result.items[positions[0]]


# The charts are imported on use, because matplotlib is an extra and is slow to load.
def _plot_test_curves(comparisons: list[Comparison]) -> "Figure":
    from difscreen.output.report.item_charts import whole_test_curves

    fitted = [comparison for comparison in comparisons if comparison.model]
    if not fitted:
        raise UsageError("Test curves need a model that was fitted by tests='lrt'.")
    return whole_test_curves(fitted)


def _plot_deltas(comparisons: list[Comparison]) -> "Figure":
    from difscreen.output.report.overview_charts import deltas, reach_for

    by_name: dict[str, list[Row]] = {}  # a group's scales share one panel
    for comparison in comparisons:
        by_name.setdefault(comparison.purification.name, []).extend(comparison.rows)
    rows_by_group = list(by_name.values())
    return deltas(rows_by_group, reach_for(rows_by_group), vocabulary(*comparisons))


def _plot_item(comparisons: list[Comparison], name: str) -> "Figure":
    from difscreen.output.report.item_charts import curves

    on_its_scale = [comparison for comparison in comparisons if name in comparison.items]
    return curves(on_its_scale, on_its_scale[0].items.tolist().index(name))


def _html_row(row: Row) -> str:
    """The cells under `_HEADINGS`."""
    texts = (
        row["item"],
        comparison_name(row),
        signed_class(row),
        signed(row["mh_delta"]),
        interval(row),
        p_text(row["mh_p"]),
        kind(row) if row["flagged"] else "",
        standing_in_words(row),
    )
    start = '<tr style="font-weight: bold">' if row["flagged"] else "<tr>"
    return f"{start}{_elements('td', texts)}</tr>"


def _elements(tag: str, texts: Iterable[str]) -> str:
    """Each text, escaped, in an HTML element of its own."""
    return "".join(f"<{tag}>{escape(printable(text))}</{tag}>" for text in texts)
