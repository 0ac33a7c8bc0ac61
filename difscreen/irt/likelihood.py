"""The marginal likelihood of one group's responses: the E step of Bock and Aitkin (1981).

Ability is integrated out over a grid of *nodes*. A *row* is one category of one item; the rows go
through the items in order. Inside this module they are followed by one more row for each item,
which stands for its missing response and has probability 1.

An examinee's log likelihood at a node is a sum over the items. To shorten that sum, everyone is
first taken to give each item's commonest response, the *usual* one, which may be the missing one.
Every other response that occurs is *unusual*, and adds a correction for those who gave it:

    log joint[node, examinee] = usual[node] + corrections[node, unusual] @ gave[unusual, examinee]

The 0/1 matrix `gave` is called the *indicators*. It has one line for a right-or-wrong item that
everyone answered, and is nearly empty in an item bank, where the usual response is the missing one.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from difscreen.arrays import MISSING, Bytes, Floats, Integers, some_examinees, tally
from difscreen.machine import map_in_threads

# Dense indicators are kept between passes up to this many cells, which take 64 MB in double
# precision. Larger ones are built again in every pass.
_MOST_CACHED_CELLS = 8_000_000
# A sparse matrix costs more for each entry, so it is used only if under 1 cell in this many is 1.
_CELLS_PER_SPARSE_ENTRY = 20
# Small indicators are quick enough as they are, and need not wait for scipy.sparse to load.
_MOST_CELLS_ALWAYS_DENSE = 2_000_000
# The posteriors of this many examinees fit in the processor's cache.
_BATCH = 2_048
# The examinees that one thread takes at a time, a multiple of `_BATCH`. It does not depend on the
# machine, so that the order of the sums, and with it their last digits, does not either.
_CHUNK = 65_536
# For more examinees than this, single precision is twice as fast and still ample.
_MOST_IN_DOUBLE_PRECISION = 200_000
# The relative rounding error that is allowed for in a log likelihood.
_SINGLE_PRECISION_ERROR = 2e-7
_DOUBLE_PRECISION_ERROR = 1e-13
# The information skips nodes with less posterior probability, which single precision would lose.
_NEGLIGIBLE_POSTERIOR = 1e-7
# A posterior is held above e⁻³⁰ of its peak, because arithmetic on subnormal numbers is slow.
_LOWEST_LOG_POSTERIOR = -30

_Indicators = Any  # [unusual response, examinee], as an array or a SciPy sparse matrix


class Expectation(NamedTuple):
    """The result of the E step. Sums over examinees use their weights."""

    log_likelihood: float
    counts: Floats  # [row, node]: the responses that the posteriors place at each ability
    examinees: Floats  # [node]: the examinees that they place there
    ability: Floats  # [examinee]: the posterior mean


class _LogJoint(NamedTuple):
    """The two terms of the log probability of an ability together with an examinee's responses."""

    usual: Floats  # [node, 1]: for an examinee whose responses are all usual
    corrections: Floats  # [node, unusual response]: what each adds to that


class _ScoreTable(NamedTuple):
    """The derivatives of log probability for a run of items, laid out to be looked up by node."""

    scores: Floats  # [node, response, parameter]; a missing response has zeros
    responses: Integers  # [examinee, item]: the place of the given response in `scores`


class GroupResponses:
    """One group's responses, prepared for many passes with different parameters."""

    def __init__(
        self,
        codes: Bytes,
        categories: Integers,
        weights: Floats | None = None,
        single_precision: bool = False,
    ) -> None:
        """`codes[item, examinee]` is a category below `categories[item]`, or `MISSING`.

        Single precision is enough for estimates, but not for small differences between likelihoods.
        """
        self.codes = codes
        self.categories = categories
        self.weights = weights
        n_items, self.size = codes.shape

        self._asked_for_single = single_precision
        single = single_precision or self.size > _MOST_IN_DOUBLE_PRECISION
        self._dtype: Any = np.float32 if single else np.float64
        self.relative_error = _SINGLE_PRECISION_ERROR if single else _DOUBLE_PRECISION_ERROR

        self._n_rows = int(categories.sum())  # without those of the missing responses
        self._first_rows = categories.cumsum() - categories  # [item]
        row_of = self._first_rows[:, None] + np.arange(MISSING + 1)  # [item, code]
        row_of[:, MISSING] = self._n_rows + np.arange(n_items)

        code_counts = count_codes(codes)  # [item, code]
        is_category = np.arange(MISSING + 1) < categories[:, None]
        self.frequencies = code_counts[is_category].astype(np.float64)  # [row], without weights

        usual_codes = code_counts.argmax(1)
        self._usual_rows = row_of[np.arange(n_items), usual_codes]
        is_unusual = code_counts > 0
        is_unusual[np.arange(n_items), usual_codes] = False
        self._unusual_items, unusual_codes = np.nonzero(is_unusual)
        self._unusual_codes = unusual_codes.astype(np.uint8)[:, None]
        self._unusual_rows = row_of[self._unusual_items, unusual_codes]

        cells = len(unusual_codes) * self.size
        mostly_zeros = _CELLS_PER_SPARSE_ENTRY * code_counts[is_unusual].sum() < cells
        self._sparse = mostly_zeros and cells > _MOST_CELLS_ALWAYS_DENSE
        self._caches_indicators = self._sparse or cells <= _MOST_CACHED_CELLS

    def sample(self, most: int) -> "GroupResponses":
        """A fixed sample, weighted to stand for everyone; the group itself if it is no larger."""
        if self.size <= most:
            return self
        chosen = np.asarray(some_examinees(self.size, most))
        weights = np.ones(most) if self.weights is None else self.weights[chosen]
        codes = self.codes.take(chosen, axis=1)
        return GroupResponses(
            codes, self.categories, weights * self.size / most, self._asked_for_single
        )

    def expect(self, log_probability: Floats, log_density: Floats, nodes: Floats) -> Expectation:
        """The E step: share each examinee among the nodes by their posterior, and add up.

        `log_probability[row, node]` comes from the item curves, and `log_density[node]` from the
        group's distribution of ability.
        """
        joint = self._log_joint(log_probability, log_density)
        starts = range(0, self.size, _CHUNK)
        threaded_examinees = self.size if len(starts) > 1 else 0  # one chunk needs no threads
        chunks = map_in_threads(
            partial(self._expect_chunk, joint, nodes), starts, threaded_examinees
        )
        log_likelihood = np.sum([chunk.log_likelihood for chunk in chunks])
        unusual_counts = np.sum([chunk.counts for chunk in chunks], axis=0)
        examinees = np.sum([chunk.examinees for chunk in chunks], axis=0)
        ability = np.concatenate([chunk.ability for chunk in chunks])
        counts = self._with_usual_counts(unusual_counts, examinees)
        return Expectation(float(log_likelihood), counts, examinees, ability)

    def _expect_chunk(self, joint: _LogJoint, nodes: Floats, start: int) -> Expectation:
        """The E step for the chunk that begins at `start`. It counts only the unusual rows."""
        log_likelihood = 0.0
        counts = np.zeros((len(self._unusual_rows), len(nodes)))
        examinees = np.zeros(len(nodes))
        abilities = []
        # One product with this gives both the sum and the first moment of every posterior.
        ones_and_nodes: Floats = np.array([np.ones(len(nodes)), nodes], self._dtype)
        for batch, indicators in self._batches(start):
            posterior, log_peak = _unscaled_posterior(joint, indicators)
            sums, first_moments = ones_and_nodes @ posterior
            abilities.append(first_moments / sums)
            weights = np.ones(len(sums)) if self.weights is None else self.weights[batch]
            log_likelihood += weights @ (log_peak + np.log(sums))
            posterior *= (weights / sums).astype(self._dtype)
            counts += indicators @ posterior.T
            examinees += posterior.sum(1)
        ability = np.concatenate(abilities, dtype=np.float64)
        return Expectation(log_likelihood, counts, examinees, ability)

    def posterior(self, log_probability: Floats, log_density: Floats) -> Floats:
        """Return each examinee's posterior as `[examinee, node]`, scaled so that its peak is 1.

        The arguments are those of `expect`.
        """
        joint = self._log_joint(log_probability, log_density)
        batches = [
            _unscaled_posterior(joint, indicators)[0].T
            for start in range(0, self.size, _CHUNK)
            for _, indicators in self._batches(start)
        ]
        return np.concatenate(batches)

    def _with_usual_counts(self, unusual_counts: Floats, examinees: Floats) -> Floats:
        """Counts `[row, node]`. Whoever gave an item no unusual response gave the usual one."""
        counts = np.zeros((self._n_rows + len(self.codes), len(examinees)))
        counts[self._unusual_rows] = unusual_counts
        answered = np.add.reduceat(counts[: self._n_rows], self._first_rows)
        missing = counts[self._n_rows :]
        # Rounding can take the difference a little below zero.
        counts[self._usual_rows] = np.maximum(examinees - answered - missing, 0)
        return counts[: self._n_rows]

    def missing_information(
        self,
        log_probability: Floats,
        log_density: Floats,
        item_scores: list[Floats],
        density_score: Floats,
    ) -> Floats:
        """The information `[slot, slot]` that is lost because abilities are unknown (Louis 1982).

        A *score* is here the gradient that an examinee's log likelihood would have if the ability
        were known. The loss is its posterior covariance, E[ss′] − E[s]E[s]′, summed over examinees.
        `item_scores` has an array `[item, category, node, parameter]` for each run of items, in
        order, and `density_score` is `[node, (mean, log SD)]`. A run is consecutive items of one
        shape. A slot is one parameter: those of each item in turn, then the mean and the log SD.
        """
        joint = self._log_joint(log_probability, log_density)
        tables = self._score_tables(item_scores)
        item_slots = sum(scores.shape[0] * scores.shape[-1] for scores in item_scores)
        n_slots = item_slots + density_score.shape[1]
        information = np.zeros((n_slots, n_slots))
        for start in range(0, self.size, _CHUNK):
            for batch, indicators in self._batches(start):
                posterior, _ = _unscaled_posterior(joint, indicators)
                posterior /= posterior.sum(0)
                self._add_score_covariance(information, batch, posterior, tables, density_score)
        return information

    def _add_score_covariance(
        self,
        information: Floats,
        batch: slice,
        posterior: Floats,
        tables: list[_ScoreTable],
        density_score: Floats,
    ) -> None:
        """Add one batch's E[ss′] − E[s]E[s]′ to `information`, by `posterior[node, examinee]`.

        Scores are multiplied by the square roots of their weights, so that each weighted sum of
        outer products is the product of one matrix with itself.
        """
        batch_size = posterior.shape[1]
        weights = np.ones(batch_size) if self.weights is None else self.weights[batch]
        root_weight = np.sqrt(weights).astype(np.float32)[:, None]
        mean_score = np.zeros((batch_size, len(information)), np.float32)
        for node, probability in enumerate(posterior):
            nearby = np.flatnonzero(probability > _NEGLIGIBLE_POSTERIOR)  # examinees of the batch
            if not nearby.size:
                continue
            columns = []
            for table in tables:
                responses = table.responses[batch][nearby]
                columns.append(table.scores[node].take(responses, axis=0).reshape(len(nearby), -1))
            columns.append(np.tile(density_score[node].astype(np.float32), (len(nearby), 1)))
            score = np.hstack(columns)  # [examinee, slot]
            root_probability = np.sqrt(probability[nearby, None]).astype(np.float32)
            score *= root_probability * root_weight[nearby]
            information += score.T @ score
            mean_score[nearby] += score * root_probability
        information -= mean_score.T @ mean_score

    def _score_tables(self, item_scores: list[Floats]) -> list[_ScoreTable]:
        """A table for each run of items, in which a missing response is one more category."""
        tables = []
        first_item = 0
        for scores in item_scores:
            n_items, n_categories, n_nodes, n_parameters = scores.shape
            padded = np.zeros((n_nodes, n_items, n_categories + 1, n_parameters), np.float32)
            padded[:, :, :-1] = scores.transpose(2, 0, 1, 3)
            codes = self.codes[first_item : first_item + n_items].T
            category = np.minimum(codes, n_categories).astype(np.int32)
            responses = category + np.arange(n_items) * (n_categories + 1)
            tables.append(_ScoreTable(padded.reshape(n_nodes, -1, n_parameters), responses))
            first_item += n_items
        return tables

    def _log_joint(self, log_probability: Floats, log_density: Floats) -> _LogJoint:
        """The terms of the formula at the top of this module, in the group's precision."""
        missing_rows = np.zeros((len(self.codes), len(log_density)))
        by_row = np.vstack([log_probability, missing_rows])
        usual = by_row[self._usual_rows].sum(0) + log_density
        corrections = by_row[self._unusual_rows] - by_row[self._usual_rows[self._unusual_items]]
        return _LogJoint(usual[:, None].astype(self._dtype), corrections.T.astype(self._dtype))

    def _batches(self, start: int) -> Iterator[tuple[slice, _Indicators]]:
        """The examinees and the indicators of each batch in the chunk that begins at `start`."""
        for first in range(start, min(start + _CHUNK, self.size), _BATCH):
            batch = slice(first, first + _BATCH)
            if self._caches_indicators:
                yield batch, self._cached_indicators[first // _BATCH]
            else:
                yield batch, self._indicators(batch)

    @cached_property
    def _cached_indicators(self) -> list[_Indicators]:
        cached = []
        for first in range(0, self.size, _BATCH):
            indicators = self._indicators(slice(first, first + _BATCH))
            cached.append(scipy.sparse.csr_matrix(indicators) if self._sparse else indicators)
        return cached

    def _indicators(self, batch: slice) -> Floats:
        """`[unusual response, examinee]`: 1 where the examinee gave that response."""
        gave = self.codes[self._unusual_items, batch] == self._unusual_codes
        return np.asarray(gave, self._dtype)


def count_codes(series: Bytes | Sequence[Bytes]) -> Integers:
    """`[series, code]`: how often each code from 0 to `MISSING` occurs in each series."""
    counts = np.zeros((len(series), MISSING + 1), np.int64)
    for position, codes in enumerate(series):
        tallied = tally(codes)
        counts[position, : len(tallied)] = tallied
    return counts


def _unscaled_posterior(joint: _LogJoint, indicators: _Indicators) -> tuple[Floats, Floats]:
    """The joint probability `[node, examinee]` divided by its peak, and the log of that peak.

    The division prevents underflow. The steps work in place, as a fit spends its time here.
    """
    log_joint = joint.corrections @ indicators
    log_joint += joint.usual
    log_peak = log_joint.max(0)
    log_joint -= log_peak
    np.maximum(log_joint, _LOWEST_LOG_POSTERIOR, out=log_joint)
    return np.exp(log_joint, out=log_joint), log_peak
