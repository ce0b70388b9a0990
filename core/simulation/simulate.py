"""Paths of a market under the risk-neutral measure of its reporting currency."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..market import Market, rates_factor
from ..models.hull_white import HullWhite
from ..models.rates import RatesModel
from ..models.shifted_cir import ShiftedCir
from ..models.two_factor_gaussian import TwoFactorGaussian
from .brownian import daily_normals
from .default_days import Readings, default_times, sampled_days
from .ornstein_uhlenbeck import BROWNIAN, Factor, evolve
from .paths import PathDays, Paths, Samples, join_days
from .sampling import Sampling
from .square_root import square_root


def cholesky(correlation: Floats) -> Floats:
    """Also of a singular matrix. A factor then mixes only those before it, whichever others are simulated."""
    lower = np.zeros_like(correlation)
    for k in range(len(lower)):
        column = correlation[k:, k] - lower[k:, :k] @ lower[k, :k]
        if column[0] > 1e-10:
            lower[k:, k] = column / math.sqrt(column[0])
    return lower


def _deflators(accounts: Floats) -> Floats:
    """In place of the logs of the bank account over its forward."""
    return np.exp(np.negative(accounts, out=accounts), out=accounts)


def _hull_white(
    market: Market, sampling: Sampling, block: int, grid: Ints, days: dict[int, PathDays]
) -> dict[int, Paths]:
    """An asset's price earns the reporting currency's account and pays its own, with a martingale on top."""
    accounts = (
        {
            0: PathDays(account=own.price, periods=own.periods, offsets=own.offsets),
            a: PathDays(account=own.price),
        }
        for a, own in days.items()
        if a
    )
    days = join_days([days, *accounts])
    lower, width = cholesky(market.correlation), len(sampling.replicate_of(block))
    models = {asset: model for asset in days if isinstance(model := market.assets[asset].model, HullWhite)}
    times = default_times(sampling, block, days[0].periods)
    sampled = {asset: sampled_days(times, own) for asset, own in days.items()}
    rates, prices = {}, {}
    for asset, own in days.items():
        loadings, factor = market.price_loadings(asset), rates_factor(asset)
        quanto = -float(market.correlation[factor] @ loadings)
        readings = Readings(sampled[asset])
        rates[asset] = Factor(models[asset], lower[factor], own.state, own.account, width, quanto, readings)
        if asset:
            prices[asset] = Factor(BROWNIAN, loadings @ lower, own.price, own.price[:0], width, 0.0, readings)
    evolve([*rates.values(), *prices.values()], sampling, block)

    paths: dict[int, Paths] = {}
    for asset, own in sorted(days.items()):
        rate, price, on = rates[asset], prices.get(asset), sampled[asset]
        rate.states += models[asset].moments(own.state).drift[:, None]
        rate.integrals += 0.5 * models[asset].moments(own.account).integral_variance[:, None]
        daily = models[asset].moments(np.arange(on.max(initial=0) + 1))
        rate.sampled_states += daily.drift[on]
        rate.sampled_integrals += 0.5 * daily.integral_variance[on]
        samples = Samples(times, on, rate.sampled_states[:, :, None], rate.sampled_integrals)
        paths[asset] = Paths(own, rate.states[:, None], rate.integrals, grid, samples=samples)
        if price:
            variance = (price.mix @ price.mix) / DAYS_PER_YEAR
            domestic, foreign = (np.searchsorted(days[a].account, own.price) for a in (0, asset))
            price.states += rates[0].integrals[domestic] - rate.integrals[foreign]
            price.states -= 0.5 * variance * own.price[:, None]
            offsets = np.searchsorted(days[0].offsets, own.offsets)
            price.sampled_states += rates[0].sampled_integrals[offsets, : len(own.periods)] - samples.accounts
            price.sampled_states -= 0.5 * variance * on
            samples = replace(samples, prices=price.sampled_states)
            paths[asset] = replace(paths[asset], prices=price.states, samples=samples)
    for rate in rates.values():
        _deflators(rate.integrals)  # only now, as prices follow the logs
    return paths


def _alone(model: RatesModel, sampling: Sampling, block: int, grid: Ints, days: PathDays) -> Paths:
    """The account is over its forward, so its log is the factors' integral plus the log of their own bond."""
    times = default_times(sampling, block, days.periods)
    on = sampled_days(times, days)
    readings = Readings(on)
    daily = np.arange(max(days.state[-1], days.account[-1], readings.last) + 1)
    match model:
        case TwoFactorGaussian(correlation=rho):
            mixes, width = np.array([[1, 0], [rho, math.sqrt(1 - rho**2)]]), len(sampling.replicate_of(block))
            factors = [
                Factor(f, mix, days.state, days.account, width, readings=readings)
                for f, mix in zip(model.factors, mixes, strict=True)
            ]
            evolve(factors, sampling, block)
            drawn = [(f.states, f.integrals, f.sampled_states, f.sampled_integrals) for f in factors]
            drift, bond = model.drift(daily), 0.5 * model.integral_variance(daily)
        case ShiftedCir():
            drawn = [
                square_root(f, daily_normals(sampling, block, k), days.state, days.account, readings)
                for k, f in enumerate(model.factors)
            ]
            drift = np.zeros((len(daily), len(drawn)))
            bond = np.sum([factor.log_discount(daily / DAYS_PER_YEAR) for factor in model.factors], axis=0)
        case _:
            raise TypeError(f"{type(model).__name__} cannot be simulated")
    states, integrals, sampled_states, sampled_integrals = zip(*drawn, strict=True)
    samples = Samples(
        times,
        on,
        np.stack(sampled_states, axis=2) + drift[on].swapaxes(2, 3),
        sum(sampled_integrals, bond[on]),
    )
    states = np.stack(states, axis=1) + drift[days.state, :, None]
    return Paths(days, states, _deflators(sum(integrals, bond[days.account, None])), grid, samples=samples)


def simulate(
    market: Market, sampling: Sampling, block: int, grid: Ints, days: Mapping[int, PathDays]
) -> dict[int, Paths]:
    """By asset. The reporting currency is always there, and has the grid among its days."""
    days = join_days([days, {0: PathDays(grid, grid)}])
    if isinstance(market.model, HullWhite):
        return _hull_white(market, sampling, block, grid, days)
    return {0: _alone(market.model, sampling, block, grid, days[0])}
