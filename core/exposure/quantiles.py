"""The exact quantile of all paths and its standard error, from the largest values of each scramble."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Ints
from ..simulation.sampling import Sampling, mean_and_error


class Quantiles(NamedTuple):
    value: Floats
    error: Floats

    @classmethod
    def exact(cls, value: Floats) -> Self:
        return cls(value, np.zeros_like(value))

    def peak(self, days: Ints) -> "Peak":
        """The first of the highest along the last axis, whose `days` these are."""
        at = self.value.argmax(axis=-1)[..., None]
        columns = self.value, self.error, np.broadcast_to(days, self.value.shape)
        return Peak._make(np.take_along_axis(column, at, axis=-1)[..., 0] for column in columns)


class Peak(NamedTuple):
    value: Floats
    error: Floats
    day: Ints

    def raised(self, rows: Ints, others: Self) -> Self:
        """With the `others` in place of these rows, wherever they are higher."""
        higher, columns = others.value > self.value[rows], [column.copy() for column in self]
        for column, other in zip(columns, others, strict=True):
            column[rows[higher]] = other[higher]
        return self._make(columns)


def _kept(paths: int, quantile: float) -> int:
    """Eight standard deviations more than these paths' share of the tail."""
    return min(
        paths, math.ceil(paths * (1 - quantile) + 8 * math.sqrt(paths * quantile * (1 - quantile))) + 8
    )


def upper_tails(values: Floats, parts: Sequence[slice], quantile: float) -> Floats:
    """The largest values of each part of the last axis, side by side."""
    values, tails = values.astype(np.float32), []
    for paths in parts:
        part, kept = values[..., paths], _kept(paths.stop - paths.start, quantile)
        part.partition(part.shape[-1] - kept, axis=-1)
        tails.append(part[..., part.shape[-1] - kept :])
    return np.concatenate(tails, axis=-1)


def quantile_of_tails(tails: Sequence[Floats], sampling: Sampling, quantile: float) -> Quantiles:
    """Equals numpy.quantile of all the paths, given each block's `upper_tails`.

    The error is that of the share of paths above the quantile, from the replicates, over the density there.
    Controlled blocks fit their own margin calls and worst days, so one may have kept too few paths. The
    quantile is then low, and the replicates' disagreement shows in its error.
    """
    parts = [
        (sampling.block(k).start + p.start, p.stop - p.start)
        for k in range(len(tails))
        for p in sampling.parts(k)
    ]
    first, sizes = np.array(parts).T
    kept = np.array([_kept(size, quantile) for size in sizes.tolist()])
    starts, pooled = np.cumsum(kept) - kept, np.concatenate(tails, axis=-1)
    ordered, paths = np.sort(pooled, axis=-1), sampling.paths
    rank, fraction = divmod(quantile * (paths - 1), 1)
    rank = int(rank) - (paths - pooled.shape[-1])
    low, high = ordered[..., rank], ordered[..., rank + 1]
    above = np.add.reduceat(pooled > low[..., None], starts, axis=-1, dtype=np.int32)
    if not sampling.controlled and np.any((above == kept) & (kept < sizes)):
        raise ArithmeticError("a block kept too few paths for an exact PFE; run again with another seed")

    counts = np.add.reduceat(above, np.searchsorted(first, sampling.edges[:-1]), axis=-1)
    _, miss = mean_and_error(counts / np.diff(sampling.edges), np.diff(sampling.edges))
    reach = math.ceil(2 * math.sqrt(paths * quantile * (1 - quantile)))
    lower, upper = max(rank - reach, 0), min(rank + 1 + reach, pooled.shape[-1] - 1)
    spacing = (ordered[..., upper].astype(np.float64) - ordered[..., lower]) / (upper - lower)
    # Even where all replicates agree, the quantile is known only to about the gap between two paths.
    error = spacing * np.maximum(paths * miss, 1)
    return Quantiles(low + fraction * (high.astype(np.float64) - low), error)
