"""Markets that are too much for a simulation: a run is right, or it says that it may not be."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import norm
from support import daily
from support.quoted import add_row

from xvagrid.pipeline import InputError, check, open_run, run, what_if
from xvagrid.tasks import summaries

HAZARD, RATE = 0.025, 0.037


def swap_book(maturity="2036-07-02", fixed_rate=0.0395, **settings):
    market = {"as_of": dt.date(2026, 6, 30), "currency": "USD", "mean_reversion": 0.03, "volatility": 0.0095}
    swap = {"trade_id": "T1", "type": "swap", "netting_set": "NS1", "currency": "USD", "notional": 25e6}
    swap |= {"direction": "payer", "start": "2026-07-02", "index": "USD-SOFR"}
    return {
        "settings": market | settings,
        "trades": pd.DataFrame([swap | {"maturity": maturity, "fixed_rate": fixed_rate}]),
        "netting_sets": pd.DataFrame([{"netting_set": "NS1", "counterparty": "CP_A"}]),
        "curves": pd.DataFrame({"curve": "USD-SOFR", "tenor": ["1Y", "70Y"], "zero_rate": RATE}),
        "credit": pd.DataFrame(
            [{"counterparty": "CP_A", "tenor": "5Y", "hazard_rate": HAZARD, "recovery": 0.4}]
        ),
    }


@pytest.mark.parametrize("maturity", ["2066-07-02", "2086-07-02"])
def test_an_exploding_model_is_refused_before_anything_is_written(maturity, client, tmp_path):
    book = swap_book(maturity, mean_reversion=-0.2)
    for attempt in (lambda: check(book), lambda: run(book, tmp_path / "run", client=client)):
        with pytest.raises(InputError, match=r"USD rates model explodes.*Raise its mean reversion"):
            attempt()
    assert not (tmp_path / "run").exists()


def test_a_what_if_is_refused_if_its_trade_outlives_the_model(client, tmp_path):
    run(swap_book("2028-07-03", mean_reversion=-0.2, paths=64), tmp_path, client=client)
    with pytest.raises(InputError, match="explodes"):
        what_if(tmp_path, swap_book("2066-07-02")["trades"].assign(trade_id="T2"))


def test_a_figure_that_is_not_finite_fails_the_run(client, tmp_path, monkeypatch):
    monkeypatch.setattr(summaries, "at_least_zero", lambda means, sizes: means * np.nan)
    with pytest.raises(InputError, match="epe_discounted of 'NS1' is not a finite number"):
        run(swap_book(paths=16), tmp_path, client=client)
    assert open_run(tmp_path, allow_incomplete=True).attrs["status"] == "failed"


def test_a_heavy_tailed_equity_has_blacks_cva_and_a_warning(client):
    book = swap_book(volatility=0.0, paths=1024, seed=2)
    forward = {"trade_id": "T1", "type": "equity_forward", "netting_set": "NS1", "currency": "USD"}
    forward |= {
        "underlying": "X",
        "quantity": 1e5,
        "strike": 100,
        "direction": "buy",
        "maturity": "2036-06-30",
    }
    book["trades"], life = pd.DataFrame([forward]), 3653 / 365
    add_row(book, "equities", name="X", currency="USD", spot=100, volatility="100%")

    def loss(years):
        d = RATE * life / np.sqrt(years) + np.sqrt(years) / 2
        call = norm.cdf(d) - np.exp(-RATE * life) * norm.cdf(d - np.sqrt(years))
        return 0.6 * 1e7 * call * HAZARD * np.exp(-HAZARD * years)

    with pytest.warns(UserWarning, match=r"X is so volatile that .* miss their forwards.*'NS1'"):
        results = run(book, client=client)
    assert results.cva.item() == pytest.approx(quad(loss, 0, life)[0], rel=0.002)
    book["equities"]["volatility"] = 0.3
    assert run(book, client=client).attrs["warnings"] == []


def test_strong_right_way_risk_has_little_noise_and_matches_a_plain_simulation(client):
    """The plain one is of a Black-Karasinski intensity in daily steps, refitted on its own paths."""
    book = swap_book("2029-07-02", paths=1024, seed=3)
    add_row(
        book,
        "counterparties",
        counterparty="CP_A",
        credit_model="black_karasinski",
        mean_reversion=0.1,
        volatility=1.5,
    )
    add_row(book, "correlations", factor1="IR:USD", factor2="CR:CP_A", correlation=-0.9)
    results = run(book, client=client)
    assert results.cva_error < 0.01 * results.cva
    assert results.cva.item() == pytest.approx(plain_right_way_cva(), rel=0.03)


def plain_right_way_cva(paths=30_000, a=0.03, sigma=0.0095, step=1 / 365):
    rng, pays = np.random.default_rng(1), np.array([367, 734, 1098]) / 365
    accruals = np.diff(pays, prepend=2 / 365) * 365 / 360
    x, y, account, accrued = np.zeros((4, paths))
    alive, cva = np.ones(paths), 0.0
    for t in np.arange(1, 1098) * step:
        shocks = rng.standard_normal((2, paths)) * np.sqrt(step)
        x += sigma * shocks[0] - a * x * step
        y += 1.5 * (-0.9 * shocks[0] + np.sqrt(1 - 0.81) * shocks[1]) - 0.1 * y * step
        u = x + (sigma * np.expm1(-a * t) / a) ** 2 / 2
        account += (RATE + u) * step
        accrued = (RATE + u) * step + accrued * ~((pays > t - step) & (pays <= t)).any()
        loading, variance = (
            -np.expm1(-a * (pays - t)[pays > t, None]) / a,
            sigma**2 * -np.expm1(-2 * a * t) / (2 * a),
        )
        bonds = np.exp(-RATE * (pays - t)[pays > t, None] - loading * u - loading**2 * variance / 2)
        value = 25e6 * (np.exp(accrued) - bonds[-1] - 0.0395 * accruals[pays > t] @ bonds)
        wanted, scale = alive.mean() - np.exp(-HAZARD * t), 1e-9
        for _ in range(4):
            scale *= wanted / (alive * -np.expm1(-scale * np.exp(y))).mean()
        fall = alive * -np.expm1(-scale * np.exp(y))
        alive -= fall
        cva += 0.6 * np.mean(fall * np.exp(-account) * np.maximum(value, 0))
    return cva


@pytest.mark.filterwarnings("ignore:Sampling noise")
def test_noise_that_swamps_a_cva_is_flagged_and_never_makes_it_negative(client):
    book, warned = swap_book("2029-07-02", fixed_rate=0.065, paths=64), []
    for seed in range(6):
        results = run(book, seed=seed, client=client)
        assert min(results[name].min() for name in ("cva", "ee", "epe_discounted", "cva_allocated")) >= 0
        assert results.cva_allocated.item() == pytest.approx(results.cva.item(), abs=1e-6)
        warned.append(any("noise swamps the cva of 'NS1'" in said for said in results.attrs["warnings"]))
        assert warned[-1] == (results.cva_error.item() > max(0.2 * results.cva.item(), 2.5))
    assert any(warned)


def test_options_under_a_minimum_transfer_are_flagged_and_no_tolerance_chases_them(client):
    book = daily.only(daily.products(), "CAP_MTA", "CAP_ZERO")
    with pytest.warns(UserWarning) as caught:
        results = run(book, tolerance="1%", client=client).squeeze("scenario")
    said = " ".join(str(warning.message) for warning in caught)
    assert "For 'CAP_MTA', that leaves an error of over 1% in CVA" in said
    assert "No number of paths is enough for that set" in said
    assert results.attrs["settings"]["paths"] == 2048
    assert results.cva_error_floor[0] == 0 < results.cva_error_floor[1] < results.cva_error[1]
    assert results.portfolio_cva_error >= results.cva_error_floor[1]
