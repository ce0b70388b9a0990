"""The days on which swaptions are priced, and the clock in which their prices are interpolated.

There is a lattice of days for each level. A lattice depends on neither the grid nor any trade.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.rates import RatesModel

_WIDEST = 90  # days, so that two nodes lie between semi-annual payments
LONGEST_GAP = 120  # days between nodes, where one has made way for a jump in volatility
_LEVELS = 8  # each halves the spacing, down to a day
_IN_A_LIFE = 20  # spacings, at least
_REACH = 44  # a level lasts for so many of its spacings, and the next coarser one then takes over
_EARLY = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 3 / 2, 5 / 2])  # more nodes, in spacings from today
_PERSISTENCE = 0.85  # of a shock, at least, from one node to the next
_JUMP = 2.0  # the ratio of two days' variances at which no polynomial is taken across


def _shocks(model: RatesModel, days: int) -> Floats:
    """[day]: the variance of the state's shock over each night, floored so that the clock never stops."""
    variances = np.diagonal(model.covariance(np.arange(days + 1)), axis1=1, axis2=2)
    shocks = (variances[1:] - model.persistence(1) ** 2 * variances[:-1]).sum(axis=1)
    return np.maximum(shocks, 1e-3 * np.maximum.accumulate(shocks) + 1e-20)


def _lattice(level: int, coarsest: int, jumps: Ints, last: int) -> Ints:
    """Up to the first node after the day `last`."""
    parts = [_EARLY / 2**level, np.arange(last * 2**coarsest // _WIDEST + 4) / 2**coarsest]
    parts += [np.arange(_REACH) / 2**finer for finer in range(coarsest + 1, level + 1)]
    days = np.unique((_WIDEST * np.concatenate(parts)).astype(np.int64))
    # A node close to a jump makes way, as a polynomial through both would magnify their errors.
    crowded = (3 * np.abs(days[:, None] - jumps) < np.diff(days, prepend=0)[:, None]).any(axis=1)
    days = np.union1d(days[~crowded], jumps)
    return days[: np.searchsorted(days, last, side="right") + 1]


@dataclass(frozen=True)
class Nodes:
    """The lattices of some owners, end to end. A position is a place in them."""

    days: Ints  # [position]
    level: Ints  # [owner]
    latest: Ints  # [level, day]: the position of the last node up to that day
    jumps: Ints  # the days on which volatility jumps, which are in every lattice
    clock: Floats  # [day]: the root of the variance of all shocks so far; a price is nearly linear in it

    @classmethod
    def of(cls, model: RatesModel, life: Floats, gap: Floats, last: int) -> Self:
        """For owners whose risk lasts for `life` days, and which pay every `gap` days until `last`."""
        spacings = _WIDEST / 2 ** np.arange(_LEVELS)
        coarsest = int((model.persistence(spacings).min(axis=1) < _PERSISTENCE).sum())
        level = (life[:, None] < _IN_A_LIFE * spacings[:-1]).sum(axis=1).clip(coarsest)
        # A payment takes two swaptions whatever the spacing, so frequent ones make closer nodes free.
        level = np.minimum(level + (gap < 1.25 * spacings[level]), _LEVELS - 1)
        shocks = _shocks(model, last + 2 * LONGEST_GAP)
        jumps = np.flatnonzero(np.abs(np.diff(np.log(shocks))) > np.log(_JUMP)) + 1
        lattices = [_lattice(max(k, coarsest), coarsest, jumps, last) for k in range(_LEVELS)]
        latest = np.array([np.searchsorted(days, np.arange(last + 1), side="right") for days in lattices])
        latest += np.cumsum([-1] + [len(days) for days in lattices[:-1]])[:, None]
        return cls(np.concatenate(lattices), level, latest, jumps, np.sqrt(np.cumsum(np.append(0, shocks))))

    def up_to(self, owner: Ints, day: Ints) -> Ints:
        """The position of each owner's last node up to the `day`."""
        return self.latest.take(self.level[owner] * self.latest.shape[1] + day)
