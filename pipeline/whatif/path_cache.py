"""A run's paths, kept between questions. Drawing them takes far longer than valuing a few netting sets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Ints
from ...core.market import Market
from ...core.simulation.paths import PathDays, Paths, join_days
from ...core.simulation.sampling import BLOCK, Sampling
from ...core.simulation.simulate import simulate

MOST_BYTES = 512 * 2**20
_ARRAYS = ("states", "daily_deflators", "prices")


@dataclass(frozen=True)
class Joined(Sampling):
    """The same paths in wider blocks, unless they are controlled, which goes by block.

    With few netting sets, much of the time goes by block, not by path.
    """

    joined: int = 1

    @property
    def blocks(self) -> int:
        return -(-self.paths // (BLOCK * self.joined))

    def block(self, block: int) -> slice:
        return slice(block * BLOCK * self.joined, min((block + 1) * BLOCK * self.joined, self.paths))

    def simulate(
        self, market: Market, block: int, grid: Ints, days: Mapping[int, PathDays]
    ) -> dict[int, Paths]:
        own, span = Sampling(self.paths, self.seed, self.controlled), self.block(block)
        if self.joined == 1:
            return simulate(market, own, block, grid, days)
        paths: dict[int, Paths] = {}
        for first in range(0, width := span.stop - span.start, BLOCK):
            for asset, part in simulate(market, own, (span.start + first) // BLOCK, grid, days).items():
                arrays = {name: array for name in _ARRAYS if (array := getattr(part, name)) is not None}
                if not first:
                    paths[asset] = replace(
                        part, samples=None, **{n: np.empty((*a.shape[:-1], width)) for n, a in arrays.items()}
                    )
                for name, array in arrays.items():
                    getattr(paths[asset], name)[..., first : first + BLOCK] = array
        return paths


def _size(paths: Mapping[int, Paths]) -> int:
    return sum(own.nbytes for own in paths.values())


def _covers(paths: Mapping[int, Paths], days: Mapping[int, PathDays]) -> bool:
    return days.keys() <= paths.keys() and all(
        np.isin(wanted, getattr(paths[asset].days, kind)).all()
        for asset, own in days.items()
        for kind, wanted in vars(own).items()
    )


def _daily(days: Ints, grid: Ints) -> Ints:
    """The next trade will fix on other days, so whatever is read off the grid is kept for every day."""
    if np.isin(days, grid).all():
        return grid if len(days) else days
    return np.arange(max(days[-1], grid[-1]) + 1)


class PathCache:
    """Blocks beyond `MOST_BYTES` are drawn afresh each time."""

    def __init__(self, daily: bool) -> None:
        self._daily, self._blocks = daily, dict[tuple[int, int], dict[int, Paths]]()

    def paths(
        self, market: Market, sampling: Joined, block: int, grid: Ints, days: Mapping[int, PathDays]
    ) -> dict[int, Paths]:
        held = self._blocks.get(key := (sampling.joined, block), {})
        if held and np.array_equal(held[0].grid, grid) and _covers(held, days):
            return held
        wider = join_days([days, {asset: own.days for asset, own in held.items()}])
        if self._daily:
            wider = {a: own | PathDays(*(_daily(d, grid) for d in own.whole())) for a, own in wider.items()}
        # A price needs its own bank account and the reporting currency's, and a state may have two factors.
        factors = np.size(market.model.covariance(1)) ** 0.5
        rows = sum(factors * len(own.state) + len(own.account) + 3 * len(own.price) for own in wider.values())
        rows += sum((factors + 3) * len(own.periods) * len(own.offsets) for own in wider.values())
        others = sum(_size(own) for other, own in self._blocks.items() if other != key)
        if others + 8 * rows * len(sampling.replicate_of(block)) > MOST_BYTES:
            return sampling.simulate(market, block, grid, days)
        del held  # so that the old and the new are never in memory together
        self._blocks.pop(key, None)
        paths = self._blocks[key] = sampling.simulate(market, block, grid, wider)
        return paths
