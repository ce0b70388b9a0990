"""Exposure of uncollateralised netting sets as options on their netted flows, without simulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..market import Market
from ..normal import quantile as normal_quantile
from ..valuation.outlook import Outlook
from ..valuation.strips import strip_charges, strip_exposure, strip_means
from .allocation import Slopes, unit_charges
from .netting import Netted
from .profiles import MEANS
from .views import View

_ON_GRID = View(sampled=False)

HIGHEST_QUANTILE = 0.9999
_STRIDES = {
    1: [0.6180339887498949],
    2: [0.7548776662466927, 0.5698402909980532],
}  # the golden and plastic ratios


def lattice_size(quantile: float) -> int:
    return int(np.clip(2 ** np.ceil(np.log2(50 / (1 - quantile))), 1024, 65_536))


@cache
def _lattice(points: int, factors: int) -> Floats:
    """Evenly spread normals [point, factor and then residual]."""
    place = np.arange(points) + 0.5
    return normal_quantile(np.column_stack([place / points, np.outer(place, _STRIDES[factors]) % 1]))


def lattice_quantile(values: Floats, quantile: float) -> Floats:
    """Each point stands for the middle of an equal share of probability."""
    rank, fraction = divmod(quantile * values.shape[-1] - 0.5, 1)
    ordered = np.partition(values, int(rank), axis=-1)
    low, high = ordered[..., int(rank)], ordered[..., int(rank) + 1 :].min(axis=-1)
    return low + fraction * (high - low)


@dataclass(frozen=True)
class Profiles:
    means: Floats  # [mean, set, date]
    pfe: Floats  # [set or pool, date]
    total: Floats  # [date, lattice point]: positive exposure of the whole group
    slopes: Slopes


def _discounted(outlook: Outlook, place: Ints, pillars: Floats, coupons: Floats) -> Floats:
    """The live sets' exposure. Fills in its slopes in the pillars' and the coupons' holdings."""
    exposure, count = np.zeros(len(outlook.owners)), outlook.bonds.shape[1]
    slopes = np.zeros((len(exposure), count + len(outlook.in_flight.terms)))
    for part in outlook.slices():
        mean, weights = outlook.positive_part(part)
        exposure[part.rows] += part.weight * mean
        slopes[part.rows] += part.weight * weights @ part.basis.T
    pillars[place[outlook.owners]], held = slopes[:, :count], outlook.holder
    coupons[:] = slopes[held, count + outlook.in_flight.row]
    # The rest is owed to what the state leaves unexplained, and is shared by covariance with that.
    rest = (
        exposure
        - (outlook.bonds * slopes[:, :count]).sum(axis=1)
        - sum_by(held, outlook.in_flight.pv * coupons, len(exposure))
    )
    variance = outlook.conditional.residual**2
    coupons += (
        outlook.conditional.covariance
        * np.divide(rest, variance, out=0 * rest, where=(variance > 0) & (rest > 1e-12 * exposure))[held]
    )
    return exposure


def _on_lattice(outlook: Outlook, points: int) -> Floats:
    """[live set, point] under the risk-neutral measure. The sets' residuals are taken to move as one."""
    normals = _lattice(points, outlook.factors)
    states = outlook.model.states(outlook.day, normals[:, :-1], forward=False)
    side = np.copysign(
        outlook.conditional.residual, sum_by(outlook.holder, outlook.in_flight.pv, len(outlook.owners))
    )
    shocks = normals[:, -1] * outlook.model.shock_size(outlook.day, states)
    return outlook.values(outlook.basis(states)) + np.outer(side, shocks)


def _outlooks(netted: Netted, market: Market, grid: Ints) -> Iterator[tuple[int, Outlook]]:
    """On each date on which any set is live."""
    weights, covariances = netted.weights[_ON_GRID][0], market.model.covariance(np.arange(grid[-1] + 1))
    for date in np.flatnonzero(netted.notional.any(axis=0)).tolist():
        alive = netted.notional[:, date] > 0
        in_flight, holdings = weights.in_flight(date), np.zeros((len(alive), len(weights.pillars)))
        holdings[weights.holders] = weights.holdings[date]
        yield (
            date,
            Outlook(market.model, covariances, weights.pillars, int(grid[date]), holdings, in_flight, alive),
        )


def discounted_exposure(netted: Netted, market: Market) -> Floats:
    """[set, step] of the integral over default time."""
    grid, integral = netted.dates.grid, netted.dates.integral
    if netted.flows:
        pillars = netted.weights[_ON_GRID][0].pillars
        return strip_exposure(netted.flows, market.model, pillars, integral)[:, : integral.steps]
    exposure = np.zeros(netted.notional.shape)
    for date, outlook in _outlooks(netted, market, grid):
        exposure[outlook.owners, date] = outlook.exposure()
    return exposure


def integrands(netted: Netted, exposure: Floats, means: Floats, count: int) -> Floats:
    """[integrand, set, step, 1], from the `exposure` at default and the `means` on the grid.

    With independent defaults and no collateral, each pair of integrands is EPE and ENE.
    """
    negative = means[MEANS.index("ene_discounted")]
    if netted.flows:
        integral = netted.dates.integral
        negative = np.maximum(exposure - strip_means(netted.flows, integral)[:, : integral.steps], 0)
    return np.array([exposure, negative] * (count // 2))[..., None]


def charged_exposure(
    netted: Netted, market: Market, loss: Floats, means: Floats, slopes: Slopes
) -> tuple[Floats, dict[str, Any]]:
    """The exposure at default [set, step], and the charges from which trades' shares of CVA follow."""
    if netted.flows:
        integral, pillars = netted.dates.integral, netted.weights[_ON_GRID][0].pillars
        exposure, charges = strip_charges(netted.flows, market.model, pillars, integral, loss)
        return exposure[:, : integral.steps], charges
    exposure = means[MEANS.index("epe_discounted")]
    return exposure, unit_charges(netted, slopes, loss, exposure)


def profile(netted: Netted, market: Market, grid: Ints, pools: Floats, quantile: float) -> Profiles:
    """`pools` [pool, set] marks sets whose positive exposures are summed for a joint PFE."""
    weights, sets, points = netted.weights[_ON_GRID][0], len(netted.agreements), lattice_size(quantile)
    means, pfe = np.zeros((len(MEANS), sets, len(grid))), np.zeros((sets + len(pools), len(grid)))
    total, slopes = np.zeros((len(grid), points)), Slopes.empty(netted)
    discount = market.discount(market.as_of + grid)
    for date, outlook in _outlooks(netted, market, grid):
        alive = netted.notional[:, date] > 0
        # No default can come before today, so there is no CVA to allocate.
        exposure = (
            _discounted(
                outlook, weights.place, slopes.pillars[_ON_GRID, 0, date], slopes.coupons[_ON_GRID, 0, date]
            )
            if date and not netted.flows
            else outlook.exposure()
        )
        negative = np.maximum(exposure - outlook.mean(), 0)
        means[:, alive, date] = exposure, negative, outlook.exposure(forward=False) / discount[date]

        positive = np.maximum(_on_lattice(outlook, points), 0) / discount[date]
        total[date], pfe[outlook.owners, date] = positive.sum(axis=0), lattice_quantile(positive, quantile)
        pfe[sets:, date] = lattice_quantile(pools[:, alive] @ positive, quantile)
    return Profiles(means, pfe, total, slopes)
