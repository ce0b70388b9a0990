"""What netting sets would lose on each path, rebuilt from their stored values before collateral."""

import numpy as np

from ..arrays import Floats
from ..exposure.collateral import Agreements
from .margin_period import Profiles, closed_out, margin_moves


def balances(values: Floats, terms: Agreements) -> Floats:
    """Returns the variation margin held after a call on each date, like `values` [set, date, path]."""
    margin = np.zeros(values.shape)
    secured = np.flatnonzero(terms.collateralised)
    agreements = terms[secured]
    balance = np.zeros((len(secured), values.shape[2]))
    for date in range(values.shape[1] if len(secured) else 0):
        agreements.call(agreements.target(values[secured, date].astype(float)), balance)
        if not date:
            opened = ~np.isnan(agreements.opening_balance)
            balance[opened] = agreements.opening_balance[opened, None]
        margin[secured, date] = balance
    return margin


def positions(values: Floats, margin: Floats, grid: Floats, terms: Agreements, life: Floats) -> Floats:
    """Returns the value less variation `margin` and initial margin held, like `values` [set, date, path]."""
    position = values - margin
    # Once a set's last payment is made, its collateral goes back.
    position[terms.collateralised[:, None] & (grid >= life[:, None])] = 0
    position -= terms.margin_held[:, None, None]
    return position


def exposures(
    values: Floats, discount: Floats, grid: Floats, terms: Agreements, life: Floats, run: Profiles
) -> Floats:
    """Positive exposure after collateral, not discounted. Like `values`, it is [set, date, path].

    `grid` and each set's `life` are in days from today. Only sets with a margin period need the `run`'s
    profiles, as their close-out values are not stored.
    """
    exposure = positions(values, balances(values, terms), grid, terms, life)
    lagged = np.flatnonzero(terms.collateralised & (terms.mpor_days > 0)).tolist()
    for row in lagged:  # today's position has no margin period
        moves = margin_moves(values[row], grid, int(terms.mpor_days[row]))
        exposure[row, 1:] = closed_out(exposure[row, 1:], moves, discount[1:], run[row][1:])
    return np.maximum(exposure, 0, out=exposure)
