"""A default on any day: whole runs against daily simulations and closed forms."""

import datetime as dt

import numpy as np
import pytest
from support import daily
from support.books import CASES, frames, reference

from xvagrid.pipeline import run
from xvagrid.pipeline.example import write_example

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def secured(results):
    return results.collateral_terms.sel(collateral_term="collateralised") > 0


def assert_near(results, expected, figures, open_share, secured_share):
    """Within those shares, without and with a CSA, plus three standard errors."""
    for name, truth in expected.items():
        ours = results.sel(netting_set=name)
        for figure in filter(truth.__contains__, figures):
            error = np.hypot(ours[f"{figure}_error"].item(), truth[f"{figure}_error"])
            allowed = (secured_share if secured(ours) else open_share) * truth[figure] + 3 * error + 0.01
            assert ours[figure].item() == pytest.approx(truth[figure], abs=allowed), (name, figure)


@pytest.mark.parametrize("case", ["daily_five_years", "daily_twelve_years"])
def test_swaps_match_an_independent_daily_simulation(case, client):
    results = run(CASES / case, client=client).squeeze("scenario")
    expected = reference(case, "continuous")["netting_sets"]
    assert_near(results, expected, ("cva", "dva"), 0.005, 0.02)
    gaps = results.cva / [expected[name]["cva"] for name in results.netting_set.values] - 1
    assert np.sqrt((gaps[secured(results)] ** 2).mean()) < 0.01
    assert results.attrs["warnings"] == []


@pytest.mark.parametrize("name", daily.BOOKS)
def test_every_product_and_model_matches_a_daily_grid(name, client):
    results = run(daily.BOOKS[name](), paths=4096, client=client).squeeze("scenario")
    expected = reference("daily_products", "daily")[name]
    # A daily grid drops half a day of each set's life, which is up to 0.7% of the shortest one's CVA.
    assert_near(results, expected, ("cva", "dva", "cva_bilateral", "dva_bilateral"), 0.007, 0.02)
    assert_near(results, expected, ("fca", "fba"), 0.007, 0.05)
    for netting_set in results.netting_set.values[secured(results)]:
        peak = results.sel(netting_set=netting_set)
        truth = expected[netting_set]["peak_pfe"]
        assert peak.peak_pfe.item() == pytest.approx(truth, abs=0.05 * truth + 3 * peak.peak_pfe_error.item())
    allocated = results.cva_allocated.groupby("netting_set_of").sum()
    np.testing.assert_allclose(allocated.sel(netting_set_of=results.netting_set), results.cva, 1e-6, 1e-6)


def test_the_last_payment_is_at_risk_until_it_is_made(client):
    case, results = reference("last_grid_step", "expected"), run(CASES / "last_grid_step", client=client)
    for figure, expected in case["expected"].items():
        assert results[figure].item() == pytest.approx(expected, rel=1e-4, abs=0.01)


@pytest.mark.parametrize(
    ("day", "ead", "peak", "cva"), [(17, 1_078_875, 2_547_100, 9_435), (20, 1_088_071, 2_548_051, 9_412)]
)
def test_a_coupons_spike_counts_the_same_on_a_friday_and_a_monday(day, ead, peak, cva, client):
    book = frames("coupon_spike", as_of=dt.date(2026, 7, day), ead_method="imm")
    results = run(book, capital=True, client=client)
    assert results.portfolio_capital_imm_ead.item() == pytest.approx(ead, rel=0.05)
    assert results.peak_pfe.item() == pytest.approx(peak, rel=0.05)
    assert results.cva.item() == pytest.approx(cva, rel=0.03)
    # The floating coupons that we pay fall due on or just after the 3rd of February and August.
    assert results.peak_pfe_date.item()[5:7] in ("01", "02", "07", "08")


def test_the_grid_changes_no_adjustment(client, tmp_path):
    write_example(tmp_path, trades=30, counterparties=4, seed=3)
    coarse, fine = (
        run(frames(tmp_path, grid=grid, paths=256), client=client) for grid in ("60x1Y", "26x2W,240x3M")
    )
    assert secured(coarse).any() and coarse.sizes["date"] < fine.sizes["date"]
    for figure in ("cva", "dva", "cva_allocated", "cva_standalone"):
        np.testing.assert_allclose(
            coarse[figure], fine[figure], rtol=1e-3, atol=1e-5 * coarse.cva.max().item()
        )


def test_margin_is_called_as_often_as_the_csa_says(client):
    """Exposure is the move since the last call, whose mean size grows as the root of time."""
    book = daily.only(daily.products(), "FX_FORWARD_ZERO")
    book["trades"] = book["trades"].assign(maturity="2031-06-30")
    book["netting_sets"] = book["netting_sets"].assign(mpor_days=7, mpor_flows="withheld")
    daily_calls = run(book, client=client).cva.item()
    book["netting_sets"]["remargin_days"] = 10
    growth = np.sqrt((7 + np.arange(14)) / 7).mean()
    assert run(book, client=client).cva.item() == pytest.approx(growth * daily_calls, rel=0.02)


def test_error_bars_cover_the_daily_simulation(client):
    expected, scores = reference("daily_five_years", "continuous")["netting_sets"], []
    for seed in range(12):
        results = run(CASES / "daily_five_years", paths=1024, seed=seed, client=client).squeeze("scenario")
        for figure in ("cva", "dva"):
            truth = np.array([expected[name][figure] for name in results.netting_set.values])
            scores += list(((results[figure] - truth) / results[f"{figure}_error"]).values[truth > 0])
    assert 0.9 <= np.mean(np.abs(scores) < 1.96) < 1
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_pfe_has_an_error_bar_that_covers_the_strips_value(client):
    book = frames("ore_single_swap", grid="10x1Y")
    exact = run(book, method="strip", client=client).pfe.values[0, 0, 1:-1]
    runs = [run(book, paths=512, seed=seed, client=client).isel(date=slice(1, -1)) for seed in range(12)]
    scores = np.array([(results.pfe.values - exact) / results.pfe_error.values for results in runs])
    assert np.mean(np.abs(scores) < 1.96) >= 0.88
    assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.4
