"""Abilities from a model in which the flagged items have each group's own parameters.

This is called splitting the items. It uses what they tell of ability, without their DIF. An
ability then depends on the examinee's group, so it is for research and not for grades.
"""

import math

import numpy as np

from difscreen.arrays import MISSING, Bytes, Floats, Integers, Mask
from difscreen.data.responses import Responses
from difscreen.errors import CannotTest
from difscreen.irt.categories import Categorised
from difscreen.irt.estimation import check_fit, check_size, fit
from difscreen.irt.likelihood import GroupResponses
from difscreen.irt.model import FAMILIES, FEWEST_ITEMS, Model
from difscreen.matching.sample import Sample
from difscreen.options import Options
from difscreen.screening.groups import Grouping, exam_of
from difscreen.screening.methods.irt_tests import in_categories

_LEAST_PROBABILITY = 1e-200  # keeps a logarithm finite
_MOST_AT_A_TIME = 131_072  # examinees whose responses are copied for scoring; work for two threads


def split_abilities(
    scale: Responses,
    group: Integers,
    analysed: Responses,
    grouping: Grouping,
    in_set: Mask,
    options: Options,
) -> tuple[Floats, Floats]:
    """The posterior mean and SD of each examinee of `scale`, under one N(0, 1) prior.

    The model is fitted to the `analysed` responses. `group[examinee]` is -1 for those who are in no
    group of it, and the set's items do not count for them. Pretest items count for nobody.
    """
    sample = Sample.of_all_groups(exam_of(analysed, grouping, "total"))
    data = in_categories(sample, in_each_group=False)
    is_split, is_scored = in_set[data.items], scale.scored[data.items]  # [position in the model]
    if len(data.items) < FEWEST_ITEMS or is_split.all():
        raise CannotTest("too few items without DIF vary")
    model = Model(FAMILIES[options.irt_model], data.groups)
    check_size(model)
    fitted = fit(model, model.free_mask(np.flatnonzero(is_split)))
    check_fit(model, fitted)
    values = model.group_values(fitted.state.parameters)
    curves = [model.probabilities(values, item, model.nodes) for item in range(len(data.items))]
    log_probability = np.log(np.maximum(np.concatenate(curves, axis=1), _LEAST_PROBABILITY))

    mean, sd = np.full((2, len(group)), np.nan)
    for code in np.unique(group).tolist():
        members = np.flatnonzero(group == code)
        counted = is_scored if code >= 0 else is_scored & ~is_split
        for block in np.array_split(members, math.ceil(len(members) / _MOST_AT_A_TIME)):
            codes = _categories(scale, block, data, counted)
            examinees = GroupResponses(codes, data.groups[0].categories)
            posterior = _posterior(examinees, log_probability[code], model)
            has_answers = codes.min(0) != MISSING
            mean[block], sd[block] = np.where(has_answers, posterior, np.nan)
    return mean, sd


def _categories(scale: Responses, members: Integers, data: Categorised, counted: Mask) -> Bytes:
    """`[position in the model, member]`. An item that does not count is MISSING."""
    codes = np.full((len(data.items), len(members)), MISSING, np.uint8)
    for position in np.flatnonzero(counted).tolist():
        category_of_level = np.append(data.category_of(position, np.arange(MISSING)), MISSING)
        codes[position] = category_of_level[scale.scores[data.items[position], members]]
    return codes


def _posterior(examinees: GroupResponses, log_probability: Floats, model: Model) -> Floats:
    """`[(mean, SD), examinee]`. The E step averages whatever it is given in place of the nodes."""
    nodes = model.nodes
    log_prior = -(nodes**2) / 2
    mean, mean_square = (
        examinees.expect(log_probability, log_prior, moment).ability for moment in (nodes, nodes**2)
    )
    return np.array([mean, np.sqrt(np.maximum(mean_square - mean**2, 0))])
