import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from support.markets import AS_OF, OTHER_MODELS, make_market, monthly_grid, random_swaps
from support.plain import plain_values

from xvagrid.core.curves.curve import Curve
from xvagrid.core.dates.days import to_date, to_day
from xvagrid.core.instruments.swaps import Swaps, expand
from xvagrid.core.simulation.paths import PathDays, Paths
from xvagrid.core.simulation.sampling import Sampling
from xvagrid.core.simulation.simulate import simulate
from xvagrid.core.valuation.pillars import Pillars
from xvagrid.core.valuation.projection import to_positions
from xvagrid.core.valuation.strips import swaption_strip


def strip(positions, market, days):
    pillars = Pillars.fit(market.model, int(positions.last_day().max()))
    return swaption_strip(positions, market.model, pillars, np.asarray(days))


@pytest.mark.parametrize(("a", "sigma"), [(0.03, 0.01), (0.2, 0.004), (0.005, 0.03)])
@pytest.mark.parametrize(("sign", "strike"), [(1, 0.025), (-1, 0.025), (1, 0.05), (-1, 0.04)])
def test_a_forward_swap_gives_quantlibs_jamshidian_price(a, sigma, sign, strike):
    def date(day):
        return ql.Date.from_date(to_date(day))

    base, flat = (
        make_market(a, sigma),
        Curve.from_zero_rates(AS_OF, np.array([AS_OF + 365]), np.array([0.025])),
    )
    market = replace(
        base,
        assets=(replace(base.assets[0], discount=flat),),
        projection=dict.fromkeys(base.projection, flat),
    )
    start, end, expiry = (
        to_day(dt.date(2031, 9, 17)),
        to_day(dt.date(2051, 9, 17)),
        to_day(dt.date(2031, 9, 15)),
    )
    swap = Swaps(*(np.array([x]) for x in (float(sign), start, end, strike, 0.0, 0)))
    ours = strip(
        to_positions(expand(swap, market.conventions.indices, AS_OF), market)[0], market, [expiry - AS_OF]
    )

    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = date(AS_OF)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(date(AS_OF), 0.025, ql.Actual365Fixed()))
        fixed, floating = (
            ql.MakeSchedule(
                date(start),
                date(end),
                ql.Period(tenor),
                calendar=ql.TARGET(),
                convention=ql.ModifiedFollowing,
            )
            for tenor in ("1Y", "6M")
        )
        basis = ql.Thirty360(ql.Thirty360.BondBasis)
        underlying = ql.VanillaSwap(
            sign, 1, fixed, strike, basis, floating, ql.Euribor6M(curve), 0, ql.Actual360()
        )
        option = ql.Swaption(underlying, ql.EuropeanExercise(date(expiry)))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, a, sigma)))
        assert ours[0, 0] == pytest.approx(option.NPV(), rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("name", ["hull_white", *OTHER_MODELS])
def test_coupons_in_flight_match_a_plain_simulation(name):
    market, sampling = make_market(0.03, 0.015, OTHER_MODELS.get(name)), Sampling(32_768, 2)
    flows = expand(random_swaps(8, years=3, seed=4, overnight=True), market.conventions.indices, AS_OF)
    positions, grid = to_positions(flows, market)[0], monthly_grid(35, 5)
    ours = np.vstack(
        [strip(owners, market, grid) for owners in (positions, positions.regroup(np.arange(8) // 4, 2))]
    )
    days = np.unique(np.clip(np.append(flows.coupons.fixing, flows.coupons.end) - AS_OF, 0, None))
    blocks = [
        simulate(market, sampling, b, grid, {0: PathDays(days, days)})[0] for b in range(sampling.blocks)
    ]
    states, deflators = (
        np.concatenate([getattr(p, name) for p in blocks], -1) for name in ("states", "daily_deflators")
    )
    paths = Paths(blocks[0].days, states, deflators, grid)
    simulated, deviation = np.zeros((2, *ours.shape))
    for date, day in enumerate(grid):
        values = (
            plain_values(flows, market, {0: paths}, day)
            * paths.deflators[date]
            * market.discount(AS_OF + day)
        )
        exposure = np.maximum(np.vstack([values, values.reshape(2, 4, -1).sum(axis=1)]), 0)
        simulated[:, date], deviation[:, date] = exposure.mean(axis=1), exposure.std(axis=1)
    # In CIR, what the state leaves of a coupon in flight is skewed, and the strip takes it as normal.
    skew = 0 if market.model.gaussian else np.array([0.005, 0.03] * 4 + [0.005] * 2) * simulated.max(axis=1)
    allowed = 4 * deviation / 447 + 1e-8 + np.reshape(skew, (-1, 1))
    assert np.all(np.abs(ours - simulated) <= allowed)


def test_without_volatility_exposure_is_the_forward_value():
    market = make_market(0.03, 0.0)
    flows, grid = (
        expand(random_swaps(10, years=8, overnight=True), market.conventions.indices, AS_OF),
        monthly_grid(96, 7),
    )
    days = np.arange(3000)
    still = Paths(PathDays(days, days), np.zeros((3000, 1, 1)), np.ones((3000, 1)), grid)
    forward = np.hstack([plain_values(flows, market, {0: still}, day) for day in grid]) * market.discount(
        AS_OF + grid
    )
    np.testing.assert_allclose(
        strip(to_positions(flows, market)[0], market, grid), np.maximum(forward, 0), atol=1e-10
    )
