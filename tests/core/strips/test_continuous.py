"""Strips for a default at any time, against a swaption on every day."""

from dataclasses import replace

import numpy as np
import pytest
from support.markets import AS_OF, OTHER_MODELS, make_market, monthly_grid, random_swaps

from xvagrid.core.instruments.flows import Flows, Payments
from xvagrid.core.instruments.legs import NONE, Steps, expand_legs
from xvagrid.core.instruments.swaps import Swaps, expand
from xvagrid.core.models.hull_white import HullWhite
from xvagrid.core.normal import cdf
from xvagrid.core.valuation.outlook import Outlook
from xvagrid.core.valuation.pillars import Pillars
from xvagrid.core.valuation.positions import Bonds, Floaters, Positions
from xvagrid.core.valuation.projection import to_positions
from xvagrid.core.valuation.risky_rates import solve_risky_rates
from xvagrid.core.valuation.strips import charges_of, strip_charges, strip_exposure, strip_means
from xvagrid.core.valuation.weights import Ledger, Timeline, pillar_holdings
from xvagrid.core.xva.integral import Integral, default_chances

MODELS = {
    "hull_white": HullWhite(0.03, (0.01,)),
    "volatility that stops": HullWhite(0.05, (0.004, 0.015, 0.0, 0.008), (100, 250, 400)),
    **OTHER_MODELS,
}


def mixed_swaps(market, count, years):
    """Euribor and overnight swaps, half of them with a monthly or a quarterly floating leg."""
    legs = random_swaps(count, years, seed=3, overnight=True).legs(market.conventions.indices)
    months = np.array([0, 0, 0, 0, 1, 1, 3, 3])[legs.trade % 8] * (legs.index != NONE)
    legs = replace(legs, months=np.where(months > 0, months, legs.months))
    return to_positions(expand_legs(legs, Steps.empty(), count, market.conventions, AS_OF), market)[0]


def setting(positions, model, end=36_500):
    last = int(positions.last_day().max(initial=0))
    return model, Pillars.fit(model, last), Integral.continuous(AS_OF, end, last)


def loss_of(integral, owners=1):
    return np.tile(0.6 * default_chances(np.exp(-0.05 * integral.days / 365)), (owners, 1))


def step_means(by_day, integral):
    """Of `by_day` [owner, day], for a default between each day and the next."""
    padded = np.pad(by_day, [(0, 0), (1, integral.days[-1] - by_day.shape[1])])
    return np.diff(np.cumsum(padded, axis=1)[:, integral.days]) / np.diff(integral.days)


def daily_trapezoid(positions, model, pillars):
    """Between the exposure on each day and that on the next with its payments."""
    last = positions.last_day()
    days = np.arange(last.max() + 1)
    assert pillars.live(days[-1]).start == 0  # so that a bond is priced on the day when it matures
    ledger = Ledger.of(positions.floaters, positions.owners)
    covariances = model.covariance(days)
    paying = set(positions.bonds.until[positions.bonds.settles].tolist())
    exposure = np.zeros((2, positions.owners, len(days)))
    for grace in (0, 1):
        timeline = Timeline(days, grace)
        for day, holdings in pillar_holdings(positions, pillars, timeline):
            alive = last + grace > day
            if alive.any() and (not grace or day in paying):
                in_flight = ledger.in_flight(timeline, day)
                outlook = Outlook(model, covariances, pillars, day, holdings, in_flight, alive)
                exposure[grace:, outlook.owners, day] = outlook.exposure()
    after, before = exposure
    return (after[:, :-1] + before[:, 1:]) / 2


@pytest.mark.parametrize("name", ["hull_white", "volatility that stops", "cir++"])
def test_swaps_and_netting_sets_match_the_daily_trapezoid(name):
    market = make_market(model=MODELS[name], payment_lag=2)
    trades = mixed_swaps(market, 24, years=2)
    positions = Positions.join([replace(trades, owners=27), trades.regroup(24 + np.arange(24) % 3, 27)])
    model, pillars, integral = setting(positions, market.model)
    ours = strip_exposure(positions, model, pillars, integral)
    daily = step_means(daily_trapezoid(positions, model, pillars), integral)

    loss = loss_of(integral)[0, 1:]
    cva = daily @ loss
    negative = cva - strip_means(positions, integral)[:, 1:] @ loss
    # Far out of the money, an error is measured against a twentieth of the other side's CVA.
    errors = np.abs(ours[:, 1:] @ loss - cva) / np.maximum(cva, 0.05 * negative)
    assert np.median(errors) < 2e-4
    assert errors.max() < 2e-3
    assert ours.min() >= 0
    np.testing.assert_array_equal(ours[:, 0], np.maximum(positions.npv(), 0))


@pytest.mark.parametrize("pay", [1, 3, 10, 45, 200, 2000])
def test_an_at_the_money_fra_is_a_caplet_that_expires_on_each_day(pay):
    market = make_market()
    model = market.model
    pv = np.array([1.0, -1.0])
    bonds = Bonds(np.zeros(2, int), pay + np.array([0, 182]), np.full(2, pay), pv, np.ones(2, bool))
    positions = Positions(1, bonds, Floaters.empty())
    integral = Integral.continuous(AS_OF, pay, pay)
    days = np.arange(pay + 1)
    deviation = np.sqrt(model.variance(days)) * (model.loading(pay + 182 - days) - model.loading(pay - days))
    black = 2 * cdf(deviation / 2) - 1
    ours = strip_exposure(positions, model, Pillars.fit(model, pay + 182), integral)
    np.testing.assert_allclose(
        ours[:, 1:], step_means((black[None, 1:] + black[:-1]) / 2, integral), rtol=2e-4
    )


@pytest.mark.parametrize("name", MODELS)
def test_fees_are_at_risk_until_they_are_paid(name):
    market = make_market(model=MODELS[name])
    pay = np.array([1, 40, 41, 300, 700])
    fees = Payments(np.array([0, 1, 1, 1, 1]), 0 * pay, AS_OF + pay, np.array([1.0, 2.0, 3.0, 4.0, 5.0]))
    positions = to_positions(Flows.of(3, fees), market)[0]
    model, pillars, integral = setting(positions, market.model)
    pv = fees.amount * market.discount(fees.pay)
    by_day = (np.arange(3)[:, None] == fees.trade) * pv @ (pay[:, None] > np.arange(700))
    expected = np.column_stack([by_day[:, 0], step_means(by_day, integral)])
    np.testing.assert_allclose(strip_means(positions, integral), expected, rtol=1e-12)
    # Two CIR factors give a bond's mean to about 1e-8 along the second normal.
    rtol = 1e-7 if name == "cir2++" else 1e-9
    np.testing.assert_allclose(strip_exposure(positions, model, pillars, integral), expected, rtol=rtol)


def test_without_volatility_a_receiver_less_a_payer_is_the_mean_value():
    market = make_market(0.03, 0.0)
    positions = mixed_swaps(market, 16, years=8)
    model, pillars, continuous = setting(positions, market.model)
    for integral in continuous, Integral.on_grid(monthly_grid(60, 7)):
        ours, theirs = (strip_exposure(scaled(positions, s, s), model, pillars, integral) for s in (1, -1))
        np.testing.assert_allclose(ours - theirs, strip_means(positions, integral), atol=1e-10)


def scaled(positions, bonds, floaters):
    return Positions(
        positions.owners,
        replace(positions.bonds, pv=bonds * positions.bonds.pv),
        replace(positions.floaters, pv=floaters * positions.floaters.pv),
    )


@pytest.mark.parametrize("name", ["hull_white", "g2"])
def test_a_trade_depends_on_neither_its_batch_nor_the_end_of_the_grid(name):
    market = make_market(model=MODELS[name])
    positions = mixed_swaps(market, 16, years=6)
    model, pillars, integral = setting(positions, market.model)
    together = strip_exposure(positions, model, pillars, integral)
    some = np.array([2, 5, 7])
    alone = strip_exposure(positions.select(some), model, pillars, integral)
    np.testing.assert_allclose(alone, together[some], rtol=1e-9, atol=1e-13)
    short = setting(positions, model, end=500)[2]
    cut = strip_exposure(positions, model, pillars, short)
    np.testing.assert_allclose(
        cut[:, 1:] @ np.diff(short.days), together[:, 1:] @ np.diff(integral.days), rtol=1e-6
    )


def test_owners_with_nothing_left_have_no_exposure_and_no_charges():
    positions = Positions(2, Bonds.empty(), Floaters.empty())
    model, pillars, integral = setting(positions, MODELS["hull_white"])
    exposure, charges = strip_charges(positions, model, pillars, integral, loss_of(integral, 2))
    assert exposure.shape == (2, len(integral.days))
    assert not exposure.any()
    assert not strip_means(positions, integral).any()
    assert [len(part) for part in charges_of(charges, positions, np.arange(2), pillars)] == [0, 0]


@pytest.mark.parametrize("name", ["hull_white", "g2", "cir++"])
def test_charges_add_up_to_cva_and_match_bumps(name):
    market = make_market(model=MODELS[name], payment_lag=2)
    trades = mixed_swaps(market, 24, years=3)
    netting_set = np.minimum(np.arange(24) // 3, 3)
    sets = trades.regroup(netting_set, 5)
    model, pillars, integral = setting(sets, market.model, end=900)
    loss = loss_of(integral, 5)
    exposure, charges = strip_charges(sets, model, pillars, integral, loss)
    np.testing.assert_array_equal(exposure, strip_exposure(sets, model, pillars, integral))
    units = charges_of(charges, trades, netting_set, pillars)

    def charged(positions):
        parts = zip((positions.bonds, positions.floaters), units, strict=True)
        return sum(np.bincount(flows.owner, flows.pv * unit, 5) for flows, unit in parts)

    def cva(positions):
        return integral.total(loss, strip_exposure(positions, model, pillars, integral))

    np.testing.assert_allclose(charged(sets), integral.total(loss, exposure), rtol=1e-9)
    rng = np.random.default_rng(5)
    each_flow = [1e-6 * rng.normal(size=len(unit)) for unit in units]
    whole_trades = [1e-4 * (flows.owner % 3 == 1) for flows in (trades.bonds, trades.floaters)]
    for bonds, floaters in each_flow, whole_trades:
        up, down = (cva(scaled(sets, 1 + side * bonds, 1 + side * floaters)) for side in (1, -1))
        bumped = (up - down) / 2
        np.testing.assert_allclose(
            charged(scaled(sets, bonds, floaters)), bumped, atol=1e-4 * abs(bumped).max()
        )


def test_charges_add_up_where_exposure_is_floored_at_zero():
    market = make_market()
    swaps = random_swaps(40, years=6, seed=1, overnight=True)
    far_out = replace(swaps, fixed_rate=swaps.fixed_rate + 0.05 * swaps.notional * (np.arange(40) % 3 > 0))
    positions = to_positions(expand(far_out, market.conventions.indices, AS_OF), market)[0]
    model, pillars, integral = setting(positions, market.model)
    loss = loss_of(integral, 40)
    exposure, charges = strip_charges(positions, model, pillars, integral, loss)
    parts = zip(
        (positions.bonds, positions.floaters),
        charges_of(charges, positions, np.arange(40), pillars),
        strict=True,
    )
    charged = sum(np.bincount(flows.owner, flows.pv * unit, 40) for flows, unit in parts)
    np.testing.assert_allclose(charged, integral.total(loss, exposure), rtol=1e-9, atol=1e-17)


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("name", ["hull_white", "g2"])
def test_a_swap_at_its_risky_par_rate_is_worth_its_cva(name, continuous):
    market = make_market(model=MODELS[name])
    swaps = random_swaps(8, years=5, seed=2, overnight=True)

    def moved(move) -> Positions:
        terms: Swaps = replace(swaps, fixed_rate=swaps.fixed_rate - swaps.notional * move)
        return to_positions(expand(terms, market.conventions.indices, AS_OF), market)[0]

    positions = moved(0)
    change = moved(1).bonds.pv - positions.bonds.pv
    annuities = Positions(8, replace(positions.bonds, pv=change)[change != 0], Floaters.empty())
    model, pillars, integral = setting(positions, market.model, end=1400)
    if not continuous:
        integral = Integral.on_grid(monthly_grid(48, 6), np.array([1600]))
    loss = loss_of(integral, 8)
    exposure, moves = solve_risky_rates(positions, annuities, model, pillars, integral, loss)
    np.testing.assert_allclose(exposure, strip_exposure(positions, model, pillars, integral), atol=1e-14)
    np.testing.assert_allclose(moves.spread, integral.total(loss, exposure) / annuities.npv())
    for move, paid in (moves.to_risky_par_exact, 0), (moves.spread_exact, positions.npv()):
        cva = integral.total(loss, strip_exposure(moved(move), model, pillars, integral))
        np.testing.assert_allclose((moved(move).npv() - paid - cva) / annuities.npv(), 0, atol=1e-8)
