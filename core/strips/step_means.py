"""From swaptions on nodes to the mean exposure in each step, which is linear in them.

Exposure is a polynomial in the clock through up to four nodes of a piece, its stencil, and is integrated
by the trapezoid rule over days.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints, ragged
from .nodes import Nodes
from .pieces import Pieces

_STENCIL = 4
_SPANS_AT_ONCE = 2048  # which stay in the cache


def _areas(nodes: Nodes, position: Ints, size: Ints, start: Ints, end: Ints) -> tuple[Floats, Ints]:
    """A table [entry, node] of running integrals of Lagrange's weights, and where each span's day 0 is in it.

    A span from `start` to `end` has a stencil of `size` nodes from that `position`. Many share one.
    """
    code = position * _STENCIL + size - 1
    lowest = np.full(len(nodes.days) * _STENCIL, end.max(initial=0) + 1)
    highest = np.zeros_like(lowest)
    np.minimum.at(lowest, code, start)
    np.maximum.at(highest, code, end)
    lengths = np.maximum(highest + 1 - lowest, 0)
    used = np.flatnonzero(lengths)
    first, last = np.divmod(used, _STENCIL)
    place = np.arange(_STENCIL)[:, None]
    knots = nodes.clock[nodes.days[first + np.minimum(place, last)]]
    counts = place <= last

    stencil, offset = ragged(lengths[used])
    gaps = np.where(counts[:, stencil], nodes.clock[lowest[used][stencil] + offset] - knots[:, stencil], 1)
    weights = np.empty((len(stencil), _STENCIL))
    for node in range(_STENCIL):
        others = np.delete(place, node)
        spread = np.where(counts[others] & counts[node], knots[node] - knots[others], 1).prod(axis=0)
        weights[:, node] = gaps[others].prod(axis=0) * (counts[node] / spread)[stencil]
    return np.cumsum(weights, axis=0) - weights / 2, (np.cumsum(lengths) - lengths - lowest)[code]


class StepMeans:
    """Over the steps that end on `days`. Nothing falls in the first, which is today."""

    def __init__(self, pieces: Pieces, days: Ints) -> None:
        # A piece with many nodes is cut into spans, each with a stencil.
        spans = (pieces.count + _STENCIL - 3) // (_STENCIL - 1)
        piece, number = ragged(spans)
        size = np.minimum(pieces.count, _STENCIL)[piece]
        opening = pieces.first[piece] + number * (_STENCIL - 1)
        position = np.minimum(opening, pieces.stop[piece] - size)
        start = np.where(number > 0, pieces.nodes.days[opening], pieces.start[piece])
        end = np.where(number < spans[piece] - 1, np.roll(start, -1), pieces.end[piece])
        self._areas, self._origin = _areas(pieces.nodes, position, size, start, end)
        self._start = start
        self._end = end
        self._owner = pieces.owner[piece]
        self._first_row = pieces.origin[piece] + position
        self._size = size
        self._days = days
        self._step_of = np.searchsorted(days, np.arange(end.max(initial=0) + 1))
        self._per_day = np.append(0, 1 / np.diff(days))
        self._shape = pieces.owners, len(days)
        self._rows = int(pieces.count.sum())

    def _overlaps(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Each overlap of a span with a step: its cell in [owner, step], and its rows and their weights."""
        days = self._days
        for first in range(0, len(self._start), _SPANS_AT_ONCE):
            spans = slice(first, first + _SPANS_AT_ONCE)
            start = self._start[spans]
            end = self._end[spans]
            first_step = self._step_of[start + 1]
            span, later = ragged(np.minimum(self._step_of[end] + 1, len(days)) - first_step)
            step = first_step[span] + later
            origin = self._origin[spans][span]
            weights = self._areas.take(origin + np.minimum(days[step], end[span]), axis=0)
            weights -= self._areas.take(origin + np.maximum(days[step - 1], start[span]), axis=0)
            rows = self._first_row[spans] + np.minimum(np.arange(_STENCIL)[:, None], self._size[spans] - 1)
            yield self._owner[spans][span] * len(days) + step, rows.T.take(span, axis=0), weights

    def of(self, by_row: Floats) -> Floats:
        """[..., owner, step]. Far out of the money, a mean of positive rows may be a hair below zero."""
        means = np.zeros((*by_row.shape[:-1], *self._shape))
        for cell, rows, weights in self._overlaps():
            for case in np.ndindex(by_row.shape[:-1]):
                np.add.at(
                    means[case].reshape(-1), cell, np.einsum("on,on->o", weights, by_row[case].take(rows))
                )
        means *= self._per_day
        return means

    def row_weights(self, step_weights: Floats) -> Floats:
        """[row]: the slopes of sum(step_weights * means)."""
        by_cell = (step_weights * self._per_day).ravel()
        slopes = np.zeros(self._rows)
        for cell, rows, weights in self._overlaps():
            np.add.at(slopes, rows.ravel(), (weights * by_cell[cell, None]).ravel())
        return slopes
