"""Unusual collateral terms, beside a plain daily simulation of an FX forward and some fees."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from xvagrid.pipeline import run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AS_OF, DAYS, VOLATILITY, HAZARD = dt.date(2026, 6, 30), 540, 0.1, 0.02
CSA = {"threshold": 0, "mpor_days": 14}
OFFSETTING = {140: -5e6, 143: 5e6}


def book_of(terms, dollars=0.0, fees=None, **settings):
    """No rate moves, and all are zero. Fees are by day, and positive if we receive them."""
    trades = [
        {"type": "fee", "currency": "EUR", "notional": abs(fee), "day": day}
        | {"direction": "receiver" if fee > 0 else "payer"}
        for day, fee in (fees or {}).items()
    ]
    if dollars:
        forward = {"type": "fx_forward", "currency": "USD", "notional": dollars, "direction": "buy"}
        trades.append(forward | {"other_currency": "EUR", "other_notional": dollars, "day": DAYS})
    trades = pd.DataFrame(trades).assign(netting_set="NS", trade_id=lambda t: "T" + t.index.astype(str))
    trades["maturity"] = [str(AS_OF + dt.timedelta(day)) for day in trades.pop("day")]
    model = {"mean_reversion": 0.03, "volatility": 0.0}
    return {
        "settings": {"as_of": AS_OF, "currency": "EUR", "own_name": "BANK"} | model | settings,
        "trades": trades,
        "netting_sets": pd.DataFrame([{"netting_set": "NS", "counterparty": "CP"} | terms]),
        "curves": pd.DataFrame({"curve": ["EUR-ESTR", "USD-SOFR"], "tenor": "5Y", "zero_rate": 0.0}),
        "fx": pd.DataFrame([{"currency": "USD", "spot": 1.0, "volatility": VOLATILITY}]),
        "credit": pd.DataFrame(
            {"counterparty": ["CP", "BANK"], "tenor": "5Y", "hazard_rate": HAZARD, "recovery": 0.4}
        ),
    }


def daily_exposure(terms, dollars, fees, paths=20_000):
    """[day of default, path]"""
    shocks = np.random.default_rng(1).standard_normal((DAYS, paths // 2))
    motion = np.vstack([np.zeros(paths), np.hstack([shocks, -shocks]).cumsum(axis=0)])[:DAYS]
    days, lag = np.arange(DAYS)[:, None], terms.get("mpor_days", 0)
    value = dollars * np.expm1(VOLATILITY * motion / 365**0.5 - VOLATILITY**2 * days / 730)
    value += sum(fee * (days < day) for day, fee in fees.items())
    own_threshold = np.inf if terms.get("csa") == "receive_only" else terms.get("threshold", 0)
    target = value - np.clip(value, -own_threshold, terms.get("threshold", 0))
    mta = terms.get("mta", 0)
    balance, held = np.zeros(paths), []
    for day in range(DAYS):
        due = target[day] - balance
        if day % round(1.4 * terms.get("remargin_days", 1)) == 0:
            balance = np.where((due >= mta) | (-due >= terms.get("own_mta", mta)), target[day], balance)
        held.append(balance)
    return np.vstack([value[lag:], np.zeros((lag, paths))]) - np.array(held)


@pytest.mark.parametrize(
    ("terms", "dollars", "fees"),
    [
        (CSA | {"mta": 2e5}, 2e6, {40: -4e5, 43: 4e5}),
        (CSA | {"mta": 2e5, "threshold": 2e5}, 3e6, {}),
        ({"csa": "receive_only", "mpor_days": 14, "mta": 1e5}, 1e7, {}),
        (CSA | {"mta": 0, "own_mta": 3e5}, 1e7, {}),
        (CSA | {"mta": 3e5}, 2e6, {200: -1.5e5}),
        (CSA | {"remargin_days": 5}, 2e6, {100: -1e6}),
        ({"threshold": 0, "remargin_days": 10}, 2e6, {100: -1e6}),
    ],
    ids=["offsetting", "threshold", "one way", "lopsided", "small fee", "weekly", "no margin period"],
)
def test_cva_dva_and_peak_pfe_match_the_daily_simulation(terms, dollars, fees, client):
    results = run(book_of(terms, dollars, fees, grid="4x91D"), paths=8192, client=client)
    exposure = daily_exposure(terms, dollars, fees)[:364]
    loss = -0.6 * np.diff(np.exp(-HAZARD * np.arange(365) / 365))
    for name, sign in (("cva", 1), ("dva", -1)):
        assert results[name].item() == pytest.approx(
            loss @ np.maximum(sign * exposure, 0).mean(axis=1), rel=0.02
        )
    peak = np.quantile(exposure, 0.95, axis=1).max()
    assert results.peak_pfe.item() == pytest.approx(peak, rel=0.05, abs=2 * results.peak_pfe_error.item())


def test_the_error_of_a_peak_allows_for_a_balance_that_comes_in_lumps(client):
    """The forward's own payment makes the peak, which is the collateral posted: about 300,000 or none."""
    terms = CSA | {"mta": 3e5}
    results = run(book_of(terms, 2e6), client=client)
    expected = np.quantile(daily_exposure(terms, 2e6, {}), 0.95, axis=1).max()
    assert results.peak_pfe.item() == pytest.approx(expected, abs=2 * results.peak_pfe_error.item())
    assert results.peak_pfe_error < 0.08 * expected


@pytest.mark.parametrize(
    ("terms", "peak"), [(CSA, 2e5), (CSA | {"remargin_days": 5}, 2e5), (CSA | {"mta": 5e5}, 0)]
)
def test_a_fee_puts_at_risk_the_collateral_that_was_posted_against_it(terms, peak, client):
    results = run(book_of(terms, fees={100: -2e5}), paths=256, client=client)
    assert results.peak_pfe.item() == pytest.approx(peak, abs=1)


def test_a_peak_between_two_dates_is_flagged_where_no_margin_period_finds_it(client):
    def flagged(terms, **settings):
        results = run(book_of(terms, 1e6, OFFSETTING, **settings), paths=256, client=client)
        said = [warning for warning in results.attrs["warnings"] if "well above peak_pfe" in warning]
        assert said or results.peak_pfe > 5e6
        return said

    assert "that of 'NS' to 5," in flagged({})[0]
    assert not flagged({}, grid="540x1D")
    assert not flagged(CSA)


def test_a_few_paths_beyond_a_whole_block_add_no_noise(client):
    whole, more = (run(book_of(CSA, 1e7), paths=paths, client=client) for paths in (2048, 2050))
    assert more.cva.item() == pytest.approx(whole.cva.item(), abs=0.1 * whole.cva_error.item())
    assert more.cva_error.item() == pytest.approx(whole.cva_error.item(), rel=0.05)
    assert more.cva_allocated.item() == pytest.approx(more.cva.item())
