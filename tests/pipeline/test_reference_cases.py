import numpy as np
import pytest
from support.books import frames, reference

from xvagrid.pipeline import run


def on_grid(case, client, **settings):
    """These references are sums over the book's grid."""
    return run(frames(case, integration="grid", **settings), client=client).squeeze("scenario")


@pytest.mark.parametrize("case", ["ore_single_swap", "ore_netted_book", "ore_csa"])
def test_matches_the_exact_simulation(case, client):
    exact, results = reference(case), on_grid(case, client, paths=16_384)
    for trade, npv in exact["npv"].items():
        assert results.trade_npv.sel(trade_id=trade) == pytest.approx(npv, abs=0.05)
    for name, expected in exact["netting_sets"].items():
        ours = results.sel(netting_set=name).isel(date=slice(1, None))
        for figure in ("cva", "dva"):
            assert (
                abs(ours[figure] - expected[figure])
                <= 0.005 * expected[figure] + 3 * expected[f"{figure}_error"]
            )
        for figure in ("epe_discounted", "ene_discounted"):
            np.testing.assert_allclose(
                ours[figure], expected[figure], atol=0.01 * max(expected[figure]), rtol=0
            )
        np.testing.assert_allclose(ours.pfe, expected["pfe95"], atol=0.02 * max(expected["pfe95"]), rtol=0)


def test_cds_quotes_give_ores_survival_and_cva(client):
    ore = reference("ore_single_swap_cds", "expected")
    results = on_grid("ore_single_swap_cds", client)
    for name, survival in ore["survival"].items():
        np.testing.assert_allclose(
            results.survival.sel(name=name)[-len(survival) :], survival, atol=2e-4, rtol=0
        )
    assert results.cva.item() == pytest.approx(ore["netting_sets"]["NS_A"]["cva"], rel=0.01)
    assert np.abs(results.residual).max() < 1e-12


def test_a_lone_trades_strip_is_its_sets_cva(client):
    exact = reference("ore_single_swap")["netting_sets"]["NS_A"]
    results = on_grid("ore_single_swap", client, paths=64)
    assert abs(results.cva_standalone.item() - exact["cva"]) < 3 * exact["cva_error"]


@pytest.mark.filterwarnings("ignore:The grid ends")
def test_error_bars_cover_the_exact_value(client):
    book = frames("ore_single_swap", grid="5x1Y")
    runs = [run(book, paths=512, seed=seed, client=client) for seed in range(40)]
    scores = np.array([((r.cva - r.cva_standalone.item()) / r.cva_error).item() for r in runs])
    assert np.mean(np.abs(scores) < 1.96) >= 0.85
    assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.4


@pytest.mark.parametrize("case", ["ore_multi_currency", "ore_options"])
def test_currencies_and_options_match_ore(case, client):
    ore, results = reference(case, "expected"), on_grid(case, client, paths=16_384)
    allowed = ore["tolerance"]
    for trade, npv in ore["npv"].items():
        assert results.trade_npv.sel(trade_id=trade) == pytest.approx(npv, rel=allowed["npv"][trade])
    for name, expected in ore["netting_sets"].items():
        ours = results.sel(netting_set=name)
        for key, figure in {
            "cva": "cva",
            "dva": "dva",
            "epe": "epe_discounted",
            "ene": "ene_discounted",
        }.items():
            if allowed[key][name] is None:
                assert (ours[figure] == 0).all()
            else:
                gap = np.abs(ours[figure].values - expected[figure]) - 3 * ours[f"{figure}_error"].values
                assert gap.max() <= allowed[key][name] * np.max(expected[figure]), (name, figure)
    allocated = results.cva_allocated.groupby("netting_set_of").sum().rename(netting_set_of="netting_set")
    np.testing.assert_allclose(allocated.sel(netting_set=results.netting_set), results.cva, rtol=1e-9)
