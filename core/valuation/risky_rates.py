"""A swap's CVA as a running spread, and the fixed rate at which it is worth nothing after CVA.

Each is given to first order (Polack and Schydt), and solved exactly: CVA itself moves with the rate.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..models.rates import RatesModel
from ..strips.step_means import StepMeans
from ..strips.swaptions import Outlooks, Swaptions
from ..xva.integral import Integral
from .pillars import Pillars
from .positions import Positions
from .strips import outlooks, with_today
from .weights import Timeline, pillar_holdings

_TOLERANCE = 5e-9
_SLOPE_ERROR = 1e-4  # relative, from coupons in flight
_PASSES = 30


@dataclass(frozen=True)
class Moves:
    """Changes of the fixed rate in our favour; NaN for a swap with no fixed payment left."""

    to_par: Floats
    spread: Floats
    spread_exact: Floats
    to_risky_par: Floats
    to_risky_par_exact: Floats


def _moved_on_grid(
    swaps: Positions, annuities: Positions, model: RatesModel, pillars: Pillars, days: Ints, moves: Floats
) -> tuple[Floats, Floats]:
    """Discounted exposure [move, swap, date] after each move, and its slope in the move."""
    exposure, slope = np.zeros((2, len(moves), len(days), swaps.owners))
    dates = zip(
        pillar_holdings(annuities, pillars, Timeline(days)),
        outlooks(swaps, model, pillars, days),
        strict=True,
    )
    for (date, fixed), outlook in dates:
        if not outlook:
            continue
        for part in outlook.slices():
            owners, bonds = outlook.owners[part.rows], outlook.bonds.shape[1]
            annuity = fixed[owners, outlook.live] @ part.basis[:bonds]
            for k, move in enumerate(moves):
                moved = move[owners, None] * annuity
                moved += part.values
                mean, weights = outlook.positive_part(part, moved)
                exposure[k, date, owners] += part.weight * mean
                slope[k, date, owners] += part.weight * np.einsum("oz,oz->o", weights, annuity)
    return exposure.swapaxes(1, 2), slope.swapaxes(1, 2)


def _moved_strips(
    swaps: Positions,
    annuities: Positions,
    model: RatesModel,
    pillars: Pillars,
    integral: Integral,
    moves: Floats,
) -> tuple[Floats, Floats]:
    """Discounted exposure [move, swap, step] after each move, and its slope in the move."""
    if integral.periods is None:
        return _moved_on_grid(swaps, annuities, model, pillars, integral.days, moves)
    swaptions = Swaptions(swaps, model, pillars, annuities.bonds)
    rows = swaptions.rows
    by_row = np.zeros((2, len(moves), len(rows.node)))
    prices, deltas = by_row
    blocks = swaptions.blocks()
    holdings = swaptions.bonds, swaptions.holdings_of(annuities.bonds)
    for block, bonds, fixed in zip(blocks, *(swaptions.increments(h, blocks) for h in holdings), strict=True):
        priced = Outlooks(swaptions, block, bonds)
        for part in priced.slices():
            chosen = part.axis.rows
            annuity = part.axis.chains.totals(part.axis.times(fixed[chosen], part.bonds))
            for k, move in enumerate(moves):
                moved = move[rows.owner[block.rows][chosen], None] * annuity
                moved += part.values
                mean, weights = priced.positive_part(part, moved)
                prices[k, block.rows][chosen] += part.weight * mean
                deltas[k, block.rows][chosen] += part.weight * np.einsum("oz,oz->o", weights, annuity)
    exposure, slope = StepMeans(swaptions.pieces, integral.days).of(by_row.take(rows.place, axis=-1))
    return with_today(exposure, swaps), slope * (exposure > 0)


def solve_risky_rates(
    swaps: Positions,
    annuities: Positions,
    model: RatesModel,
    pillars: Pillars,
    integral: Integral,
    loss: Floats,
) -> tuple[Floats, Moves]:
    """The swaps' exposure [swap, step], and the moves of their fixed rates.

    `annuities` are a unit move, and `loss` [swap, step] weighs the steps within the grid.
    """
    npv = swaps.npv()
    annuity = annuities.npv()
    steps = integral.steps
    loss = loss[:, :steps]
    annuity = np.where(annuity > 0, annuity, np.nan)
    # The spread pays for the CVA alone, and the move to the risky par rate for today's value too.
    value = np.array([0 * npv, npv])
    moves = np.nan_to_num(-value / annuity)  # swaps with no annuity are valued as they are, and left NaN
    exposure, slope = _moved_strips(swaps, annuities, model, pillars, integral, moves)
    strip = exposure[0]
    rows = np.arange(swaps.owners)
    first = moves + np.einsum("kos,os->ko", exposure[..., :steps], loss) / annuity
    earlier: tuple[Floats, Floats] | None = None
    for _ in range(_PASSES):
        cva, rise = (np.einsum("kos,os->ko", part[..., :steps], loss[rows]) for part in (exposure, slope))
        step = (cva - value[:, rows] - moves[:, rows] * annuity[rows]) / (annuity[rows] - rise)
        error = 10 * step**2
        if earlier:
            # The last two slopes give the curvature, which saves most swaps a further pass.
            bend = np.divide(rise - earlier[1], earlier[0], out=0 * rise, where=np.abs(earlier[0]) > 1e-7)
            correction = 0.5 * bend * step**2 / (annuity[rows] - rise)
            step, error = step + correction, np.abs(correction) * np.minimum(100 * np.abs(earlier[0]), 1)
        moves[:, rows] += step
        unsettled = (error + _SLOPE_ERROR * np.abs(step * rise) / annuity[rows] > _TOLERANCE).any(axis=0)
        rows, earlier = rows[unsettled], (step[:, unsettled], rise[:, unsettled])
        if not len(rows):
            return strip, Moves(-npv / annuity, first[0], moves[0], first[1], moves[1])
        left = swaps.select(rows), annuities.select(rows)
        exposure, slope = _moved_strips(
            *left, model, pillars, replace(integral, days=integral.ends), moves[:, rows]
        )
    raise ArithmeticError("the search for a credit-risky rate did not converge")
