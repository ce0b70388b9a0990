"""Swaption strips: each owner's expected positive value under each date's forward measure."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..models.rates import RatesModel
from ..strips.gradient import flow_slopes
from ..strips.step_means import StepMeans
from ..strips.swaptions import Swaptions
from ..xva.integral import Integral
from .outlook import Outlook
from .pillars import Pillars
from .positions import Bonds, Positions, Terms
from .weights import Ledger, Timeline, pillar_holdings


def outlooks(
    positions: Positions, model: RatesModel, pillars: Pillars, days: Ints
) -> Iterator[Outlook | None]:
    """From the last date to the first; None where no owner is live."""
    ledger, last = Ledger.of(positions.floaters, positions.owners), positions.last_day()
    covariances = model.covariance(np.arange(last.max(initial=0)))
    timeline = Timeline(days)
    for date, holdings in pillar_holdings(positions, pillars, timeline):
        day = int(days[date])
        alive = last > day
        yield (
            Outlook(model, covariances, pillars, day, holdings, ledger.in_flight(timeline, date), alive)
            if alive.any()
            else None
        )


def swaption_strip(positions: Positions, model: RatesModel, pillars: Pillars, days: Ints) -> Floats:
    """Discounted expected positive exposure [owner, day], with no collateral."""
    exposure = np.zeros((len(days), positions.owners))
    for row, outlook in zip(exposure[::-1], outlooks(positions, model, pillars, days), strict=True):
        if outlook:
            row[outlook.owners] = outlook.exposure()
    return exposure.T


def with_today(exposure: Floats, positions: Positions) -> Floats:
    """Step means [..., owner, step] floored at zero in place, with today's positive value in column 0."""
    exposure[..., 0] = positions.npv()
    return np.maximum(exposure, 0, out=exposure)


def strip_exposure(positions: Positions, model: RatesModel, pillars: Pillars, integral: Integral) -> Floats:
    """The discounted expected positive exposure [owner, step] that a default in each step meets."""
    if integral.periods is None:
        return swaption_strip(positions, model, pillars, integral.days)
    swaptions = Swaptions(positions, model, pillars, Bonds.empty())
    return with_today(StepMeans(swaptions.pieces, integral.days).of(swaptions.prices()), positions)


def strip_means(positions: Positions, integral: Integral) -> Floats:
    """The discounted mean value [owner, step] that a default in each step meets: that of the flows left."""
    bonds = positions.bonds
    floaters = positions.floaters
    terms = Terms.decode(floaters.term)
    # A floater is held until it is paid, but not before it fixes.
    owner = np.concatenate([bonds.owner, floaters.owner, floaters.owner])
    until = np.concatenate([bonds.until, terms.pay, terms.fixing])
    pv = np.concatenate([bonds.pv, floaters.pv, -floaters.pv])

    days = integral.days
    step = np.searchsorted(days, np.arange(until.max(initial=0) + 1))[until]
    shape = positions.owners, len(days) + 1
    cell = owner * shape[1] + step
    leaving = sum_by(cell, pv, shape[0] * shape[1]).reshape(shape)
    means = np.cumsum(leaving[:, :0:-1], axis=1)[:, ::-1]
    if integral.periods is None:
        return means
    # What leaves within a step counts for the days until then.
    days_left = sum_by(cell, pv * (until - np.append(0, days)[step]), leaving.size).reshape(shape)
    means[:, 1:] += days_left[:, 1:-1] / np.diff(days)
    return means


def _payment_keys(payments: Bonds, netting_set: Ints) -> Ints:
    return (netting_set.astype(np.int64) << 16 | payments.until) << 16 | payments.maturity


def _slopes(
    positions: Positions, model: RatesModel, pillars: Pillars, integral: Integral, step_weights: Floats
) -> tuple[Floats, Ints, Floats, Floats]:
    """Step means with no floor, the ledger's keys, and the weighted means' slopes in payments and coupons."""
    swaptions = Swaptions(positions, model, pillars, Bonds.empty())
    means = StepMeans(swaptions.pieces, integral.days)
    prices, in_payments, in_coupons = flow_slopes(swaptions, means.row_weights(step_weights))
    return means.of(prices), swaptions.ledger.keys, in_payments, in_coupons


def strip_charges(
    positions: Positions, model: RatesModel, pillars: Pillars, integral: Integral, loss: Floats
) -> tuple[Floats, dict[str, np.ndarray]]:
    """Netting sets' exposure [set, step] in continuous time, and the table that `charges_of` reads.

    A set's CVA weighs its exposure by `loss` [set, step] in the steps within the grid.
    """
    step_weights = np.zeros((positions.owners, len(integral.days)))
    step_weights[:, 1 : integral.steps] = loss[:, 1 : integral.steps]
    exposure, coupon_keys, in_payments, in_coupons = _slopes(
        positions, model, pillars, integral, step_weights
    )
    # Steps that are floored at zero have no slope. Only the sets that have any are priced again.
    floored = -(step_weights * np.minimum(exposure, 0)).sum(axis=1)
    again = floored > 1e-11 * (step_weights * exposure).sum(axis=1).clip(0)
    if again.any():
        sets = np.flatnonzero(again)
        step_weights = (step_weights * (exposure > 0))[sets]
        *_, of_payments, of_coupons = _slopes(positions.select(sets), model, pillars, integral, step_weights)
        in_payments[again[positions.bonds.owner[positions.bonds.settles]]] = of_payments
        in_coupons[again[coupon_keys % positions.owners]] = of_coupons
    payments = positions.bonds[positions.bonds.settles]
    keys, first = np.unique(_payment_keys(payments, payments.owner), return_index=True)
    return with_today(exposure, positions), {
        "strip_sets": np.array(positions.owners),
        "strip_payment_keys": keys,
        "strip_payments": in_payments[first],
        "strip_coupon_keys": coupon_keys,
        "strip_coupons": in_coupons,
    }


def charges_of(
    charges: Mapping[str, np.ndarray], trades: Positions, netting_set: Ints, pillars: Pillars
) -> tuple[Floats, Floats]:
    """The slope of its netting set's CVA in the present value of each of the trades' bonds and floaters.

    A floater bears the whole charge for its coupon, and the bonds that stand for it until it fixes bear none.
    """
    payments = trades.bonds[trades.bonds.settles]
    payment = np.searchsorted(
        charges["strip_payment_keys"], _payment_keys(payments, netting_set[payments.owner])
    )
    bonds = np.zeros(len(trades.bonds))
    bonds[trades.bonds.settles] = charges["strip_payments"][payment]
    keys = trades.floaters.term * int(charges["strip_sets"]) + netting_set[trades.floaters.owner]
    return bonds, charges["strip_coupons"][np.searchsorted(charges["strip_coupon_keys"], keys)]
