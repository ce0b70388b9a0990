"""Sensitivities beside central bumps of full runs."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from support.books import frames

from xvagrid.pipeline import open_run, run

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def book_of(case, **settings):
    return frames(case, **{"paths": 512, "grid": "10x1Y"} | settings)


def quoted_book():
    """Curves and volatility from quotes, with one set collateralised."""
    book = book_of("ore_netted_book", volatility=None, basket_maturity="10Y", basket_expiries=["2Y", "5Y"])
    del book["curves"]
    kinds = {"EUR-ESTR": ("ois", 0.02), "EUR-EURIBOR-6M": ("swap", 0.023)}
    rows = [
        (name, kind, f"{years}Y", rate + years / 3000)
        for name, (kind, rate) in kinds.items()
        for years in (2, 7, 20)
    ]
    book["quotes"] = pd.DataFrame(rows, columns=["curve", "instrument", "tenor", "rate"])
    rows = [
        ("EUR", e, t, "normal", v)
        for e, t, v in (("2Y", "8Y", 0.008), ("5Y", "5Y", 0.0078), ("9Y", "1Y", 0.007))
    ]
    book["swaption_vols"] = pd.DataFrame(rows, columns=["currency", "expiry", "tenor", "type", "volatility"])
    book["credit"] = book["credit"].rename(columns={"hazard_rate": "cds_spread"})
    book["netting_sets"] = book["netting_sets"].assign(
        threshold=[None, 2e5], mta=[None, 5e4], mpor_days=[None, 14]
    )
    return book


def bumped(book, kind, target, instrument, sign):
    def moved(table, column, chosen, relative=False):
        own = book[table]
        change = (own[column] * 0.01 if relative else 1e-4) * sign * chosen(own)
        return book | {table: own.assign(**{column: own[column] + change})}

    word, _, tenor = instrument.partition(" ")
    if kind == "rate_delta":
        table, column = ("curves", "zero_rate") if word == "zero" else ("quotes", "rate")
        return moved(table, column, lambda t: (t["curve"] == target) & (t["tenor"] == tenor))
    if kind == "credit_delta":
        column = "hazard_rate" if word == "hazard" else "cds_spread"
        return moved("credit", column, lambda t: (t["counterparty"] == target) & (t["tenor"] == tenor))
    if word == "swaption":
        return moved("swaption_vols", "volatility", lambda t: t["expiry"] + "x" + t["tenor"] == tenor, True)
    if kind != "rate_vega":
        table, key = ("fx", "currency") if kind.startswith("fx") else ("equities", "name")
        return moved(table, word, lambda t: t[key] == target, True)
    settings = book["settings"]
    own = settings.get("rates", {}).get(target, settings)
    scaled = own | {"volatility": own["volatility"] * (1 + sign / 100)}
    return book | {
        "settings": scaled if own is settings else settings | {"rates": settings["rates"] | {target: scaled}}
    }


@pytest.mark.parametrize(
    ("book", "options"),
    [
        (quoted_book(), {}),
        (book_of("ore_netted_book"), {"method": "strip"}),
        (book_of("ore_multi_currency", grid="3x1Y"), {}),
        (book_of("ore_options", paths=128, grid="4x1Y"), {}),
        (book_of("wrong_way", paths=128, grid="3x1Y"), {}),
    ],
    ids=["quotes", "strip", "currencies", "options", "wrong_way"],
)
def test_the_largest_of_each_kind_agree_with_central_bumps(book, options, client, tmp_path):
    run(book, tmp_path, sensitivities=True, client=client, **options)
    sets, total = (pd.read_csv(tmp_path / f"sensitivities{level}.csv") for level in ("", "_portfolio"))
    factor = ["risk_type", "target", "instrument"]
    total, sets = (
        total.set_index(factor)["cva_change"],
        sets.pivot(index=factor, columns="netting_set", values="cva_change"),
    )
    np.testing.assert_allclose(sets.sum(axis=1)[total.index], total, atol=1e-9)
    assert {"rate_delta", "credit_delta", "rate_vega"} <= set(total.index.get_level_values(0))
    for key in (
        total.abs().sort_values(ascending=False).groupby("risk_type").head(2 if "quotes" in book else 1).index
    ):
        down, up = (
            run(bumped(book, *key, sign), client=client, **options).cva[0].to_series() for sign in (-1, 1)
        )
        expected = (up - down) / 2
        found = sets.loc[key].reindex(expected.index).fillna(0)
        np.testing.assert_allclose(found, expected, rtol=0.01, atol=1e-4 * expected.abs().max(), err_msg=key)


def test_the_hedges_offset_a_move_in_spreads_when_quantlib_prices_them(client):
    book = book_of("ore_single_swap_cds", grid="40x3M")
    book["curves"] = book["curves"].assign(zero_rate=0.02)
    found = run(book, sensitivities=True, client=client)
    hedges = found.hedge_notional[found.risk_type == "credit_delta"]
    credit = book["credit"][book["credit"]["counterparty"] == hedges.risk_target[0].item()]
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(book["settings"]["as_of"])
    rates, recovery = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, ql.Actual365Fixed())),
        credit["recovery"].iloc[0],
    )

    def protection(spreads):
        terms = (ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360())
        helpers = [
            ql.SpreadCdsHelper(spread, ql.Period(tenor), 1, *terms, recovery, rates)
            for tenor, spread in zip(credit["tenor"], spreads, strict=True)
        ]
        curve = ql.DefaultProbabilityTermStructureHandle(
            ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        )
        engine = ql.MidPointCdsEngine(curve, recovery, rates)
        return [
            ql.MakeCreditDefaultSwap(
                ql.Period(tenor),
                spread,
                nominal=1,
                pricingEngine=engine,
                dateGenerationRule=terms[3],
            ).NPV()
            for tenor, spread in zip(credit["tenor"], credit["cds_spread"], strict=True)
        ]

    move = np.random.default_rng(1).uniform(1e-4, 3e-4, len(credit))
    wider = book["credit"].copy()
    wider.loc[credit.index, "cds_spread"] += move
    loss = (run(book | {"credit": wider}, client=client).portfolio_cva - found.portfolio_cva).item()
    gain = (
        np.subtract(protection(credit["cds_spread"] + move), protection(credit["cds_spread"])) @ hedges.values
    )
    assert gain == pytest.approx(loss, rel=0.01)


def test_a_quote_that_cannot_fall_is_bumped_one_way(client):
    book = book_of("ore_single_swap_cds", paths=32)
    book["credit"] = book["credit"].assign(cds_spread=0.00005)
    found = run(book, sensitivities=True, client=client)
    longest = found.portfolio_cva_sensitivity[-1]
    up = run(
        bumped(book, "credit_delta", longest.risk_target.item(), longest.risk_instrument.item(), 1),
        client=client,
    )
    assert longest.item() == pytest.approx((up.portfolio_cva - found.portfolio_cva).item())


def test_they_are_kept_when_scenarios_are_added(client, tmp_path):
    book = book_of("ore_csa", paths=32, grid="1x1Y")
    book["netting_sets"] = pd.concat(
        [book["netting_sets"], pd.DataFrame([{"netting_set": "idle", "counterparty": "CP_A"}])]
    )
    first = run(book, tmp_path, sensitivities=True, client=client).load()
    assert not first.cva_sensitivity[first.sensitivity_netting_set == "idle"].any()
    run(book, tmp_path, sensitivities=True, scenarios={"axes": {"credit_bp": [10]}}, client=client)
    assert "revaluation" not in open_run(tmp_path).attrs["tasks"]["computed"]
    assert open_run(tmp_path).cva_sensitivity.equals(first.cva_sensitivity)
