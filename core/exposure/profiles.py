"""The measures of exposure on the grid's dates: its means, its tails, and the cube."""

import numpy as np

from ..arrays import Floats
from .block import Block, DateState
from .quantiles import upper_tails

MEANS = ("epe_discounted", "ene_discounted", "ee")


class Means:
    at_default = False

    def __init__(self, block: Block) -> None:
        self._whole = np.ones((block.width, 1))
        # [mean, set, date, replicate], over the block's paths
        self.sums = np.zeros((len(MEANS), block.sets, len(block.netted.dates.grid), block.replicates))

    def observe(self, state: DateState) -> None:
        epe, ene, ee = self.sums[:, :, state.date : state.date + 1]
        epe[:] = state.weights.sums(state.position.positive, self._whole)
        ene[:] = state.weights.sums(state.position.negative, self._whole)
        ee[:] = state.weights.undiscounted().sums(state.position.positive, self._whole)


class Tails:
    """The largest exposures, for PFE. `pools` [pool, set] marks sets whose positive exposures are summed."""

    at_default = False

    def __init__(self, block: Block, pools: Floats, quantile: float) -> None:
        self._pools = np.vstack([pools, np.ones(block.sets)])
        self._quantile = quantile
        self._parts = block.sampling.parts(block.number)
        dates, kept = len(block.netted.dates.grid), self._upper(np.zeros(block.width)).size
        self.tails = np.empty((block.sets + len(pools), dates, kept), np.float32)  # of the sets, then pools
        self.total = np.empty((dates, block.width))  # the positive exposure of the whole group

    def _upper(self, values: Floats) -> Floats:
        return upper_tails(values, self._parts, self._quantile)

    def observe(self, state: DateState) -> None:
        exposure = state.position.exposure
        pooled = self._pools @ state.position.positive
        # Selection is slow among the many zeros of the positive part.
        self.tails[: len(exposure), state.date] = np.maximum(self._upper(exposure), 0)
        self.tails[len(exposure) :, state.date] = self._upper(pooled[:-1])
        self.total[state.date] = pooled[-1]


class Cube:
    at_default = False

    def __init__(self, block: Block) -> None:
        # [set, date, path], before collateral
        self.values = np.empty((block.sets, len(block.netted.dates.grid), block.width), np.float32)

    def observe(self, state: DateState) -> None:
        self.values[:, state.date] = state.position.at_default.values
