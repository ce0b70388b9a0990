"""How paths divide into blocks, the units of work, and replicates, the units of independence."""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints

BLOCK = 1024
_SCRAMBLE = 256  # paths; a block then has several, and each can take its control weights from the others
_FEWEST_REPLICATES, _MOST_REPLICATES = 8, 16
_ROUNDING = 1e-12  # of its error: a smaller mean is a zero from `at_least_zero`


class Stream(IntEnum):
    SCRAMBLES = 0
    KNOTS = 1
    BRIDGES = 2
    JUMPS = 3
    DEFAULT_TIMES = 4
    MARGIN_CALLS = 5


@lru_cache(16)
def _scramble_edges(paths: int) -> Ints:
    """The first path of each scramble, and then the number of paths. None reaches beyond its block."""
    edges = [np.zeros(1, dtype=np.int64)]
    for first in range(0, paths, BLOCK):
        width = min(BLOCK, paths - first)
        count = min(width, max(-(-width // _SCRAMBLE), -(-_FEWEST_REPLICATES * width // paths)))
        edges.append(first + np.arange(1, count + 1) * width // count)
    return np.concatenate(edges)


@dataclass(frozen=True)
class Sampling:
    """A replicate is one scramble of the Sobol points, or several short ones if paths are `controlled`."""

    paths: int
    seed: int
    controlled: bool = False  # weighted to match known means

    @property
    def blocks(self) -> int:
        return -(-self.paths // BLOCK)

    @property
    def counted(self) -> int:
        """The paths that count in means. A last block too short to be controlled would only add noise."""
        rest = self.paths % BLOCK
        too_short = self.controlled and self.paths > BLOCK and rest <= _SCRAMBLE
        return self.paths - rest if too_short else self.paths

    @property
    def replicates(self) -> int:
        """Long replicates converge faster, and many give steadier error bars."""
        if self.controlled:
            return min(int((_scramble_edges(self.paths) < self.counted).sum()), _MOST_REPLICATES)
        return min(self.paths, _FEWEST_REPLICATES if self.paths < 8192 else _MOST_REPLICATES)

    @property
    def edges(self) -> Ints:
        """The first path of each replicate, and then the number of paths."""
        ranks = np.arange(self.replicates + 1)
        if not self.controlled:
            return ranks * self.paths // self.replicates
        scrambles = _scramble_edges(self.paths)
        scrambles = np.append(scrambles[scrambles < self.counted], self.paths)
        return scrambles[ranks * (len(scrambles) - 1) // self.replicates]

    def parts(self, block: int) -> list[slice]:
        """The stretches of a block's paths that each lie in one scramble."""
        paths = self.block(block)
        edges = _scramble_edges(self.paths) if self.controlled else self.edges
        edges = np.unique(np.clip(edges, paths.start, paths.stop)) - paths.start
        return [slice(*ends) for ends in pairwise(edges.tolist())]

    def stream(self, *key: int) -> np.random.Generator:
        """Random numbers that depend on the seed and the key alone. Keys start with a `Stream`."""
        return np.random.Generator(np.random.SFC64(np.random.SeedSequence(self.seed, spawn_key=key)))

    def block(self, block: int) -> slice:
        return slice(block * BLOCK, min((block + 1) * BLOCK, self.paths))

    def plain_weights(self, block: int) -> Floats:
        """[path]: 1, but in a last replicate whose `counted` paths stand in for its others."""
        paths, first = np.arange(self.block(block).start, self.block(block).stop), self.edges[-2]
        scale = (self.paths - first) / (self.counted - first)
        return np.where(paths < first, 1.0, scale * (paths < self.counted))

    def replicate_of(self, block: int) -> Ints:
        paths = self.block(block)
        return np.searchsorted(self.edges, np.arange(paths.start, paths.stop), side="right") - 1


def at_least_zero(means: Floats, sizes: Ints) -> Floats:
    """The replicates' `means` of a figure that cannot be negative, all raised where noise makes it so."""
    return means - np.minimum(mean_and_error(means, sizes)[0], 0)[..., None]


def mean_and_error(means: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """The mean over all paths and its standard error, from each replicate's mean along the last axis.

    The error is the standard deviation of Student's law for the mean, which allows for the spread being
    only an estimate. So 1.96 errors make a 95% interval even with few replicates.
    """
    weights = sizes / sizes.sum()
    # Taken about the first replicate, so that a figure with no randomness has no error, not even rounding.
    spread = means - means[..., :1]
    shift = (spread * weights).sum(axis=-1)
    variance = ((spread - shift[..., None]) ** 2 * weights).sum(axis=-1) / max(len(sizes) - 3, 1)
    mean, error = means[..., 0] + shift, np.sqrt(variance)
    return np.where(np.abs(mean) < _ROUNDING * error, 0.0, mean), error
