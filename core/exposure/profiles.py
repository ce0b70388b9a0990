"""The measures of exposure on the grid's dates: its means, its tails, and the cube."""

import numpy as np

from ..arrays import Floats
from .block import Block, DateState
from .quantiles import upper_tail

MEANS = ("epe_discounted", "ene_discounted", "ee")


class Means:
    def __init__(self, block: Block) -> None:
        # [mean, set, date, replicate], over the block's paths
        self.sums = np.zeros((len(MEANS), block.sets, len(block.paths[0].grid), block.replicates))

    def observe(self, state: DateState) -> None:
        epe, ene, ee = self.sums[:, :, state.date]
        factors = np.column_stack([state.discount, np.ones_like(state.discount)])
        epe[:], ee[:] = state.weights.sums(state.position.positive, factors).swapaxes(0, 1)
        ene[:] = state.weights.sums(state.position.negative, factors[:, :1])[:, 0]


class Tails:
    """The largest exposures, for PFE. `pools` [pool, set] marks sets whose positive exposures are summed."""

    def __init__(self, block: Block, pools: Floats, quantile: float) -> None:
        self._pools = np.vstack([pools, np.ones(block.sets)])
        self._quantile = quantile
        dates, kept = len(block.paths[0].grid), upper_tail(np.zeros(block.width), quantile).size
        self.tails = np.empty((block.sets + len(pools), dates, kept), np.float32)  # of the sets, then pools
        self.total = np.empty((dates, block.width))  # the positive exposure of the whole group

    def observe(self, state: DateState) -> None:
        exposure = state.position.exposure
        pooled = self._pools @ state.position.positive
        # Selection is slow among the many zeros of the positive part.
        self.tails[: len(exposure), state.date] = np.maximum(upper_tail(exposure, self._quantile), 0)
        self.tails[len(exposure) :, state.date] = upper_tail(pooled[:-1], self._quantile)
        self.total[state.date] = pooled[-1]


class Cube:
    def __init__(self, block: Block) -> None:
        # [set, date, path], before collateral
        self.values = np.empty((block.sets, len(block.paths[0].grid), block.width), np.float32)

    def observe(self, state: DateState) -> None:
        self.values[:, state.date] = state.position.call.values
