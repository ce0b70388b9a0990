"""Dependent defaults, jumps at default and correlation model risk."""

import numpy as np
import pandas as pd
import pytest
from support.books import frames, reference
from support.quoted import add_row

from xvagrid.pipeline import run

pytestmark = pytest.mark.filterwarnings("ignore:The grid ends", "ignore:.*not used")


def short_book(**settings):
    return frames("wrong_way", **{"grid": "10x1Y", "paths": 1024} | settings)


def assert_shares_sum(results):
    allocated = results.cva_allocated.groupby("netting_set_of").sum()
    np.testing.assert_allclose(allocated, results.cva, rtol=1e-8)


def test_matches_the_exact_simulation(client):
    results = run(frames("wrong_way", integration="grid"), client=client).squeeze("scenario")
    for name, expected in reference("wrong_way")["netting_sets"].items():
        for figure in ("cva", "dva"):
            allowed = 0.005 * expected[figure] + 3 * expected[f"{figure}_error"]
            assert abs(results[figure].sel(netting_set=name) - expected[figure]) <= allowed
    assert (abs(results.cva / results.cva_independent - 1) > 0.05).all()
    assert_shares_sum(results)


def test_zero_correlation_gives_the_independent_cva(client):
    book = short_book(correlation_uncertainty=0.1)
    book["correlations"]["correlation"] = 0.0
    results = run(book, client=client)
    plain = run(
        {name: book[name] for name in book if not name.startswith("co")}
        | {"settings": short_book()["settings"]},
        client=client,
    )
    for figure in ("cva", "cva_independent"):
        np.testing.assert_allclose(results[figure], plain.cva, rtol=1e-12)
    assert "cva_independent" not in plain


@pytest.mark.parametrize(
    "model",
    [
        {"credit_model": "black_karasinski", "mean_reversion": 0.3, "volatility": 0.7},
        {"credit_model": "cir++", "mean_reversion": 0.3, "volatility": 0.1},
        {
            "credit_model": "jcir++",
            "mean_reversion": 0.3,
            "volatility": 0.1,
            "jump_rate": 0.1,
            "jump_size": 0.003,
        },
    ],
    ids=lambda model: model["credit_model"],
)
def test_a_payer_is_wrong_way_for_either_party_as_its_intensity_moves_with_rates(model, client):
    book = frames("ore_single_swap", grid="10x1Y", paths=2048)
    book["trades"]["direction"] = "payer"
    for name, rho in (("CP_A", 0.7), ("BANK", -0.7)):
        add_row(book, "counterparties", counterparty=name, **model)
        add_row(book, "correlations", factor1="IR:EUR", factor2=f"CR:{name}", correlation=rho)
    results = run(book, client=client)
    assert results.cva > 1.15 * results.cva_independent
    assert results.dva > 1.15 * results.dva_independent


def test_model_risk_equals_full_runs_at_other_correlations(client, tmp_path):
    def cva(shift):
        book = short_book()
        book["correlations"]["correlation"] += shift
        return run(book, client=client).cva.values[0]

    book = short_book(correlation_uncertainty=0.2)
    book["counterparties"]["model_risk_limit"] = [100, 1e9]
    with pytest.warns(UserWarning, match="model reserve of 'CP_A' is .*% of its model_risk_limit"):
        results = run(book, tmp_path, client=client).squeeze("scenario")
    ends = np.array([cva(-0.2), cva(0.2)])
    np.testing.assert_allclose([results.cva_lowest, results.cva_highest], np.sort(ends, axis=0), rtol=1e-6)
    np.testing.assert_allclose(results.cva_slope, (cva(0.02) - cva(-0.02)) / 0.04, rtol=0.01)
    np.testing.assert_allclose(results.model_reserve, 0.2 * abs(results.cva_slope))
    assert results.portfolio_model_reserve == pytest.approx(results.counterparty_model_reserve.sum().item())
    table = pd.read_csv(tmp_path / "xva_counterparty.csv")
    np.testing.assert_allclose(table["limit_used"], table["model_reserve"] / [100, 1e9])


def dollar_book(**settings):
    book = frames("ore_multi_currency", **{"grid": "8x3M", "paths": 2048} | settings)
    book["trades"] = pd.DataFrame(
        {"trade_id": ["A", "B"], "type": "fee", "netting_set": ["NS_A", "NS_B"], "currency": "USD"}
        | {"notional": 1e6, "direction": "receiver", "maturity": "2028-07-15"}
    )
    return book


def test_a_currency_jumps_at_one_counterpartys_default(client):
    book = dollar_book()
    add_row(book, "default_jumps", counterparty="CP_A", factor="FX:USD", jump=0.3)
    results = run(book, client=client).squeeze("scenario")
    survival = results.survival.sel(name="CP_A").values
    expected = 0.6 * (1 - survival[-1] ** 1.3) * results.npv[0].item()
    assert abs(results.cva[0] - expected) < 3 * results.cva_error[0] < 1e-4 * expected
    assert results.cva[1] == pytest.approx(results.cva_independent[1].item(), rel=1e-12)
    assert_shares_sum(results)

    # Collateral was called before the jump, so the jump is all of the exposure.
    book["netting_sets"]["threshold"] = 0
    secured = run(book, client=client).squeeze("scenario")
    jump = expected * 0.3 / 1.3
    assert abs(secured.cva[0] - jump) < 3 * secured.cva_error[0] < 1e-4 * jump
    assert secured.cva_independent[0] == 0
    assert secured.cva_allocated[0] == pytest.approx(secured.cva[0].item())


@pytest.mark.filterwarnings("ignore:.*negative shift")
def test_an_equity_options_standalone_cva_can_be_the_expansion(client):
    book = frames("ore_single_swap", grid="52x1W", paths=4096, volatility=0.0)
    book["trades"] = pd.DataFrame(
        [("A", "equity_option", "NS_A", "EUR", "2027-06-30", "ACME", 1000, 100, "long", "put")],
        columns=[
            "trade_id",
            "type",
            "netting_set",
            "currency",
            "maturity",
            "underlying",
            "quantity",
            "strike",
            "position",
            "right",
        ],
    )
    add_row(book, "equities", name="ACME", currency="EUR", spot=100, volatility=0.2, dividend_yield=0.01)
    add_row(
        book, "counterparties", counterparty="CP_A", credit_model="cir++", mean_reversion=0.2, volatility=0.06
    )
    add_row(book, "correlations", factor1="EQ:ACME", factor2="CR:CP_A", correlation=-0.5)
    book["settings"]["equity_option_cva"] = "correlation_expansion"
    results = run(book, client=client)
    assert results.cva > 1.1 * results.cva_independent
    assert results.cva_standalone.item() == pytest.approx(results.cva.item(), rel=0.02)


def test_a_jump_on_a_weak_name_has_no_bias_from_the_grid(client):
    book = dollar_book(grid="4x6M", paths=1024)
    book["credit"]["hazard_rate"] = "150%"
    add_row(book, "default_jumps", counterparty="CP_A", factor="FX:USD", jump=1.0)
    results = run(book, client=client).squeeze("scenario")
    assert results.cva[0] == pytest.approx(0.6 * results.npv[0].item() * -np.expm1(-3 * 731 / 365), rel=2e-3)


def test_the_uncertain_correlation_is_the_largest_unless_named_and_an_idle_cir_is_flagged(client):
    book = dollar_book(grid="4x6M", paths=64, correlation_uncertainty=0.1)
    book["credit"].loc[0, "hazard_rate"] = 0.0001
    add_row(
        book, "counterparties", counterparty="CP_A", credit_model="cir++", mean_reversion=0.3, volatility=0.1
    )
    add_row(book, "correlations", factor1="FX:USD", factor2="CR:CP_A", correlation=0.3)
    with pytest.warns(UserWarning, match="Most of the intensity of CP_A is a fixed shift"):
        results = run(book, client=client)
    assert results.counterparty_uncertain_factor.values.tolist() == [["FX:USD", ""]]
