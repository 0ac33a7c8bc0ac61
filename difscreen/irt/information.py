"""The information about a model's parameters: the objective's curvature, with its sign turned.

    observed information = complete information − missing information        (Louis 1982)

The complete information is what the responses would tell if abilities were known. It is cheap, as
it has only a small block for each item. The missing information ties every item to every other,
and takes a slow pass over the responses.

Both are first found for each group's own values, `[slot, slot]`, and then carried over to the free
parameters, which are numbered in the order of `parameters[free]`.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import compress, product

import numpy as np

from difscreen.arrays import Floats, Integers, Mask
from difscreen.irt.item_model import Curves
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import ABILITY_SLOTS, RIDGE, GroupState, Model, State
from difscreen.stats.linear import Entries, as_dense

# The missing information of a larger group comes from a sample of this many examinees. Its time
# grows with examinees × slots², so this trades a little of its accuracy for a bounded time.
_MOST_EXAMINEES = 20_000
# When a matrix is repaired, no direction gets less curvature. A flat one would get a huge step.
_LEAST_CURVATURE = 0.1


def complete_information(model: Model, state: State, free: Mask) -> Entries:
    """The sparse information about the free parameters if abilities were known, as EM takes it."""
    by_group = [_of_ability(model, group) for group in state.groups]
    # The answers to items that do not differ inform only the reference's parameters.
    differs = free[:, : ABILITY_SLOTS.start].any(1) & (np.arange(len(free)) > 0)
    for group in (0, *np.flatnonzero(differs)):
        members = [state.groups[group]] if group else list(compress(state.groups, ~differs))
        by_group[group] = _joined([by_group[group], *_of_items(model, members)])
    return _for_free_parameters(model, state, free, by_group)


def observed_information(model: Model, state: State, free: Mask) -> Floats:
    """Return the observed information, as `[free parameter, free parameter]`.

    At the maximum, its inverse is their covariance.
    """
    by_group = map(partial(_observed_in_group, model), model.groups, state.groups)
    return _dense_for_free_parameters(model, state, free, by_group)


def item_information(model: Model, state: State, item: int) -> Floats:
    """Return `[group, parameter, parameter]`: the complete information about one item's values."""
    rows = model.rows[item]
    values = model.group_values(state.parameters)[:, model.slots[item]]
    curves = model.family.item_model(len(rows)).curves(values, model.nodes)
    answered = np.array([group.expectation.counts[rows].sum(0) for group in state.groups])
    return _outer_products(curves, answered)


def positive_definite_inverse(information: Floats) -> Floats:
    """Invert an information matrix.

    Far from the maximum it can have negative eigenvalues. Their absolute values are then used, so
    that a Newton step still goes uphill.
    """
    try:
        np.linalg.cholesky(information)  # fails unless the matrix is positive definite
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(information)
        return np.asarray(vectors / np.maximum(np.abs(values), _LEAST_CURVATURE) @ vectors.T)
    return np.linalg.inv(information)


def _observed_in_group(model: Model, group: GroupResponses, state: GroupState) -> Floats:
    """`[slot, slot]`: the observed information about one group's own values."""
    sample = group.sample(_MOST_EXAMINEES)
    item_scores = [curves.score for curves in state.curves]
    missing = sample.missing_information(
        state.log_probability, state.log_density, item_scores, state.density_score
    )
    complete = _complete_in_group(model, state)
    if sample is not group:
        # An item that few answered may be rarer or commoner in the sample. So each slot is
        # rescaled by its complete information, which is known for the group and for the sample.
        expectation = sample.expect(state.log_probability, state.log_density, model.nodes)
        sample_state = state._replace(expectation=expectation)
        sample_complete = _complete_in_group(model, sample_state)
        scale = np.sqrt((complete.diagonal() + RIDGE) / (sample_complete.diagonal() + RIDGE))
        missing *= np.outer(scale, scale)
    return complete - missing


def _complete_in_group(model: Model, state: GroupState) -> Floats:
    """`[slot, slot]`: one group's expected outer products of the scores."""
    return as_dense(_joined([_of_ability(model, state), *_of_items(model, [state])]), model.n_slots)


def _of_ability(model: Model, state: GroupState) -> Entries:
    density, examinees = np.exp(state.log_density), state.expectation.examinees.sum()
    block = examinees * (state.density_score.T * density) @ state.density_score
    return _block_entries(model.source_slots[None, ABILITY_SLOTS], block[None])


def _of_items(model: Model, groups: Sequence[GroupState]) -> Iterator[Entries]:
    """Yield a block for each item, from groups that have the same curves."""
    counts = np.sum([group.expectation.counts for group in groups], axis=0)
    for run, curves in zip(model.runs, groups[0].curves, strict=True):
        yield _block_entries(run.slots, _outer_products(curves, counts[run.rows].sum(1)))


def _outer_products(curves: Curves, answered: Floats) -> Floats:
    """Return `[item, parameter, parameter]`, if `answered[item, node]` examinees respond."""
    n_items, n_parameters = len(curves.score), curves.score.shape[-1]
    expected_counts = (curves.probability * answered[:, None]).reshape(n_items, 1, -1)
    score = curves.score.reshape(n_items, -1, n_parameters)
    return np.asarray((score.swapaxes(1, 2) * expected_counts) @ score)


def _block_entries(slots: Integers, blocks: Floats) -> Entries:
    """Place each of `blocks[block, parameter, parameter]` at its `slots[block, parameter]`."""
    rows, columns = np.broadcast_arrays(slots[:, :, None], slots[:, None, :])
    return Entries(rows.ravel(), columns.ravel(), blocks.ravel())


def _for_free_parameters(
    model: Model, state: State, free: Mask, by_group: Sequence[Entries]
) -> Entries:
    """Turn the information about each group's own values into that about the free parameters.

    A focal group's value is the sum of two parameters, the reference's value and the difference.
    By the chain rule, its information counts for each of them and between them. The curvature of
    the prior is added on the diagonal.
    """
    numbers = np.arange(free.sum())
    number_of = np.full(free.shape, -1)  # [group, slot]; −1 where the parameter is fixed
    number_of[free] = numbers
    entries = [Entries(numbers, numbers, model.prior(state.parameters).curvature[free])]
    for group, group_entries in enumerate(by_group):
        summands = [number_of[0, model.source_slots]]
        if group > 0:
            summands.append(number_of[group])
        for row_numbers in summands:
            rows = row_numbers[group_entries.rows]
            for column_numbers in summands:
                columns = column_numbers[group_entries.columns]
                both_free = (rows >= 0) & (columns >= 0)
                values = group_entries.values[both_free]
                entries.append(Entries(rows[both_free], columns[both_free], values))
    return _joined(entries)


def _dense_for_free_parameters(
    model: Model, state: State, free: Mask, by_group: Iterable[Floats]
) -> Floats:
    """As `_for_free_parameters`, for a full matrix `[slot, slot]` of each group, which it changes.

    As lists of entries, such matrices would take many times their own memory.
    """
    information = np.diag(model.prior(state.parameters).curvature[free])
    ends = free.sum(1).cumsum()
    numbers = [slice(end - row.sum(), end) for row, end in zip(free, ends, strict=True)]  # [group]
    for group, matrix in enumerate(by_group):
        if model.family.one_slope:  # slot 0 stands for every slope
            matrix[0] = matrix[model.slope_slots].sum(0)
            matrix[:, 0] = matrix[:, model.slope_slots].sum(1)
        summands = [0, group] if group > 0 else [0]
        for first, second in product(summands, repeat=2):
            information[numbers[first], numbers[second]] += matrix[free[first]][:, free[second]]
    return information


def _joined(matrices: Iterable[Entries]) -> Entries:
    """The entries of the sum of these matrices."""
    rows, columns, values = zip(*matrices, strict=True)
    return Entries(np.concatenate(rows), np.concatenate(columns), np.concatenate(values))
