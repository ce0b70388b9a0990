"""The exact Gaussian law of the simulated factors on each day, which gives control variates their means."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats
from ..dates.days import DAYS_PER_YEAR
from ..market import Market, rates_factor
from ..models.hull_white import HullWhite, decay_integral
from ..models.two_factor_gaussian import TwoFactorGaussian
from .moments import Moment
from .ornstein_uhlenbeck import BROWNIAN
from .simulate import cholesky

_STRETCH = 2048  # days, over which no decay underflows
_TYPICAL_BOND = 5 * 365


def _decayed_sums(decay: Floats, added: Floats) -> Floats:
    """[day, ...]: zero today, and after each night `decay` times as much plus what that night `added`."""
    sums = np.zeros((len(added) + 1, *added.shape[1:]))
    powers = np.exp(np.multiply.outer(np.arange(1, _STRETCH + 1), np.log(decay)))
    for first in range(0, len(added), _STRETCH):
        part = added[first : first + _STRETCH]
        left = powers[: len(part)]
        sums[first + 1 : first + 1 + len(part)] = left * (sums[first] + np.cumsum(part / left, axis=0))
    return sums


def _with_integrals(decay: Floats, shocks: Floats) -> Floats:
    """Covariances [day, 2 n, 2 n] of n processes and then their trapezoid integrals.

    `shocks` [night, n, n] are the covariances of what each night adds.
    """
    half, row, column = 0.5 / DAYS_PER_YEAR, decay[:, None], decay[None]
    states = _decayed_sums(row * column, shocks)
    mixed = _decayed_sums(row + 0 * column, half * (row * states[:-1] + states[1:]))  # state, integral
    carried = half * (1 + row) * mixed[:-1]
    added = carried + carried.swapaxes(1, 2) + half**2 * ((1 + row + column) * states[:-1] + states[1:])
    integrals = _decayed_sums(np.ones_like(row * column), added)
    return np.block([[states, mixed], [mixed.swapaxes(1, 2), integrals]])


@dataclass(frozen=True)
class FactorLaws:
    """Of the states of some assets, and then the logs of their prices. Arrays start with the day.

    Each factor has a driver, which moves as an Ornstein-Uhlenbeck process: a state is its own, and a
    price's is the Brownian motion in it.
    """

    rates: tuple[int, ...]  # the assets whose rates move
    prices: tuple[int, ...]
    forward_mean: Floats  # under the day's forward measure in the reporting currency
    covariance: Floats
    driver_mean: Floats  # under the risk-neutral measure
    driver_covariance: Floats
    decay: Floats  # [factor], over one night
    lead: Floats  # [factor]: the mix that moves most values

    @classmethod
    def of(cls, market: Market, assets: tuple[int, ...], last: int) -> Self:
        """`assets` start with the reporting currency, whose model must be Gaussian."""
        days = np.arange(last + 1)
        if isinstance(model := market.model, TwoFactorGaussian):
            covariance, lead = model.covariance(days), -model.bond(0, _TYPICAL_BOND)[1]
            drift = model.drift(days)
            return cls((0,), (), 0 * drift, covariance, drift, covariance, model.persistence(1), lead)

        lower = cholesky(market.correlation)
        models = {a: m for a in assets if isinstance(m := market.assets[a].model, HullWhite)}
        rates = tuple(a for a in assets if not a or any(models[a].volatilities))
        prices = assets[1:]
        processes = [models[a] for a in rates] + [BROWNIAN] * len(prices)
        mixes = np.array(
            [lower[rates_factor(a)] for a in rates] + [market.price_loadings(a) @ lower for a in prices]
        )
        sizes = np.column_stack(
            [
                process.volatility(days[:-1])
                * np.sqrt(decay_integral(2 * process.mean_reversion, 1 / DAYS_PER_YEAR))
                for process in processes
            ]
        )
        decay, count = np.array([process.decay(1) for process in processes]), len(processes)
        joint = _with_integrals(decay, sizes[:, :, None] * sizes[:, None] * (mixes @ mixes.T))

        # A price earns the reporting currency's account, and pays its own.
        loadings = np.eye(count, 2 * count)
        for price, asset in enumerate(prices, len(rates)):
            loadings[price, count] = 1
            if asset in rates:
                loadings[price, count + rates.index(asset)] = -1
        covariance = loadings @ joint @ loadings.T
        # A price over its forward has mean 1, and a state has mean 0 under its own asset's forward measure.
        forward_mean = np.zeros((len(days), count))
        for price, asset in enumerate(prices, len(rates)):
            forward_mean[:, price] = -0.5 * covariance[:, price, price]
            if asset in rates:
                forward_mean[:, rates.index(asset)] = -covariance[:, rates.index(asset), price]
        drivers = joint[:, :count, :count].copy()
        driver_mean = forward_mean + joint[:, :count, count]
        driver_mean[:, len(rates) :] = -0.5 * np.einsum("dii->di", drivers)[:, len(rates) :]
        return cls(rates, prices, forward_mean, covariance, driver_mean, drivers, decay, np.eye(count)[0])

    def factors(self, moment: Moment) -> tuple[Floats, Floats]:
        """[factor, path] less their forward means, and their covariances [path or 1, factor, factor]."""
        factors = [moment.states[a] for a in self.rates] + [np.log(moment.prices[a]) for a in self.prices]
        return np.vstack(factors) - self.forward_mean[moment.day].T, self.covariance[moment.day]

    def _drivers(self, moment: Moment) -> Floats:
        motions = [np.log(moment.prices[a] * moment.deflators[0] / moment.deflators[a]) for a in self.prices]
        return np.vstack([moment.states[a] for a in self.rates] + motions) - self.driver_mean[moment.day].T

    def surprises(self, start: Moment, end: Moment, days: int) -> tuple[Floats, Floats]:
        """The same of the drivers' moves over so many days, which are independent of all before."""
        decay = self.decay**days
        covariance = (
            self.driver_covariance[end.day] - np.outer(decay, decay) * self.driver_covariance[start.day]
        )
        return self._drivers(end) - decay[:, None] * self._drivers(start), covariance
