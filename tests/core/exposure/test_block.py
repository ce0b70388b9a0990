"""Netting, collateral and allocation against the same rules applied to plain trade values."""

from dataclasses import replace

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
from xvagrid.core.simulation.paths import PathDays
from xvagrid.core.simulation.sampling import Sampling
from xvagrid.core.simulation.simulate import simulate
from xvagrid.core.valuation.pillars import Pillars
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
PATHS = 32


@pytest.mark.parametrize("seed", range(3))
def test_exposures_and_shares_follow_the_rules(seed):
    market, grid, sampling = make_world(payment_lag=0), monthly_grid(51, 3), Sampling(PATHS, seed)
    portfolio, owner = (
        mixed_portfolio(market, 4, seed),
        np.sort(np.arange(10) % 5)[np.roll(np.arange(10), 3 * seed)],
    )
    flows, trades = (
        portfolio.flows(market.conventions, AS_OF),
        Trades.of(portfolio, owner, np.arange(10), market),
    )
    pillars = [Pillars.fit(asset.model, 1500) for asset in market.assets]
    netted = Netted.of(trades, AGREEMENTS, market, pillars, grid)
    loss = np.random.default_rng(seed).uniform(0, 0.01, (6, len(grid))) * (grid > 0)
    paths = simulate(market, sampling, 0, grid, netted.path_days())
    slopes = Slopes.empty(netted)
    block = Block(netted, market, paths, sampling, 0)
    found = Means(block)
    observe(block, [found, Integrands(block, (), None, slopes)])
    shares = allocate(trades, AGREEMENTS, pillars, grid, unit_charges(netted, slopes, loss / PATHS))

    paths = simulate(market, sampling, 0, grid, dict.fromkeys(range(4), PathDays(*[np.arange(1600)] * 3)))
    last_day = portfolio.last_payment(market.conventions) - AS_OF
    expected, allocated, standalone = np.zeros((3, 6, len(grid))), np.zeros(10), np.zeros(10)
    today = [plain_values(flows, market, paths, day) for day in grid]
    for netting_set in range(5):
        terms, members = AGREEMENTS[netting_set], owner == netting_set
        balance = np.zeros(PATHS)
        for date, day in enumerate(grid):
            if not (live := (last_day > day)[members]).any():
                break
            now = later = today[date][members]
            if date and terms.mpor_days:
                grace = terms.mpor_days * terms.flows_withheld
                later = plain_values(flows, market, paths, day + terms.mpor_days, grace)[members]
            owed = now.sum(axis=0) + terms.independent_amount
            target = (
                np.maximum(owed - terms.threshold, 0) - np.maximum(-owed - terms.own_threshold, 0)
            ) * terms.collateralised
            balance = np.where(
                np.abs(target - balance) >= np.where(target > balance, terms.mta, terms.own_mta),
                target,
                balance,
            )
            if not date and not np.isnan(terms.opening_balance):
                balance = np.full(PATHS, terms.opening_balance)
            exposure, discount = (
                later.sum(axis=0) - balance,
                paths[0].deflators[date] * market.discount(AS_OF + day),
            )
            positive, negative = (
                np.maximum(exposure - terms.margin_held, 0),
                np.maximum(-exposure - terms.margin_posted, 0),
            )
            expected[:, netting_set, date] = np.mean(
                [discount * positive, discount * negative, positive], axis=1
            )
            parts = later - now * target / owed
            parts += np.outer(live / live.sum(), positive - parts.sum(axis=0))
            allocated[members] += loss[netting_set, date] * (parts * discount * (positive > 0)).mean(axis=1)
            standalone[members] += loss[netting_set, date] * (np.maximum(now, 0) * discount).mean(axis=1)

    np.testing.assert_allclose(found.sums.sum(axis=-1) / PATHS, expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(shares.cva, allocated, rtol=0, atol=1e-11)
    np.testing.assert_allclose(np.bincount(owner, shares.cva, 6), (expected[0] * loss).sum(axis=1), rtol=1e-8)
    np.testing.assert_allclose(
        shares.standalone, standalone * (portfolio.sole_currency() < 0), rtol=0, atol=1e-11
    )
