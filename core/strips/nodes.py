"""The days on which swaptions are priced, and the clock in which their prices are interpolated.

There is a lattice of days for each level. A lattice depends on neither the grid nor any trade.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.rates import RatesModel

WIDEST = 90  # days, so that two nodes lie between semi-annual payments
_LEVELS = 8  # each halves the spacing, down to a day
_IN_A_LIFE = 16  # spacings, at least
_REACH = 40  # a level lasts for so many of its spacings, and the next coarser one then takes over
_EARLY = np.array([1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 3 / 2, 5 / 2])  # in spacings
_PERSISTENCE = 0.85  # of a shock, at least, from one node to the next


def _lattice(level: int, coarsest: int, last: int) -> Ints:
    """Up to the first node after the day `last`."""
    parts = [_EARLY / 2**level, np.arange(last * 2**coarsest // WIDEST + 3) / 2**coarsest]
    parts += [np.arange(_REACH) / 2**finer for finer in range(coarsest + 1, level + 1)]
    days = np.unique((WIDEST * np.concatenate(parts)).astype(np.int64))
    return days[: np.searchsorted(days, last, side="right") + 1]


@dataclass(frozen=True)
class Nodes:
    """The lattices of some owners, end to end. A position is a place in them."""

    days: Ints  # [position]
    level: Ints  # [owner]
    latest: Ints  # [level, day]: the position of the last node up to that day

    @classmethod
    def of(cls, model: RatesModel, life: Floats, last: int) -> Self:
        """For owners whose risk lasts for `life` days, and which pay nothing after the day `last`."""
        spacings = WIDEST / 2 ** np.arange(_LEVELS)
        coarsest = int((model.persistence(spacings).min(axis=1) < _PERSISTENCE).sum())
        level = (life[:, None] < _IN_A_LIFE * spacings[:-1]).sum(axis=1).clip(coarsest)
        lattices = [_lattice(max(k, coarsest), coarsest, last) for k in range(_LEVELS)]
        latest = np.array([np.searchsorted(days, np.arange(last + 1), side="right") for days in lattices])
        latest += np.cumsum([-1] + [len(days) for days in lattices[:-1]])[:, None]
        return cls(np.concatenate(lattices), level, latest)

    def up_to(self, owner: Ints, day: Ints) -> Ints:
        """The position of each owner's last node up to the `day`."""
        return self.latest.take(self.level[owner] * self.latest.shape[1] + day)


def clock(model: RatesModel, last: int) -> Floats:
    """[day]: the root of the variance of all shocks so far, in which a swaption's price is nearly linear."""
    from scipy.ndimage import maximum_filter1d

    variances = np.diagonal(model.covariance(np.arange(last + 2 * WIDEST + 2)), axis1=1, axis2=2)
    shocks = (variances[1:] - model.persistence(1) ** 2 * variances[:-1]).sum(axis=1)
    # The clock keeps moving where volatility stops, or else prices could not be extrapolated from there.
    nearby = np.maximum.accumulate(maximum_filter1d(shocks, 4 * WIDEST))
    return np.sqrt(np.cumsum(np.append(0, np.maximum(shocks, 0.01 * nearby + 1e-20)[:last])))
