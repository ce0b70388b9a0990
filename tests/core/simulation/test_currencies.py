"""Several currencies and an equity, under the reporting currency's measure."""

import numpy as np
import pytest
from support.markets import AS_OF, make_world
from support.plain import plain_values
from support.portfolios import mixed_portfolio

from xvagrid.core.simulation.paths import PathDays, Paths
from xvagrid.core.simulation.sampling import Sampling
from xvagrid.core.simulation.simulate import simulate

MARKET = make_world(volatility_scale=1.5)
GRID = np.array([0, 100, 1000, 2500])


def all_paths(days, count=8192):
    sampling, wanted = Sampling(count, 1), dict.fromkeys(range(4), PathDays(days, days, days))
    blocks = [simulate(MARKET, sampling, block, days, wanted) for block in range(sampling.blocks)]

    def joined(asset, name):
        parts = [getattr(block[asset], name) for block in blocks]
        return None if parts[0] is None else np.concatenate(parts, axis=-1)

    return {
        a: Paths(wanted[a], joined(a, "states"), joined(a, "daily_deflators"), days, joined(a, "prices"))
        for a in wanted
    }


def error(samples):
    """Of the mean, from the 16 replicates."""
    return samples.reshape(*samples.shape[:-1], 16, -1).mean(axis=-1).std(axis=-1, ddof=1) / 4


@pytest.fixture(scope="module")
def paths():
    return all_paths(GRID)


@pytest.mark.parametrize("asset", range(4))
def test_every_assets_discounted_bonds_are_martingales(paths, asset):
    level, slope = MARKET.assets[asset].model.bond(GRID, GRID + 3650)
    cash = paths[0].deflators * paths[asset].price(GRID)
    for deflated in (cash, cash * np.exp(level[:, None] + slope * paths[asset].states[:, 0])):
        assert np.all(np.abs(deflated.mean(axis=1) - 1) <= 4 * error(deflated))
        assert error(deflated).max() < 0.004


def test_shocks_have_the_given_volatilities_and_correlations(paths):
    rates, gbp, usd = (paths[a].states[1, 0] for a in range(3)), paths[1].prices[1], paths[2].prices[1]
    eur_rate, gbp_rate, usd_rate = rates
    moves = np.array([eur_rate, gbp, gbp_rate, usd, usd_rate, paths[3].prices[1] - usd])
    np.testing.assert_allclose(np.corrcoef(moves), MARKET.correlation[:6, :6], atol=0.04)
    np.testing.assert_allclose(moves.std(axis=1)[1::2] / np.sqrt(100 / 365), [0.07, 0.1, 0.25], rtol=0.03)


def test_an_assets_paths_do_not_depend_on_which_others_are_simulated(paths):
    alone = simulate(MARKET, Sampling(8192, 1), 0, GRID, {2: PathDays(GRID, price=GRID)})
    np.testing.assert_allclose(alone[2].prices, paths[2].prices[:, :1024], rtol=0, atol=1e-13)


def test_discounted_value_plus_paid_flows_is_a_martingale_for_every_linear_product():
    flows, end = mixed_portfolio(MARKET, years=3).flows(MARKET.conventions, AS_OF), 650
    tables = (flows.coupons, flows.fras, flows.resets)
    pays = np.unique(np.concatenate([table.pay for table in (flows.payments, *tables)])) - AS_OF
    events = np.concatenate([[0, end], pays, *(np.append(t.fixing, t.end) - AS_OF for t in tables)])
    paths = all_paths(np.unique(np.clip(events, 0, end)))

    def deflated(day, grace=0):
        return (
            plain_values(flows, MARKET, paths, day, grace)
            * paths[0].deflator(day)
            * MARKET.discount(AS_OF + day)
        )

    total = deflated(end) + sum(deflated(day, grace=1) - deflated(day) for day in pays[pays <= end].tolist())
    assert np.all(np.abs(total.mean(axis=1) - deflated(0)[:, 0]) < 4 * error(total) + 1e-6)
    assert error(total).max() < 2e-3
