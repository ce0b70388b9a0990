"""How much each path counts in a netting set's means."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class PathWeights:
    """On one date. A replicate's weights add up to its number of paths in the block."""

    weights: Floats  # [kind, path, replicate]
    kind: Ints  # of each netting set

    @classmethod
    def equal(cls, replicate: Ints, sets: int) -> Self:
        """Each path counts once, in its own `replicate`."""
        members = replicate[:, None] == np.unique(replicate)
        return cls(members[None].astype(float), np.zeros(sets, dtype=np.int64))

    def of(self, sets: Ints) -> Self:
        """For rows that belong to these netting sets."""
        return type(self)(self.weights, self.kind[sets])

    def sums(self, values: Floats, factors: Floats) -> Floats:
        """[set, k, replicate]: the weighted sums of `values` [set, path] times `factors` [path, k]."""
        width, replicates = self.weights.shape[1:]
        sums = np.empty((len(values), factors.shape[1] * replicates))
        for kind, weights in enumerate(self.weights):
            rows = slice(None) if len(self.weights) == 1 else np.flatnonzero(self.kind == kind)
            sums[rows] = values[rows] @ (factors[:, :, None] * weights[:, None]).reshape(width, -1)
        return sums.reshape(len(values), factors.shape[1], replicates)

    @cached_property
    def _overall(self) -> Floats:
        return self.weights.sum(axis=-1)

    def overall(self, factors: Floats) -> Floats:
        """[set or 1, path]: each path's weight in the sum over all replicates, times `factors` [path]."""
        weights = self._overall * factors
        return weights if len(weights) == 1 else weights[self.kind]
