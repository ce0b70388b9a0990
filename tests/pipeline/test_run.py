import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.books import CASES, frames

from xvagrid.pipeline import InputError, check, open_run, run
from xvagrid.pipeline.example import write_example
from xvagrid.pipeline.graph import plan

PATHS = 1100  # a whole block and a part of one


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed") / "book"
    write_example(folder, trades=60, counterparties=6, seed=2)
    return folder


@pytest.fixture
def book(folder):
    return frames(folder, paths=PATHS, grid="52x1Y")


@pytest.fixture(scope="module")
def stored(folder, client):
    out = folder.with_name("run")
    run(frames(folder, paths=PATHS, grid="52x1Y"), out, cube="trades", client=client)
    return out


@pytest.fixture(scope="module")
def results(stored):
    return open_run(stored)


def figures(results):
    return results.drop_vars(["value", "discount", "trade_value", "path"], errors="ignore")


def test_the_book_has_what_these_tests_need(book):
    sets = book["netting_sets"]
    assert sets["counterparty"].duplicated().any()
    assert 0 < sets["mpor_days"].notna().sum() < len(sets)


def test_every_level_sums_to_the_next(results):
    for by_trade, by_set in [("cva_allocated", "cva"), ("trade_npv", "npv"), ("trade_value", "value")]:
        summed = results[by_trade].astype(float).groupby("netting_set_of").sum()
        expected = results[by_set].sel(netting_set=summed.netting_set_of.values)
        scale = 1e-6 if by_set == "value" else 1e-10  # the cube is in single precision
        np.testing.assert_allclose(summed, expected, rtol=0, atol=scale * float(np.abs(expected).max()))
    for figure in ("npv", "cva", "dva", "ee", "epe_discounted", "ene_discounted"):
        by_name = results[figure].groupby("counterparty_of").sum()
        np.testing.assert_allclose(by_name, results[f"counterparty_{figure}"], rtol=1e-12)
        np.testing.assert_allclose(
            results[figure].sum("netting_set"), results[f"portfolio_{figure}"], rtol=1e-12
        )


@pytest.mark.parametrize("integration", ["grid", "continuous"])
def test_profiles_are_statistics_of_all_the_cubes_paths(integration, book, client, tmp_path):
    book["netting_sets"] = book["netting_sets"][["netting_set", "counterparty"]]
    book["settings"] |= {"pfe_quantile": 0.975, "integration": integration}
    results = run(book, tmp_path, client=client)
    cube = xr.open_zarr(tmp_path / "cube.zarr", consolidated=False).load()
    assert cube.value.dims == ("scenario", "netting_set", "date", "path")
    assert cube.discount.dims == ("scenario", "date", "path")
    positive = cube.value.astype(float).clip(min=0)
    expected = {
        "ee": positive.mean("path"),
        "epe_discounted": (positive * cube.discount).mean("path"),
        "ene_discounted": ((positive - cube.value) * cube.discount).mean("path"),
        "pfe": positive.quantile(0.975, "path"),
        "counterparty_pfe": positive.groupby(results.counterparty_of).sum().quantile(0.975, "path"),
        "portfolio_pfe": positive.sum("netting_set").quantile(0.975, "path"),
    }
    for name, figure in expected.items():
        if integration == "continuous" and "pfe" not in name:
            # Paths are weighted, which moves a mean by less than the plain one's error.
            error = (abs(cube.value) * cube.discount.clip(min=1)).std("path") / PATHS**0.5
            assert (abs(results[name] - figure) <= 3 * error + 1e-6 * figure).all(), name
            continue
        np.testing.assert_allclose(results[name], figure, rtol=1e-6, err_msg=name)


def test_the_order_of_rows_changes_nothing(book, results, client):
    tables = {
        name: table.sample(frac=1, random_state=1) for name, table in book.items() if name != "settings"
    }
    shuffled = run(book | tables, client=client)
    assert shuffled.trade_id.values.tolist() == tables["trades"]["trade_id"].tolist()
    xr.testing.assert_equal(shuffled.reindex_like(figures(results)), figures(results))


def test_other_netting_sets_change_nothing(book, results, client):
    for name in book["trades"]["netting_set"].unique()[:3]:
        trades = book["trades"][book["trades"]["netting_set"] == name]
        notionals = book["notionals"][book["notionals"]["trade_id"].isin(trades["trade_id"])]
        alone = run(book | {"trades": trades, "notionals": notionals}, client=client)
        together = results.sel(trade_id=alone.trade_id, netting_set=name)
        for figure in ("cva", "dva", "cva_error", "ee", "pfe", "cva_allocated", "cva_standalone"):
            np.testing.assert_allclose(alone.sel(netting_set=name)[figure], together[figure], rtol=1e-6)


def test_the_division_into_tasks_changes_nothing(book, results, client, monkeypatch):
    monkeypatch.setattr(plan, "TRADES_PER_BATCH", 7)
    monkeypatch.setattr(plan, "TRADES_PER_GROUP", 3)  # splits counterparties too
    divided = run(book, client=client)
    # The peak of several groups together is approximate, and has a test of its own.
    joint = [name for name in divided if name.startswith(("counterparty_peak", "portfolio_peak"))]
    xr.testing.assert_allclose(divided.drop_vars(joint), figures(results).drop_vars(joint), 1e-6, 1e-6)
    for name in ("counterparty_peak_pfe_date", "portfolio_peak_pfe_date"):
        xr.testing.assert_equal(divided[name], results[name])


def test_the_joint_peak_of_several_groups_is_within_an_error_of_that_of_one(client, tmp_path, monkeypatch):
    write_example(tmp_path, trades=400, counterparties=20, seed=3)
    book = frames(tmp_path, paths=512, grid="3x1Y")
    book["netting_sets"] = book["netting_sets"].assign(threshold=0, mta=0, mpor_days=14)
    with pytest.warns(UserWarning, match="The grid ends"):
        whole = run(book, client=client)
        monkeypatch.setattr(plan, "TRADES_PER_GROUP", 400)
        divided = run(book, client=client)
    assert whole.portfolio_peak_pfe > 1.1 * whole.portfolio_pfe.max()
    assert abs(divided.portfolio_peak_pfe - whole.portfolio_peak_pfe) < whole.portfolio_peak_pfe_error


def test_tables_hold_the_results(stored, results):
    def table(name):
        return pd.read_csv(stored / f"{name}.csv", parse_dates=False)

    assert table("xva")["cva"].tolist() == results.cva.values[0].tolist()
    assert table("xva")["counterparty"].tolist() == results.counterparty_of.values.tolist()
    assert table("trades")["cva_allocated"].tolist() == results.cva_allocated.values[0].tolist()
    exposure = table("exposure").set_index(["netting_set", "date"])
    point = results.isel(scenario=0, netting_set=2, date=3)
    assert exposure.loc[(point.netting_set.item(), str(point.date.values)[:10]), "pfe"] == point.pfe
    assert table("survival").groupby("counterparty")["survival"].first().eq(1).all()
    assert table("scenarios").to_dict("list") == {"scenario": ["base"]}
    manifest = json.loads((stored / "manifest.json").read_text())
    assert (manifest["status"], manifest["settings"]["paths"]) == ("complete", PATHS)
    assert not (stored / "work").exists()


def test_a_short_grid_says_how_much_it_cuts_off(client):
    whole = run(frames("ore_single_swap", paths=16), client=client).cva_standalone.item()
    with pytest.warns(UserWarning, match=r"1 of 1 trades outlives it, by up to 6\.0 years") as caught:
        short = run(frames("ore_single_swap", paths=256, grid="16x3M"), client=client)
    assert f"left out is {whole - short.cva_standalone.item():,.0f} EUR" in str(caught[0].message)
    assert short.attrs["warnings"] == [str(caught[0].message)]


def test_the_default_grid_covers_the_book(client):
    results = run(frames("ore_netted_book", paths=256, grid=None), client=client)
    assert results.attrs["warnings"] == []
    assert results.portfolio_ee[0, -1] == 0 < (results.portfolio_ee + results.portfolio_ene_discounted)[0, -2]


def test_a_model_too_volatile_for_its_paths_is_flagged(client):
    with pytest.warns(UserWarning, match="discount factors miss"):
        run(frames("ore_netted_book", paths=256, volatility=0.08, mean_reversion=0), client=client)


def test_no_volatility_gives_no_error_and_no_own_name_no_dva(client):
    with pytest.warns(UserWarning, match="BANK"):
        results = run(
            frames("ore_single_swap", paths=40, volatility=0, own_name=None, integration="grid"),
            client=client,
        )
    assert results.cva.item() == pytest.approx(results.cva_standalone.item(), rel=1e-9)
    assert results.cva_error.item() < 1e-9
    assert results.dva.item() == 0


@pytest.mark.filterwarnings("ignore:.*matured")
def test_matured_trades_and_empty_sets_are_reported_as_zero(client):
    book = frames("ore_csa", paths=16)
    book["trades"] = book["trades"].head(1).assign(start="2015-01-05", maturity="2020-01-05")
    results = run(book, client=client)
    assert results.sizes["netting_set"] == 2
    for figure in ("trade_npv", "cva_allocated", "cva_standalone", "cva", "pfe", "portfolio_ee"):
        assert (results[figure] == 0).all()


def test_an_unreachable_cds_quote_is_named_and_nothing_is_written(client, tmp_path):
    book = frames("ore_single_swap_cds")
    book["credit"].loc[2, "cds_spread"] = 0.001
    for attempt in (lambda: check(book), lambda: run(book, tmp_path / "run", client=client)):
        with pytest.raises(InputError, match=r"row 4, column cds_spread: .* CP_A a 5Y .* between 0\.004"):
            attempt()
    assert not (tmp_path / "run").exists()


class TestOut:
    def run(self, out, client, **options):
        return run(CASES / "ore_single_swap", out, client=client, **{"paths": 16} | options)

    def test_a_different_run_is_replaced_only_when_asked(self, tmp_path, client):
        first = self.run(tmp_path, client)
        (tmp_path / "notes.txt").write_text("mine")
        with pytest.raises(InputError, match="differs in seed"):
            self.run(tmp_path, client, seed=5)
        assert open_run(tmp_path).cva == first.cva
        assert self.run(tmp_path, client, seed=5, cube="none", overwrite=True).cva != first.cva
        assert (tmp_path / "notes.txt").exists()
        assert not (tmp_path / "cube.zarr").exists()

    def test_the_same_run_is_not_computed_twice(self, tmp_path, client):
        assert self.run(tmp_path, client).attrs == self.run(tmp_path, client).attrs

    @pytest.mark.parametrize("name", ["trades.csv", "manifest.json"])
    def test_other_files_are_never_replaced(self, tmp_path, client, name):
        (tmp_path / name).write_text("{}")
        for out in (tmp_path, tmp_path / name, tmp_path / name / "below"):
            with pytest.raises(InputError, match="--out"):
                self.run(out, client, overwrite=True)
        assert [file.read_text() for file in tmp_path.iterdir()] == ["{}"]


def test_a_set_that_the_default_grid_hardly_sees_and_an_upside_down_spot_are_flagged():
    book = frames("ore_multi_currency", grid=None)
    book["trades"] = book["trades"].query("trade_id == 'FXF_USD'").assign(maturity="2026-07-06")
    book["fx"].loc[book["fx"]["currency"] == "GBP", "spot"] = 116
    said = " ".join(check(book))
    assert "life of 'NS_A' falls in one grid step" in said
    assert "the spot of GBP is implausible" in said
