"""Netting, collateral and allocation against the same rules applied to plain trade values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.markets import AS_OF, make_world, monthly_grid
from support.plain import plain_values
from support.portfolios import mixed_portfolio

from xvagrid.core.exposure.allocation import Slopes, allocate, unit_charges
from xvagrid.core.exposure.block import Block, observe
from xvagrid.core.exposure.collateral import Agreements
from xvagrid.core.exposure.netting import Netted, Trades
from xvagrid.core.exposure.profiles import Means
from xvagrid.core.exposure.views import ValuationDates
from xvagrid.core.simulation.paths import PathDays
from xvagrid.core.simulation.sampling import Sampling
from xvagrid.core.simulation.simulate import simulate
from xvagrid.core.valuation.pillars import Pillars
from xvagrid.core.xva.integral import Integral
from xvagrid.core.xva.integrands import Integrands

# The last set has no trades.
AGREEMENTS = replace(
    Agreements.none(6),
    collateralised=np.array([False, True, True, True, True, False]),
    threshold=np.array([0, 0.01, 0, np.inf, 0.002, 0]),
    own_threshold=np.array([0, 0.01, np.inf, 0.005, 0.02, 0]),
    mta=np.array([0, 0.004, 0, 0.01, 0.02, 0]),
    own_mta=np.array([0, 0.004, 0, 0.002, 0.001, 0]),
    independent_amount=np.array([0, 0, 0.003, 0, -0.01, 0]),
    opening_balance=np.array([np.nan, np.nan, np.nan, -0.02, 0.03, np.nan]),
    mpor_days=np.array([0, 14, 30, 0, 30, 0]),
    flows_withheld=np.array([False, False, True, False, False, False]),
    margin_held=np.array([0.004, 0, 0.002, 0, 0, 0]),
    margin_posted=np.array([0.01, 0.001, 0, 0, 0, 0]),
)


class Case:
    """Ten trades in five sets on one block of equally weighted paths."""

    def __init__(self, seed, paths):
        self.market, self.grid = make_world(payment_lag=0), monthly_grid(51, 3)
        self.sampling, self.portfolio = Sampling(paths, seed), mixed_portfolio(self.market, 4, seed)
        self.owner = np.sort(np.arange(10) % 5)[np.roll(np.arange(10), 3 * seed)]
        self.last_day = self.portfolio.last_payment(self.market.conventions) - AS_OF
        every_day = dict.fromkeys(range(4), PathDays(*[np.arange(1700)] * 3))
        self._daily = simulate(self.market, self.sampling, 0, self.grid, every_day)
        self._flows = self.portfolio.flows(self.market.conventions, AS_OF)
        self.values = cache(
            lambda day, grace: plain_values(self._flows, self.market, self._daily, day, grace)
        )

    def discount(self, day):
        return self._daily[0].deflator(day) * self.market.discount(AS_OF + day)

    def run(self, agreements, dates, loss):
        """Means on the grid, discounted EPE and ENE at default, the trades' shares, and the default times."""
        market, count = self.market, self.sampling.paths
        trades = Trades.of(self.portfolio, self.owner, np.arange(10), market)
        pillars = [Pillars.fit(asset.model, 1500) for asset in market.assets]
        netted = Netted.of(trades, agreements, market, pillars, dates)
        paths = simulate(market, self.sampling, 0, self.grid, netted.path_days())
        block, slopes = Block(netted, market, paths, self.sampling, 0), Slopes.empty(netted)
        means, integrands = Means(block), Integrands(block, ("epe", "ene"), None, slopes)
        observe(block, [means, integrands])
        at_default = integrands.sums.sum(axis=-1) / count
        charges = unit_charges(netted, slopes, loss / count, at_default[0] * count)
        shares = allocate(trades, agreements, pillars, dates, charges)
        return means.sums.sum(axis=-1) / count, at_default, shares, paths[0].samples.times


def called(terms, value):
    owed = value + terms.independent_amount
    return (np.maximum(owed - terms.threshold, 0) - np.maximum(-owed - terms.own_threshold, 0)) * (
        terms.collateralised
    )


def beyond_initial_margin(terms, exposure):
    return np.maximum(exposure - terms.margin_held, 0), np.maximum(-exposure - terms.margin_posted, 0)


@pytest.mark.parametrize("seed", range(3))
def test_exposures_and_shares_follow_the_rules_on_the_grid(seed):
    case = Case(seed, paths=32)
    grid, owner = case.grid, case.owner
    loss = np.random.default_rng(seed).uniform(0, 0.01, (6, len(grid))) * (grid > 0)
    means, at_default, shares, _ = case.run(AGREEMENTS, ValuationDates.on(grid), loss)

    expected, allocated, standalone = np.zeros((3, 6, len(grid))), np.zeros(10), np.zeros(10)
    for netting_set in range(5):
        terms, members = AGREEMENTS[netting_set], owner == netting_set
        balance = np.zeros(32)
        for date, day in enumerate(grid):
            if not (live := (case.last_day > day)[members]).any():
                break
            now = later = case.values(day, 0)[members]
            if date and terms.mpor_days:
                later = case.values(day + terms.mpor_days, terms.mpor_days * terms.flows_withheld)[members]
            target = called(terms, now.sum(axis=0))
            balance = np.where(
                np.abs(target - balance) >= np.where(target > balance, terms.mta, terms.own_mta),
                target,
                balance,
            )
            if not date and not np.isnan(terms.opening_balance):
                balance = np.full(32, terms.opening_balance)
            positive, negative = beyond_initial_margin(terms, later.sum(axis=0) - balance)
            discount = case.discount(day)
            expected[:, netting_set, date] = np.mean(
                [discount * positive, discount * negative, positive], axis=1
            )
            parts = later - now * target / (now.sum(axis=0) + terms.independent_amount)
            parts += np.outer(live / live.sum(), positive - parts.sum(axis=0))
            allocated[members] += loss[netting_set, date] * (parts * discount * (positive > 0)).mean(axis=1)
            standalone[members] += loss[netting_set, date] * (np.maximum(now, 0) * discount).mean(axis=1)

    np.testing.assert_allclose(means, expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(at_default, expected[:2], rtol=0, atol=1e-10)
    np.testing.assert_allclose(shares.cva, allocated, rtol=0, atol=1e-11)
    np.testing.assert_allclose(np.bincount(owner, shares.cva, 6), (expected[0] * loss).sum(axis=1), rtol=1e-8)
    np.testing.assert_allclose(
        shares.standalone, standalone * (case.portfolio.sole_currency() < 0), rtol=0, atol=1e-11
    )


@pytest.mark.parametrize("seed", range(2))
def test_exposures_and_shares_follow_the_rules_on_each_paths_own_default_day(seed):
    """With no minimum transfer the last call sets the balance, so nothing is approximated."""
    case = Case(seed, paths=4)
    agreements = replace(
        AGREEMENTS, mta=np.zeros(6), own_mta=np.zeros(6), call_days=np.array([1, 1, 1, 1, 7, 1])
    )
    integral = Integral.continuous(AS_OF, case.grid[-1], case.last_day.max())
    lengths = np.diff(integral.ends, prepend=0)
    # With the same intensity throughout a period, each path's default in it weighs the same.
    intensity = np.random.default_rng(seed).uniform(0, 1e-4, (6, len(integral.periods)))
    period_of = np.searchsorted(integral.periods, integral.ends)
    checked = period_of % 3 == seed + 1  # the plain valuer is slow
    loss = intensity[:, period_of] * lengths * checked
    _, at_default, shares, times = case.run(agreements, ValuationDates(case.grid, integral), loss)

    expected, allocated, standalone = np.zeros((2, 6, integral.steps)), np.zeros(10), np.zeros(10)
    for (period, path), time in np.ndenumerate(times[1:]):
        day, nearest, step = int(time), round(time), np.searchsorted(integral.ends, time)
        if not checked[step]:
            continue
        share = np.diff(integral.periods)[period] / lengths[step] / 4
        at_the_moment = case.values(nearest, nearest - day)[:, path]
        alone = np.maximum(at_the_moment, 0) * case.discount(nearest)[path]
        standalone += loss[case.owner, step] * share * alone
        for netting_set in range(5):
            terms, members = agreements[netting_set], case.owner == netting_set
            if not (case.last_day > day)[members].any():
                continue
            parts, balance, discount = at_the_moment[members], 0, case.discount(nearest)[path]
            if terms.collateralised:
                last_call = day - day % terms.call_days
                margined = case.values(last_call, 0)[members, path]
                balance = target = called(terms, margined.sum())
                if not last_call and not np.isnan(terms.opening_balance):
                    balance = terms.opening_balance
                closed = case.values(day + terms.mpor_days, terms.mpor_days * terms.flows_withheld)
                parts, discount = closed[members, path], case.discount(day)[path]
            positive, negative = beyond_initial_margin(terms, parts.sum() - balance)
            expected[:, netting_set, step] += share * discount * np.array([positive, negative])
            if terms.collateralised:
                parts = parts - margined * target / (margined.sum() + terms.independent_amount)
            live = (case.last_day > integral.periods[period])[members]
            parts = parts + live / live.sum() * (positive - parts.sum())
            allocated[members] += loss[netting_set, step] * share * discount * parts * (positive > 0)

    np.testing.assert_allclose(at_default[..., checked], expected[..., checked], rtol=0, atol=1e-9)
    np.testing.assert_allclose(shares.cva, allocated, rtol=0, atol=1e-11)
    np.testing.assert_allclose(
        np.bincount(case.owner, shares.cva, 6), (expected[0] * loss).sum(axis=1), rtol=1e-8
    )
    np.testing.assert_allclose(
        shares.standalone, standalone * (case.portfolio.sole_currency() < 0), rtol=0, atol=1e-11
    )
