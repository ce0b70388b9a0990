"""Values on each path's own day, and payments, against daily views of the same paths."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from support.markets import AS_OF

from xvagrid.core.instruments.portfolio import Payoff
from xvagrid.core.models.hull_white import HullWhite
from xvagrid.core.options.book import OptionBook
from xvagrid.core.options.views import PAYMENTS_BEYOND
from xvagrid.core.simulation.moments import Span
from xvagrid.core.simulation.sampling import Sampling

from .daily_paths import Daily
from .option_trades import (
    EQUITY,
    EUR,
    SOFR,
    USD,
    cap,
    exchange,
    months,
    option_market,
    portfolio_of,
    swaption,
)

CAP, FLOOR, EUROPEAN, BERMUDAN, _ = Payoff
MONTHLY = {"months": 1}
TRADES = {
    "cap": cap(CAP, months(1), months(13), 0.02),
    "seasoned floor": cap(FLOOR, months(-8), months(10), 0.029, position=-1),
    "foreign cap": cap(CAP, months(2), months(14), 0.02, legs={"asset": USD}),
    "short european": swaption(EUROPEAN, months(1), months(61), 0.027, physical=False),
    "foreign european": swaption(EUROPEAN, months(8), months(68), 0.042, -1, index=SOFR, physical=False),
    "monthly bermudan": swaption(BERMUDAN, months(3), months(12), 0.021, legs=MONTHLY),
    "cash bermudan": swaption(BERMUDAN, months(3), months(12), 0.021, -1, legs=MONTHLY, physical=False),
    "fx call": exchange(months(7), USD, 1e6, EUR, 0.88e6),
    "equity put": exchange(months(2), USD, 1e6, EQUITY, 1e4, position=-1),
}
NAMES = list(TRADES)
EXCHANGES = [NAMES.index("fx call"), NAMES.index("equity put")]
PERIODS = list(pairwise([0, 7, 14, 28, 56, 92, 122, 183, 273, 365]))
MARGIN = 14
SPANS = [
    *(Span(first, last, 1) for first, last in PERIODS),
    *(Span(first + MARGIN, last + MARGIN, MARGIN) for first, last in PERIODS),
    Span(0, 0, 0),
    Span(100, 100, 0),
]
PATHS = 256
MODELS = {
    "flat": HullWhite(0.03, (0.01,)),
    "piecewise": HullWhite(-0.02, (0.0, 0.012, 0.0, 0.008), (10, 130, 200)),
    "still": HullWhite(0.03, (0.0,)),
}


@cache
def daily(model):
    graces = (0, 1, MARGIN) if model == "flat" else (0,)
    market = option_market(MODELS[model])
    return Daily.of(portfolio_of(list(TRADES.values())), market, Sampling(PATHS, 3), SPANS, graces)


def spread_days(first, last):
    """A few draws of a day for each path, spread evenly over (first, last]."""
    return [first + 1 + (np.arange(PATHS) + turn * (last - first) // 7) % (last - first) for turn in range(7)]


@pytest.mark.parametrize("model", MODELS)
def test_exposures_with_and_without_collateral_match_daily_views(model):
    run = daily(model)
    sums = []
    for value in (run.in_span, lambda _, day: run.exact(day)):
        exposure = np.zeros(len(TRADES))
        margined = np.zeros(len(TRADES))
        for first, last in PERIODS:
            for day in spread_days(first, last):
                called = value(Span(first, last, 1), day)
                closed = value(Span(first + MARGIN, last + MARGIN, MARGIN), day + MARGIN)
                exposure += (last - first) * np.abs(called).mean(axis=1)
                margined += (last - first) * np.maximum(closed - called, 0).mean(axis=1)
        sums.append((exposure, margined))
    (exposure, margined), (exact_exposure, exact_margined) = sums
    assert exposure == pytest.approx(exact_exposure, 5e-4)
    assert margined == pytest.approx(exact_margined, 3e-3, 1.0)


@pytest.mark.parametrize("span", SPANS)
def test_each_path_is_close_to_its_daily_view_whatever_it_leaves_unpaid(span):
    run = daily("flat")
    size = np.abs(run.values[0]).max(axis=(0, 2))[:, None]
    random = np.random.default_rng(span.first)
    for _ in range(4):
        day = random.integers(span.first, span.last + 1, PATHS)
        grace = random.choice([0, span.grace], PATHS)
        values = run.in_span(span, day, grace)
        exact = run.exact(day, grace)
        # The worst path is at the strike shortly before a fixing, where a caplet has no knots.
        assert np.all(np.abs(values - exact) < 0.01 * size)
        if span.first > months(4) - AS_OF:
            floor = NAMES.index("seasoned floor")
            assert values[floor] == pytest.approx(exact[floor], 1e-6)
        assert values[EXCHANGES] == pytest.approx(exact[EXCHANGES], 1e-9, 1e-6)
        assert not values[run.spanned.book.last_day[:, None] <= day - grace].any()
        assert values[NAMES.index("cash bermudan")].min() >= 0
        assert np.all(values[:, day == 0] == run.spanned.book.npv[:, None])


def test_a_span_does_not_depend_on_the_views():
    run = daily("flat")
    views = [(day, 0) for day in range(3, 370, 11)]
    options = OptionBook.of(portfolio_of(list(TRADES.values())), run.market, views, SPANS).on(run.paths)
    nothing = np.zeros(0, dtype=np.int64), np.zeros((0, PATHS))
    for span in SPANS:
        moment = run.moment(span.first + np.arange(PATHS) % (span.last - span.first + 1))
        _, values = options.values_at(span, moment, nothing)
        _, alone = run.spanned.values_at(span, moment, nothing)
        assert np.all(np.abs(values - alone) <= 1e-5 * np.abs(alone).mean(axis=1, keepdims=True))


def test_payments_and_delivered_swaps_are_what_leaves_the_value():
    run = daily("flat")
    book = run.spanned.book
    owners, since = run.spanned.delivered()
    assert np.array_equal(owners, book.deliveries[0])
    assert book.deliveries[1].tolist() == [NAMES.index("monthly bermudan")]
    leaving = run.values[1] - run.values[0]
    assert leaving.any(axis=(0, 2)).all()
    for day in range(1, len(leaving)):
        option, due, amounts = run.spanned.payments(day - 1, day)
        paid = np.zeros_like(leaving[day])
        np.add.at(paid, option, amounts)
        paid[book.deliveries[1]] += (run.swaps[1][day] - run.swaps[0][day])[owners] * (day > since)
        assert np.all(due == day) and np.abs(paid - leaving[day]).max() < 1e-4


def test_payments_reach_beyond_the_last_span():
    run = daily("flat")
    portfolio = portfolio_of(list(TRADES.values()))
    early = OptionBook.of(portfolio, run.market, [(0, 0)], [Span(0, 7, 1)], payments=True).on(run.paths)
    for listed, expected in zip(early.payments(7, 370), run.spanned.payments(7, 370), strict=True):
        assert listed == pytest.approx(expected, 1e-12)
    assert np.array_equal(early.delivered()[1], run.spanned.delivered()[1])


def test_what_was_not_prepared_is_refused():
    run = daily("flat")
    moment = run.moment(np.full(PATHS, 5))
    nothing = np.zeros(0, dtype=np.int64), np.zeros((0, PATHS))
    with pytest.raises(LookupError, match="not prepared"):
        run.spanned.values_at(Span(0, 8, 1), moment, nothing)
    with pytest.raises(ValueError, match="outside"):
        run.spanned.values_at(Span(7, 14, 1), moment, nothing)
    distant = portfolio_of([exchange(AS_OF + 2 * PAYMENTS_BEYOND, USD, 1e6, EUR, 0.9e6)])
    for payments, until in (False, 7), (True, PAYMENTS_BEYOND + 8):
        book = OptionBook.of(distant, run.market, [(0, 0)], [Span(0, 7, 1)], payments)
        with pytest.raises(LookupError, match="payments"):
            book.on(run.paths).payments(0, until)
    with pytest.raises(ValueError, match="cannot end before"):
        OptionBook.of(distant, run.market, [(0, 0)], [Span(7, 0, 0)])


@pytest.mark.parametrize(
    "trades",
    [
        [],
        [cap(FLOOR, months(-5), months(1), 0.029)],  # nothing is left to fix
        [cap(CAP, months(-30), months(-6), 0.0)],  # nothing is left to pay
        [swaption(EUROPEAN, AS_OF + 3, months(60), 0.027, physical=False)],
        [exchange(AS_OF + 1, USD, 1e6, EUR, 0.9e6)],
    ],
)
def test_options_at_the_end_of_their_lives(trades):
    spans = [Span(0, 7, 1), Span(7, 60, 1)]
    run = Daily.of(portfolio_of(trades), option_market(), Sampling(16, 1), spans, (0, 1))
    for span in spans:
        for day in range(span.first, span.last + 1):
            days = np.full(16, day)
            assert run.in_span(span, days, 1) == pytest.approx(run.exact(days, 1), 1e-5, 1e-3)
    _, due, amounts = run.spanned.payments(0, 60)
    assert amounts.shape == (len(due), 16)
