"""From swaptions on nodes to the mean exposure in each step, which is linear in them.

Exposure is a polynomial in the clock through up to four nodes of a piece, its stencil, and is integrated
by the trapezoid rule over days.
"""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints, ragged
from ..models.rates import RatesModel
from .nodes import clock
from .pieces import Pieces

_STENCIL = 4


def _areas(
    model: RatesModel, node_days: Ints, position: Ints, size: Ints, start: Ints, end: Ints
) -> tuple[Floats, Ints]:
    """A table [entry, node] of running integrals of Lagrange's weights, and where each span's day 0 is in it.

    A span from `start` to `end` has a stencil of `size` nodes from that `position`. Many share one.
    """
    code = position * _STENCIL + size - 1
    lowest = np.full(len(node_days) * _STENCIL, end.max(initial=0) + 1)
    highest = np.zeros_like(lowest)
    np.minimum.at(lowest, code, start)
    np.maximum.at(highest, code, end)
    lengths = np.maximum(highest + 1 - lowest, 0)
    used = np.flatnonzero(lengths)
    first, last = np.divmod(used, _STENCIL)
    place = np.arange(_STENCIL)[:, None]
    times = clock(model, int(node_days.max()))
    knots = times[node_days[first + np.minimum(place, last)]]
    counts = place <= last

    stencil, offset = ragged(lengths[used])
    gaps = np.where(counts[:, stencil], times[lowest[used][stencil] + offset] - knots[:, stencil], 1)
    weights = np.empty((len(stencil), _STENCIL))
    for node in range(_STENCIL):
        others = np.delete(place, node)
        spread = np.where(counts[others] & counts[node], knots[node] - knots[others], 1).prod(axis=0)
        weights[:, node] = gaps[others].prod(axis=0) * (counts[node] / spread)[stencil]
    return np.cumsum(weights, axis=0) - weights / 2, (np.cumsum(lengths) - lengths - lowest)[code]


class StepMeans:
    """Over the steps that end on `days`. Nothing falls in the first, which is today."""

    def __init__(self, model: RatesModel, pieces: Pieces, days: Ints) -> None:
        from scipy.sparse import csr_array

        # A piece with many nodes is cut into spans, each with a stencil.
        spans = (pieces.count + _STENCIL - 3) // (_STENCIL - 1)
        piece, number = ragged(spans)
        size = np.minimum(pieces.count, _STENCIL)[piece]
        opening = pieces.first[piece] + number * (_STENCIL - 1)
        position = np.minimum(opening, pieces.stop[piece] - size)
        start = np.where(number > 0, pieces.nodes.days[opening], pieces.start[piece])
        end = np.where(number < spans[piece] - 1, np.roll(start, -1), pieces.end[piece])
        areas, origin = _areas(model, pieces.nodes.days, position, size, start, end)

        # Each overlap of a span with a step adds a stencil of weights.
        step_of = np.searchsorted(days, np.arange(end.max(initial=0) + 1))
        first_step = step_of[start + 1]
        overlaps = np.minimum(step_of[end], len(days) - 1) + 1 - first_step
        span, later = ragged(overlaps)
        step = first_step[span] + later
        origin = origin[span]
        weights = areas.take(origin + np.minimum(days[step], end[span]), axis=0)
        weights -= areas.take(origin + np.maximum(days[step - 1], start[span]), axis=0)
        rows = (pieces.origin[piece] + position)[:, None] + np.minimum(np.arange(_STENCIL), size[:, None] - 1)

        self._shape = pieces.owners, len(days)
        self._per_day = np.append(0, 1 / np.diff(days))
        cells = np.bincount(pieces.owner[piece][span] * len(days) + step, minlength=pieces.owners * len(days))
        bounds = np.append(0, _STENCIL * np.cumsum(cells))
        entries = weights.ravel(), rows.take(span, axis=0).ravel(), bounds
        self._matrix: Any = csr_array(entries, shape=(len(cells), int(pieces.count.sum())))

    def of(self, by_row: Floats) -> Floats:
        """[owner, step]. Far out of the money, a mean of positive rows may be a hair below zero."""
        return (self._matrix @ by_row).reshape(self._shape) * self._per_day

    def row_weights(self, step_weights: Floats) -> Floats:
        """[row]: the slopes of sum(step_weights * means)."""
        return self._matrix.T @ (step_weights * self._per_day).ravel()
