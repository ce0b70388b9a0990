"""Books of many products and currencies, as the engine is given them."""

import numpy as np
import pandas as pd
import pytest
from support.products import LINEAR, OPTIONS, product_book
from support.quoted import add_row

from xvagrid.core.instruments.legs import Role
from xvagrid.core.instruments.portfolio import Payoff
from xvagrid.core.market import price_factor, rates_factor
from xvagrid.pipeline.book.reader import read_book
from xvagrid.pipeline.book.strip_checks import strip_problems

EUR, CHF, GBP, JPY, SEK, USD, ACME = range(7)


@pytest.fixture(scope="module")
def book():
    return read_book(product_book())


def only(book, name):
    return book.portfolio.take(np.flatnonzero(book.trades["trade_id"] == name))


def test_assets_and_their_factors(book):
    assert book.warnings == ()
    assert book.assets == ("EUR", "CHF", "GBP", "JPY", "SEK", "USD", "Acme")
    assert (book.prices.spot[ACME], book.prices.quoted_in[ACME]) == (120 * 0.86, USD)
    expected = np.eye(13)
    expected[rates_factor(EUR), rates_factor(USD)], expected[price_factor(GBP), price_factor(ACME)] = (
        0.5,
        -0.2,
    )
    np.testing.assert_array_equal(book.correlation, expected + np.triu(expected, 1).T)
    assert only(book, "equity_forward").notional == pytest.approx(5e4 * 120 * 0.86)
    assert (book.roles["USD"].discount, book.roles["USD"].overnight) == ("USD-BASIS", "USD-SOFR")


def test_options_are_seen_from_the_holder(book):
    swaption, floor = only(book, "swaption"), only(book, "floor")
    assert swaption.legs.notional.tolist() == [-1e7, 1e7]
    assert {*swaption.legs.role, *floor.legs.role} == {Role.UNDERLYING}
    terms = swaption.options
    assert (terms.payoff, terms.position, terms.physical, terms.notice) == (Payoff.BERMUDAN, -1, True, 2)
    assert (floor.legs.notional, floor.legs.rate, floor.options.strike) == (1e7, 0, 0.01)
    for name, exchange in {
        "fx_option": (USD, 1.15e7, GBP, 8e6),
        "equity_option": (ACME, 5e4, USD, 6.5e6),
    }.items():
        terms = only(book, name).options
        assert (terms.asset, terms.amount, terms.other_asset, terms.other_amount) == exchange
    for name, premium in {"cap": (EUR, -5e4), "fx_option": (USD, 1e5)}.items():
        assert (only(book, name).payments.asset, only(book, name).payments.amount) == premium


def test_the_order_of_rows_changes_nothing(book):
    source = product_book()
    source["settings"]["indices"] = dict(reversed(source["settings"]["indices"].items()))
    other = read_book({name: part if name == "settings" else part[::-1] for name, part in source.items()})
    for part in ("indices", "calendars"):
        assert [x.name for x in getattr(other.conventions, part)] == [
            x.name for x in getattr(book.conventions, part)
        ]
    order = np.arange(len(book.trades))
    np.testing.assert_equal(other.portfolio.take(order[::-1]).arrays(), book.portfolio.take(order).arrays())
    np.testing.assert_array_equal(other.correlation, book.correlation)


def test_every_setting_enters_the_hash(book):
    source = product_book()
    source["settings"]["calendars"]["STOCKHOLM"]["holidays"].pop()
    hashes = {read_book(source).hashes["settings"], book.hashes["settings"]}
    source["settings"]["rates"]["USD"]["volatility"] = 0.01
    assert len(hashes | {read_book(source).hashes["settings"]}) == 3


def test_a_reset_leg_is_given_with_its_current_notional():
    trade = LINEAR["xccy_reset"] | {"start": "2024-11-17", "other_notional": 6e6}
    source = product_book({"T": trade})
    add_row(source, "notionals", trade_id="T", date="2025-11-17", notional=5e6)
    book = read_book(source)
    flows = book.portfolio.flows(book.conventions, int(book.grid[0]))
    assert (flows.coupons.notional.tolist(), flows.resets.notional[0]) == ([6e6], 5e6)


def test_collateral_terms_and_trades_outside_any_netting_set():
    source = product_book({"fee": LINEAR["fee"] | {"netting_set": None, "counterparty": "CP"}})
    sets = [
        {"initial_margin_held": 5, "initial_margin_posted": 6},
        {"csa": "receive_only", "threshold": 1, "mta": 2, "opening_balance": 3, "mpor_days": 9}
        | {"mpor_flows": "withheld"},
        {"csa": "post_only", "own_threshold": 4, "own_mta": 5, "independent_amount": -6, "mpor_days": 7},
        {"threshold": 8, "remargin_days": 5},
    ]
    source["netting_sets"] = pd.DataFrame(sets).assign(netting_set=list("ABCD"), counterparty="CP")
    book = read_book(source)
    assert (
        book.netting_sets["netting_set"].tolist()
        == [*"ABCD", *book.trades["netting_set"]]
        == [*"ABCD", "fee"]
    )
    expected = {
        "collateralised": [0, 1, 1, 1, 0],
        "threshold": [0, 1, np.inf, 8, 0],
        "own_threshold": [0, np.inf, 4, 8, 0],
        "mta": [0, 2, 0, 0, 0],
        "own_mta": [0, 2, 5, 0, 0],
        "independent_amount": [0, 0, -6, 0, 0],
        "opening_balance": [np.nan, 3, np.nan, np.nan, np.nan],
        "mpor_days": [0, 9, 7, 0, 0],
        "flows_withheld": [0, 1, 0, 0, 0],
        "margin_held": [5, 0, 0, 0, 0],
        "margin_posted": [6, 0, 0, 0, 0],
        "call_days": [1, 1, 1, 7, 1],
    }
    np.testing.assert_equal(book.agreements.arrays(), expected)
    first, *_, last = strip_problems(book)
    assert "'A' has initial margin" in first.cause
    assert "'fee' holds the fee 'fee', and strips price only linear trades in EUR" in last.cause


@pytest.mark.parametrize(
    ("trade", "said"),
    [
        (LINEAR["short_first"] | {"float_frequency": "3M"}, "not as long as its index's tenor"),
        (LINEAR["fra"] | {"maturity": "2027-11-16"}, "not as long as its index's tenor"),
        (LINEAR["xccy_reset"] | {"maturity": "2029-09-29", "payment_lag": 3}, "two unpaid periods"),
        (LINEAR["xccy"] | {"other_notional": 8.6e6}, "far from the spot"),
        (OPTIONS["fx_option"] | {"other_notional": 1e9}, "far from the spot"),
    ],
)
def test_what_may_not_be_meant_gives_a_warning(trade, said):
    (warning,) = read_book(product_book({"T": trade})).warnings
    assert said in warning
    assert "'T' (row 2)" in warning


def test_a_notional_that_changes_within_one_legs_period_gives_a_warning():
    source = product_book({"amortising": LINEAR["amortising"]})
    source["notionals"].loc[1, "date"] = "2028-09-16"
    (warning,) = read_book(source).warnings
    assert "keeps the old one until its next period" in warning
