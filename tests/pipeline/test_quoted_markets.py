import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.quoted import add_row, quoted_book

from xvagrid.pipeline import InputError, check, open_run, run
from xvagrid.pipeline.book.reader import read_book
from xvagrid.pipeline.graph.calibration_graph import calibrate_here
from xvagrid.pipeline.graph.inputs import make_job
from xvagrid.pipeline.graph.market_inputs import market_inputs
from xvagrid.pipeline.graph.plan import make_plan
from xvagrid.tasks.records import Records
from xvagrid.tasks.store import Store

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Sampling noise")


def parameters(results):
    return dict(zip(results.parameter_name.values, results.parameter_value.values[0], strict=True))


def only_problem(book):
    with pytest.raises(InputError) as caught:
        check(book)
    (problem,) = caught.value.problems
    return str(problem)


def test_every_quote_is_reported_and_repriced(client, tmp_path):
    book = quoted_book()
    run(book, tmp_path, client=client)
    table = pd.read_csv(tmp_path / "calibration.csv")
    assert table["target"].value_counts().to_dict() == {"EUR-ESTR": 9, "EUR-EURIBOR-6M": 10, "IR:EUR": 4} | (
        book["credit"]["counterparty"].value_counts().to_dict()
    )
    assert {"fra 3x9", "ois 1M", "swaption 7Yx3Y normal"} < set(table["instrument"])
    assert table["residual"].abs().max() < 1e-10
    assert len(pd.read_csv(tmp_path / "parameters.csv")) == 5
    factors = pd.read_csv(tmp_path / "discount.csv").query("curve == 'EUR-ESTR'")["discount_factor"]
    assert factors.tolist() == open_run(tmp_path).discount_factor.sel(curve="EUR-ESTR").values[0].tolist()
    assert factors.iloc[1] > 1 > factors.iloc[-1]


def test_a_quoted_swap_is_worth_nothing_and_the_order_of_rows_changes_nothing(client):
    book = quoted_book()
    rate = book["quotes"].query("tenor == '7Y' and instrument == 'ois'")["rate"].item()
    book["trades"] = book["trades"].assign(
        index="EUR-ESTR", start="2026-07-02", maturity="2033-07-02", fixed_rate=rate
    )
    results = run(book, client=client)
    assert abs(results.trade_npv.item()) < 1e-6
    shuffled = {
        name: book[name].sample(frac=1, random_state=1) for name in ("quotes", "swaption_vols", "credit")
    }
    xr.testing.assert_equal(run(book | shuffled, client=client), results)


def test_a_seasoned_overnight_swaps_strip_equals_its_simulation(client):
    book = quoted_book(paths=8192, grid="20x2M")
    book["trades"] = book["trades"].assign(
        index="EUR-ESTR", start="2025-10-15", maturity="2029-10-15", fixed_rate=0.002
    )
    days = pd.bdate_range("2025-10-15", "2026-06-29")
    book["fixings"] = pd.DataFrame({"index": "EUR-ESTR", "date": days, "rate": -0.003})
    results = run(book, client=client)
    assert abs(results.cva.item() - results.cva_standalone.item()) < 3 * results.cva_error.item()
    assert results.cva_error.item() < 0.003 * results.cva.item()

    book["fixings"] = book["fixings"].query("not '2025-12-24' <= date <= '2025-12-29'")
    with pytest.raises(InputError) as caught:
        check(book)
    assert [problem.remedy for problem in caught.value.problems] == [
        f"Add the row EUR-ESTR,2025-12-{day},<rate>" for day in (24, 29)
    ]


def test_the_basket_and_the_mean_reversion_can_be_chosen(client):
    chosen = run(quoted_book(basket_maturity="8Y", basket_expiries=["3Y", "5Y"]), client=client)
    assert [name for name in chosen.instrument.values if "swaption" in name] == [
        "swaption 3Yx5Y normal",
        "swaption 5Yx3Y normal",
    ]
    fitted = run(quoted_book(mean_reversion="calibrate"), client=client)
    surface = np.char.startswith(fitted.instrument.values.astype(str), "surface")
    assert surface.sum() == 16
    assert np.abs(fitted.residual[0, surface]).max() < 1e-4
    assert 0.02 < parameters(fitted)["mean_reversion"] < 0.06  # volatility falls by 2% a year of tenor


def test_a_shifted_volatility_gives_the_model_of_its_normal_equivalent(client):
    book = quoted_book()
    book["swaption_vols"] = book["swaption_vols"].query("expiry == '5Y' and tenor == '5Y'")
    normal = parameters(run(book, client=client))
    # With a large shift the forward, 1.6%, hardly matters.
    book["swaption_vols"] = book["swaption_vols"].assign(
        type="shifted", shift=0.2, volatility=0.00775 / 0.216
    )
    with pytest.warns(UserWarning, match="shift"):
        assert parameters(run(book, client=client)) == pytest.approx(normal, rel=0.01)


def test_a_fit_that_needs_a_negative_variance_is_reported(client):
    book = quoted_book()
    book["swaption_vols"].loc[book["swaption_vols"]["expiry"] == "7Y", "volatility"] = 0.004
    with pytest.warns(UserWarning, match=r"7Yx3Y \(near row 15\) would need a negative variance"):
        results = run(book, client=client)
    marked = results.note.values[0] == "negative variance"
    assert results.instrument.values[marked].tolist() == ["swaption 7Yx3Y normal"]
    assert results.residual[0, marked] > 0.001


def test_implausible_fits_are_flagged_although_they_are_exact():
    book = quoted_book()
    book["quotes"].loc[5, "rate"] = 0.05
    book["swaption_vols"]["volatility"] *= 5
    forward, volatility = check(book)
    assert "quotes, row 7: EUR-ESTR has an implausible forward rate" in forward
    assert "fitted volatility" in volatility


def test_market_data_that_does_not_suit_the_book_is_flagged():
    def only_warning(**tables):
        (warning,) = check(book | tables)
        return warning

    book = quoted_book()
    quotes, vols, credit = book["quotes"], book["swaption_vols"], book["credit"]
    assert "EUR-EURIBOR-6M ends on 2031" in only_warning(quotes=quotes.drop(range(15, 19)))
    assert "basket ends on 2028" in only_warning(swaption_vols=vols.head(1))
    assert "under 2bp" in only_warning(credit=credit.assign(cds_spread=credit["cds_spread"] / 100))
    assert "in percent" in only_warning(fixings=book["fixings"].assign(rate=-0.041))
    add_row(book, "quotes", curve="EUR-EONIA", instrument="ois", tenor="1Y", rate=0.001)
    assert "EUR-ESTR discounts every trade" in only_warning()


def test_a_proxy_scales_hazard_rates_and_shows_in_the_output(client, tmp_path):
    book = quoted_book()
    add_row(book, "netting_sets", netting_set="NS_B", counterparty="Unquoted")
    add_row(book, "trades", **book["trades"].iloc[0].to_dict() | {"trade_id": "T2", "netting_set": "NS_B"})
    add_row(book, "counterparties", counterparty="Unquoted", proxy="CP_A", multiplier=1.5, recovery=0.1)
    results = run(book, tmp_path, client=client).squeeze("scenario")
    survival = results.survival.sel(name="Unquoted")
    np.testing.assert_allclose(survival, results.survival.sel(name="CP_A") ** 1.5, rtol=1e-13)
    assert results.cva[1] == pytest.approx(0.9 * -np.diff(survival) @ results.epe_at_default.values[1, 1:])
    row = pd.read_csv(tmp_path / "calibration.csv").query("target == 'Unquoted'")
    assert row[["instrument", "quote", "note"]].values.tolist() == [["proxy CP_A", 1.5, "proxy"]]
    proxies = pd.read_csv(tmp_path / "survival.csv").dropna().groupby("counterparty")["proxy"].first()
    assert proxies.to_dict() == {"Unquoted": "CP_A"}


def test_an_upfront_of_zero_is_a_par_spread(client):
    book = quoted_book()
    par = run(book, client=client)
    book["credit"] = book["credit"].rename(columns={"cds_spread": "coupon"}).assign(upfront=0.0)
    results = run(book, client=client)
    np.testing.assert_allclose(results.survival, par.survival, atol=1e-4)  # a day's rebate
    book["credit"].loc[0, "upfront"] = 0.9
    assert "row 2, column upfront: no non-negative hazard rate" in only_problem(book)


def test_flooring_is_an_option_and_is_recorded(client):
    book = quoted_book()
    book["credit"].loc[2, "cds_spread"] = 0.001
    assert "floor_hazard_rates" in only_problem(book)
    book["settings"]["floor_hazard_rates"] = True
    with pytest.warns(UserWarning, match=r"floored at zero.*CP_A 5Y' \(row 4\)"):
        results = run(book, client=client)
    assert results.residual.values[results.note.values == "floored"] > 0.003
    assert (results.survival.diff("date") <= 0).all()


@pytest.mark.parametrize(
    ("table", "row", "said"),
    [
        ("quotes", ("EUR-ESTR", "ois", "12M", 0.001), "row 21, column tenor: ois 12M lands on the same date"),
        ("quotes", ("EUR-EURIBOR-6M", "deposit", "12M", 0.001), "as swap 1Y in row 13"),
        ("quotes", ("EUR-EURIBOR-6M", "fra", "1x4", 0.001), "like 1x7"),
        ("quotes", ("EUR-EURIBOR-6M", "ois", "4Y", 0.001), "not quoted as 'ois'"),
        ("quotes", ("EUR-ESTR", "ois", "4Y", 5.25), "percent"),
        ("quotes", ("EUR-ESTR", "ois", "21Y", 0.29), "row 21, column rate: no discount factor"),
        ("swaption_vols", ("EUR", "3Y", "3Y", "normal", 0.35), "too large for a normal volatility"),
        ("swaption_vols", ("EUR", "3Y", "3Y", "lognormal", 0.008), "too small for a lognormal volatility"),
        ("swaption_vols", ("EUR", "3Y", "3Y", "lognormal", 35), "percent"),
        ("swaption_vols", ("EUR", "3Y", "3Y", "shifted", 0.2), "needs its shift"),
        ("swaption_vols", ("EUR", "12M", "1Y", "normal", 0.008), "also in row 2"),
        ("swaption_vols", ("EUR", "1W", "6M", "lognormal", 0.3), "row 18, column volatility: the forward"),
    ],
)
def test_a_bad_quote_is_named(table, row, said):
    book = quoted_book()
    add_row(book, table, **dict(zip(book[table].columns, row, strict=True)))
    assert said in only_problem(book)


def test_a_saturday_and_a_monday_are_one_date():
    book = quoted_book()
    for tenor in ("9D", "11D"):
        add_row(book, "quotes", curve="EUR-ESTR", instrument="ois", tenor=tenor, rate=-0.003)
    with pytest.raises(InputError, match=r"ois 11D lands on the same date, .* as ois 9D in row 21"):
        check(book)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"counterparty": "X", "proxy": "CP_a"}, "Did you mean 'CP_A'?"),
        ({"counterparty": "CP_A", "proxy": "BANK"}, "has its own curve"),
        ({"counterparty": "CP_A", "multiplier": 2}, "only with a proxy"),
    ],
)
def test_a_bad_proxy_is_named(cells, said):
    book = quoted_book()
    add_row(book, "counterparties", **cells)
    assert said in only_problem(book)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"volatility": 0.01, "basket_maturity": "10Y"}, "nothing is calibrated"),
        ({"volatility": 0.01, "mean_reversion": "calibrate"}, "nothing is calibrated"),
        ({"basket_expiries": ["1Y", "15Y"]}, "15Y leaves no swap"),
        ({"basket_maturty": "10Y"}, "Did you mean 'basket_maturity'?"),
        ({"mean_reversion": 3}, "may be in percent"),
    ],
)
def test_settings_that_cannot_take_effect_are_refused(settings, said):
    assert said in only_problem(quoted_book(**settings))


def test_hazard_rates_have_no_cap(client):
    book = quoted_book(volatility="80bp")
    del book["swaption_vols"]
    book["credit"] = book["credit"].assign(cds_spread="25000bp")
    results = run(book, client=client)
    assert np.abs(results.residual).max() < 1e-10
    assert -np.log(results.survival[0, 0, 4]) == pytest.approx(2.5 / 0.6, rel=0.03)


def test_each_currency_is_calibrated_to_its_own_quotes():
    book = quoted_book(rates={"USD": {"discount_curve": "USD-BASIS"}, "GBP": {"volatility": 0.01}})
    book["fx"] = pd.DataFrame({"currency": ["USD", "GBP"], "spot": [0.86, 1.16], "volatility": 0.1})
    book["equities"] = pd.DataFrame(
        {"name": ["A"], "currency": "USD", "spot": 50, "volatility": 0.2, "dividend_yield": 0.02}
    )
    for curve, rate in (("USD-BASIS", 0.08), ("GBP-SONIA", 0.04)):
        add_row(book, "curves", curve=curve, tenor="10Y", zero_rate=rate)
    for tenor, rate in (("1Y", 0.03), ("10Y", 0.04)):
        add_row(book, "quotes", curve="USD-SOFR", instrument="ois", tenor=tenor, rate=rate)
    for currency in ("USD", "GBP"):
        add_row(
            book,
            "swaption_vols",
            currency=currency,
            expiry="2Y",
            tenor="5Y",
            type="lognormal",
            volatility=0.3,
        )

    def calibrated(book):
        checked = read_book(book)
        job, plan = make_job(checked, Records(Store(""), "")), make_plan(checked)
        return checked, calibrate_here(job, market_inputs(checked, plan))

    checked, results = calibrated(book)
    (warning,) = checked.warnings
    assert "not used for GBP" in warning
    market, surfaces, year = results["market"], results["surfaces"], results["market"].as_of + 365
    _, sterling, dollar, share = market.assets
    assert [asset.discount.log(year) for asset in (dollar, share)] == pytest.approx([-0.08, -0.02])
    assert (share.spot, share.quoted_in, sterling.model.volatilities) == (43, 2, (0.01,))
    assert len(results["pillars"]) == 4
    assert surfaces[0].at([1, 40], [4, 40]) == pytest.approx([0.0083, 0.00695])
    (residual,) = results["model-USD"].residuals
    assert surfaces[2].at(2, 5) == residual.quote == pytest.approx(residual.model, abs=1e-10)
    assert surfaces[1].at(2, 5) == pytest.approx(0.3 * 0.0408, rel=0.01)

    # Quotes are discounted on the overnight curve, whatever the basis.
    book["curves"].loc[0, "zero_rate"] = 0.01
    other = calibrated(book)[1]["market"]
    assert other.assets[2].model == dollar.model
    assert other.projection["USD-SOFR"].logs.tolist() == market.projection["USD-SOFR"].logs.tolist()
