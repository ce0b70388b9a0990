"""Peaks of exposure that lie between the grid's dates, as when we pay a few days before we receive."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..valuation.positions import Positions, Terms
from .collateral import Agreements


def payments_by_day(positions: Mapping[int, Positions], netting_set: Ints, sets: int, until: int) -> Floats:
    """[set, day]: the present value of the trades' payments. The last column has all after `until`."""
    width, total = until + 2, np.zeros((sets, until + 2), np.float32)
    for flows in positions.values():
        paid, floaters = flows.bonds[flows.bonds.settles], flows.floaters
        day = np.minimum(np.append(paid.until, Terms.decode(floaters.term).pay), until + 1)
        cell = netting_set[np.append(paid.owner, floaters.owner)] * width + day
        total += sum_by(cell, np.append(paid.pv, floaters.pv), total.size).reshape(total.shape)
    return total


def unseen_peaks(payments: Floats, discount: Floats, terms: Agreements, grid: Ints, pfe: Floats) -> Floats:
    """[set]: a low estimate of the highest PFE on any day, or 0 for a set whose spikes are all counted.

    It is the forward value on that day, and the lesser of what the `pfe` adds to it on the dates either side.
    """
    forward = np.cumsum(payments[:, :0:-1], axis=1, dtype=float)[:, ::-1] / discount
    added = np.where(pfe > 0, pfe - forward[:, grid], -terms.margin_held[:, None])
    highest = np.maximum.reduceat(forward, grid[:-1], axis=1) + np.minimum(added[:, :-1], added[:, 1:])
    unsecured = terms.threshold - terms.independent_amount - terms.margin_held
    limit = np.where(terms.collateralised, unsecured, np.inf)
    return np.minimum(highest.max(axis=1), limit) * ~terms.spikes()
