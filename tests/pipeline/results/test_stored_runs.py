"""tests/runs has a run in each format that a release has stored. Those files never change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.books import command, frames
from support.reports import Page

from xvagrid.pipeline import InputError, open_run, run, what_if
from xvagrid.pipeline.results.manifest import FORMAT_VERSION

RUNS = Path(__file__).parents[2] / "runs"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_run_opens_whole(version):
    folder = RUNS / f"format_{version}"
    results = open_run(folder).load().squeeze("scenario")
    assert results.attrs["format_version"] == version
    stored = {array.name for group in folder.glob("*.zarr") for array in group.iterdir() if array.is_dir()}
    assert stored <= set(results.variables)
    for table, column, variable in [
        ("xva", "cva", "cva"),
        ("xva_portfolio", "dva_error", "portfolio_dva_error"),
        ("exposure", "pfe", "pfe"),
        ("trades", "cva_allocated", "cva_allocated"),
        ("survival", "survival", "survival"),
    ]:
        np.testing.assert_allclose(
            results[variable].values.ravel(), pd.read_csv(folder / f"{table}.csv")[column]
        )
    np.testing.assert_allclose(results.value[:, 0].mean("path"), results.npv, rtol=1e-6)
    np.testing.assert_allclose(results.trade_value[:, 0].mean("path"), results.trade_npv, rtol=1e-6)
    np.testing.assert_array_equal(xr.open_zarr(folder / "cube.zarr").discount[0], results.discount)


def test_a_later_format_is_refused(tmp_path):
    folder = shutil.copytree(RUNS / "format_1", tmp_path / "run")
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match="newer"):
        open_run(folder)


def test_a_stored_run_with_scenarios_sensitivities_and_capital_opens_whole():
    folder = RUNS / "format_1_studies"
    results = open_run(folder).load()
    stored = {array.name for group in folder.glob("*.zarr") for array in group.iterdir() if array.is_dir()}
    assert stored <= set(results.variables)
    for table, column, variable in [
        ("xva", "cva_change", "cva_change"),
        ("sensitivities_portfolio", "hedge_notional", "hedge_notional"),
        ("regulatory/totals", "sa_cva_capital", "portfolio_capital_sa_cva_capital"),
    ]:
        np.testing.assert_allclose(
            results[variable].values.ravel(), pd.read_csv(folder / f"{table}.csv")[column]
        )
    assert open_run(folder, unstack=True).cva.dims == ("credit_bp", "netting_set")
    unwound = what_if(folder, pd.DataFrame({"trade_id": results.trade_id.values, "action": "unwind"}))
    np.testing.assert_allclose(unwound.cva_change, -results.cva[0])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_that_states_no_integration_summed_over_its_grid(tmp_path):
    folder = shutil.copytree(RUNS / "format_1_studies", tmp_path / "run")
    results = open_run(folder)
    assert "integration" not in results.attrs["settings"] and "peak_pfe" not in results
    base = results.isel(scenario=0)
    unwound = what_if(folder, pd.DataFrame({"trade_id": results.trade_id.values, "action": "unwind"}))
    for figure in ("cva", "dva", "epe_discounted"):
        np.testing.assert_allclose(unwound[f"{figure}_before"], base[figure], rtol=1e-6)
    np.testing.assert_allclose(unwound.cva_change_error, base.cva_error, rtol=1e-4)

    assert command("report", folder).returncode == 0
    page = Page((folder / "report.html").read_bytes())
    assert {"Setting": "integration", "Value": "grid"} in page.tables["Provenance", "Settings"]
    profile = base.portfolio_pfe.to_series()
    assert page.tiles["Totals", "Peak PFE 95%"] == [f"{profile.max():,.0f}", f"on {profile.idxmax():%F}"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("given", "used"), [(None, "continuous"), ("Grid", "grid")])
def test_a_new_run_states_its_integration(tmp_path, client, given, used):
    book = frames("ore_single_swap", paths=64, grid="10x1Y", integration=given)
    results = run(book, tmp_path, client=client)
    stored_book = json.loads((tmp_path / "book" / "book.json").read_text())
    assert results.attrs["settings"]["integration"] == stored_book["settings"]["integration"] == used
    unwound = what_if(tmp_path, book["trades"][["trade_id"]].assign(action="unwind"))
    np.testing.assert_allclose(unwound.cva_before, results.cva[0], rtol=1e-6)
