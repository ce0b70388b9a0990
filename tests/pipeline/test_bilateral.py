"""First-to-default weighting, close-out conventions and funding."""

import numpy as np
import pandas as pd
import pytest
from support.books import frames

from xvagrid.pipeline import run
from xvagrid.pipeline.price import price_instruments

pytestmark = pytest.mark.filterwarnings("ignore:The grid ends", "ignore:.*not used")
MORINI = {"risk_free": 359.48, "substitution": 316.64}


def loan(direction="receiver", grid="364x5D,1x4D", **settings):
    """1,000 in five years, from a borrower with an intensity of 20% to a lender with one of 4%."""
    book = frames("ore_single_swap", grid=grid, paths=2, volatility=0.0, **settings)
    book["curves"]["zero_rate"] = 0.03
    book["trades"] = pd.DataFrame(
        [("A", "fee", "NS_A", "EUR", 1000, direction, "2031-06-29")],
        columns=["trade_id", "type", "netting_set", "currency", "notional", "direction", "maturity"],
    )
    book["credit"] = pd.DataFrame(
        {"counterparty": ["CP_A", "BANK"], "tenor": "5Y", "hazard_rate": [0.2, 0.04], "recovery": 0.0}
    )
    del book["fixings"]
    return book


@pytest.mark.parametrize("close_out", MORINI)
def test_morinis_loan(close_out, client, tmp_path):
    (tmp_path / "loan.toml").write_text(
        '[[instrument]]\nid = "a"\nkind = "risky_loan"\nnotional = 1000\nmaturity = 5\nrate = 0.03\n'
        f'close_out = "{close_out}"\n'
        "borrower = { hazard_rate = 0.2, recovery = 0 }\nlender = { hazard_rate = 0.04, recovery = 0 }\n"
    )
    assert price_instruments(tmp_path / "loan.toml")["a"]["risky_npv"] == pytest.approx(
        MORINI[close_out], abs=0.005
    )
    results = run(loan(grid=None, first_to_default=True, close_out=close_out), paths=1024, client=client)
    value = results.npv - results.cva_bilateral + results.dva_bilateral
    assert value.item() == pytest.approx(MORINI[close_out], abs=0.03)


@pytest.mark.parametrize("close_out", MORINI)
def test_swapping_the_parties_swaps_cva_and_dva(close_out, client):
    book = frames(
        "ore_single_swap",
        grid="10x1Y",
        paths=256,
        first_to_default=True,
        default_correlation=0.6,
        close_out=close_out,
    )
    ours = run(book, client=client)
    book["trades"]["direction"] = book["trades"]["direction"].map({"payer": "receiver", "receiver": "payer"})
    book["netting_sets"]["counterparty"], book["settings"]["own_name"] = "BANK", "CP_A"
    theirs = run(book, client=client)
    for kind in ("", "_bilateral"):
        assert ours[f"cva{kind}"].item() == pytest.approx(theirs[f"dva{kind}"].item(), rel=1e-9)
        assert ours[f"dva{kind}"].item() == pytest.approx(theirs[f"cva{kind}"].item(), rel=1e-9)
    assert 0 < ours.dva_bilateral < ours.dva


@pytest.mark.parametrize("method", ["simulation", "strip"])
def test_funding_is_a_cost_of_assets_and_a_benefit_of_liabilities(method, client):
    terms = {"borrowing_spread": 0.05, "lending_spread": 0.045, "first_to_default": True}
    asset, liability = (
        run(loan(side, "96x19D", **terms), method=method, client=client) for side in ("receiver", "payer")
    )
    annuity = 1000 * np.exp(-0.15) * -np.expm1(-0.24 * 1824 / 365) / 0.24
    assert (asset.fca.item(), asset.fba.item()) == pytest.approx((0.05 * annuity, 0), rel=1e-4)
    assert (liability.fca.item(), liability.fba.item()) == pytest.approx((0, 0.045 * annuity), rel=1e-4)
    # Our own credit spread is 4%, and the liquidity basis is the rest.
    assert asset.fca_basis.item() == pytest.approx(0.01 * annuity, rel=1e-4)
    assert (liability.fba_basis + liability.dva_bilateral).item() == pytest.approx(liability.fba.item())


def test_variation_margin_funds_a_set_and_initial_margin_does_not(client):
    book = loan(grid="5x1Y", borrowing_spread=0.05)
    plain = run(book, client=client).fca.item()
    for terms, expected in [({"initial_margin_held": 500}, plain), ({"threshold": 0, "mpor_days": 14}, 0)]:
        secured = book | {"netting_sets": book["netting_sets"].assign(**terms)}
        assert run(secured, client=client).fca.item() == pytest.approx(expected, abs=1e-9)
