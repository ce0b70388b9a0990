"""Runs with capital: the feed's arithmetic, and its figures beside ones that are worked out apart."""

import io
import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from support.books import command, frames
from support.processes import stored_bytes

from xvagrid.core.regulatory.imm import internal_model
from xvagrid.pipeline import InputError, open_run, run
from xvagrid.pipeline.example import write_example

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STRESS = {"scenario": [{"name": "crisis", "volatility_scale": 1.5}]}


def book_of(case="ore_netted_book", **settings):
    book = frames(case, **{"paths": 128, "grid": "20x1Y"} | settings)
    names = book["netting_sets"]["counterparty"].unique()
    terms = {"sector": "financials", "credit_quality": "IG", "legal_group": names}
    return book | {
        "counterparties": pd.DataFrame(
            {"counterparty": names, "risk_weight": [1.0, 0.5][: len(names)]} | terms
        )
    }


def feed(folder, table, scenario="base"):
    rows = pd.read_csv(folder / "regulatory" / f"{table}.csv")
    return rows[rows["scenario"] == scenario] if "scenario" in rows else rows


@pytest.fixture(scope="module")
def example(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("capital")
    write_example(folder / "book", trades=24, counterparties=3, seed=1)
    settings = folder / "book" / "book.toml"
    settings.write_text('grid = "6x1Y"\n' + re.sub(r"(?m)^grid .*", "", settings.read_text()))
    run(folder / "book", folder / "run", paths=16, capital=True, client=client)
    return folder / "run"


@pytest.fixture(scope="module")
def stressed(tmp_path_factory, client):
    out = tmp_path_factory.mktemp("stressed")
    run(
        book_of(ead_method="imm"),
        out,
        capital=True,
        scenarios=STRESS,
        stress_scenario="crisis",
        client=client,
    )
    return out


def test_each_total_reconciles_to_the_level_below(example):
    names = ("trades", "hedging_sets", "netting_sets", "counterparties", "sa_cva_classes")
    trades, hedging, sets, parties, classes = (feed(example, name) for name in names)
    total, close = feed(example, "totals").iloc[0], np.testing.assert_allclose

    def summed(rows, keys, column, above):
        found = rows.groupby(keys)[column].sum().reindex(above.set_index(keys).index, fill_value=0)
        close(found, above[column], 1e-10, 1e-6, err_msg=column)

    summed(
        trades, ["netting_set", "asset_class", "hedging_set"], "addon", hedging.dropna(subset="hedging_set")
    )
    summed(hedging, "netting_set", "addon", sets)
    summed(trades, "netting_set", "value", sets)
    close(sets["saccr_ead"], 1.4 * (sets["rc"] + sets["multiplier"] * sets["addon"]))
    close(sets["value"], pd.read_csv(example / "xva.csv")["npv"])
    for column in ("saccr_ead", "imm_ead", "ead", "rwa", "regulatory_cva", "scva"):
        summed(sets, "counterparty", column, parties)
        close(parties[column].sum(), total["ba_cva_systematic" if column == "scva" else column])
    close(parties["rwa"], parties["ead"] * parties["risk_weight"])
    close(
        total["ba_cva_capital_reduced"],
        0.65 * math.sqrt(parties["scva"].sum() ** 2 / 4 + 0.75 * (parties["scva"] ** 2).sum()),
    )
    close(classes["capital"].sum(), total["sa_cva_capital"])
    ccr1, cva3 = feed(example, "ccr1").set_index("row"), feed(example, "cva3")["a_rwa"]
    close(ccr1.loc[["1", "6"], ["g_exposure_value", "h_rwea"]], [[total["ead"], total["rwa"]]] * 2)
    close([cva3[:-1].sum(), cva3.iloc[-1]], 12.5 * total["sa_cva_capital"])
    close(feed(example, "cva1")["b_rwa"].iloc[-1], 12.5 * total["ba_cva_capital_reduced"])
    close(feed(example, "cva2")["a_amount"].iloc[-1], 12.5 * total["ba_cva_capital_full"])


def test_the_three_formats_agree_and_name_their_run(example):
    folder, manual = example / "regulatory", (Path(__file__).parents[3] / "docs" / "capital.md").read_text()
    sheets, about = (
        pd.read_excel(folder / "capital.xlsx", None, engine="openpyxl"),
        json.loads((folder / "feed.json").read_text()),
    )
    assert about["inputs"] == open_run(example).attrs["input_hashes"]
    assert about["run_id"] in sheets["run"]["value"].tolist()
    for file in folder.glob("*.csv"):
        text, typed = (
            pd.read_csv(file, dtype={"run_id": str}),
            pyarrow.parquet.read_table(file.with_suffix(".parquet")),
        )
        assert json.loads(typed.schema.metadata[b"xvagrid"]) == about
        assert (list(text), set(text["run_id"])) == (typed.column_names, {about["run_id"]})
        figures = list(typed.to_pandas().select_dtypes(float))
        np.testing.assert_allclose(text[figures], typed.to_pandas()[figures], 1e-12)
        if file.stem != "imm_exposure":
            np.testing.assert_allclose(sheets[file.stem][figures].astype(float), text[figures], 1e-12)
        assert file.stem == "crif" or not [column for column in text if f"`{column}`" not in manual]
    assert "Regulatory capital" in (example / "report.html").read_text()


def test_the_sensitivity_file_reads_back_to_the_same_capital(example):
    done = command("sa-cva", example / "regulatory" / "crif.csv", "--currency", "EUR")
    found = pd.read_csv(io.StringIO(done.stdout))["capital"].iloc[-1]
    assert found == pytest.approx(feed(example, "totals")["sa_cva_capital"].item())
    assert "not known" not in done.stderr


def test_a_hedge_is_as_sensitive_as_its_annuity(example):
    rows, hedge = feed(example, "crif"), feed(example, "hedges").iloc[0]
    survival = pd.read_csv(example / "survival.csv").query("counterparty == @hedge.reference")
    discount = pd.read_csv(example / "discount.csv").query("curve == 'EUR-ESTR'")["discount_factor"]
    years = (pd.to_datetime(survival["date"]) - pd.to_datetime(survival["date"].iloc[0])).dt.days / 365
    times = np.linspace(0, hedge["maturity"], 200)
    annuity = (
        np.trapezoid(np.interp(times, years, survival["survival"].to_numpy() * discount.to_numpy()), times)
        * 365
        / 360
    )
    found = rows[rows["Trade ID"] == hedge["hedge_id"]].set_index("Label1")["Amount"]
    assert found["5Y"] == pytest.approx(hedge["notional"] * annuity, rel=0.01)
    assert found.drop("5Y").abs().max() < 1e-3 * found["5Y"]


def test_effective_exposure_of_a_worked_profile():
    years, ee = (
        np.array([0, 0.25, 0.5, 1, 3]),
        np.array([[10, 30, 20, 40, 50], [8, 12, 0, 0, 0], [0, 0, 0, 0, 5.0]]),
    )
    found = internal_model(ee, years, np.array([1, 1, 1, 0.9, 0.8]), np.array([3, 0.4, 3]), 1.0)
    np.testing.assert_allclose(found.effective_epe, [30 / 4 + 30 / 4 + 40 / 2, 12, 0])
    np.testing.assert_allclose(found.epe, [30 / 4 + 20 / 4 + 40 / 2, 12 * 0.25 / 0.4, 0])
    np.testing.assert_allclose(found.maturity, [1 + 50 * 2 * 0.8 / (15 + 20 * 0.9), 1, np.nan])


def test_internal_model_ead_follows_from_the_profile_and_the_stress_binds_in_total(stressed):
    found = open_run(stressed)
    days = (found.date - found.date[0]).dt.days.values
    assert 365 in days and np.diff(days[days <= 365]).max() <= 31
    effective = np.maximum.accumulate(found.ee.values, axis=-1)
    ead = 1.4 * (effective[..., 1:] * np.diff(days))[..., days[1:] <= 365].sum(axis=-1) / 365
    sets, total = feed(stressed, "netting_sets"), feed(stressed, "totals").iloc[0]
    np.testing.assert_allclose(sets[["imm_ead", "stressed_imm_ead", "ead"]].T, ead[[0, 1, 1]], 1e-6)
    assert (total["stress_binds"], total["rwa"]) == (True, pytest.approx(ead[1] @ [1, 0.5]))
    np.testing.assert_allclose(sets["scva"], 0.05 / 1.4 * sets["stressed_imm_maturity"] * sets["ead"])
    assert feed(stressed, "ccr1").set_index("row").loc["2", "c_eepe"] == pytest.approx(ead[1].sum() / 1.4)


def test_a_scenarios_capital_is_that_of_a_fresh_run(stressed, client):
    book = book_of(ead_method="imm")
    book["settings"]["volatility"] *= 1.5
    fresh, found = (
        run(book, capital=True, client=client).isel(scenario=0),
        open_run(stressed).sel(scenario="crisis"),
    )
    for name in ("ead", "rwa", "saccr_ead", "ba_cva_capital_full", "sa_cva_capital"):
        np.testing.assert_allclose(
            found[f"portfolio_capital_{name}"], fresh[f"portfolio_capital_{name}"], 1e-9
        )


def test_capital_is_kept_when_scenarios_are_added(client, tmp_path):
    more = {"scenario": [{"name": "wider", "credit_bp": 50}, *STRESS["scenario"]]}
    for out, scenarios in (("grown", STRESS), ("grown", more), ("fresh", more)):
        options = {"scenarios": scenarios, "stress_scenario": "crisis", "paths": 16}
        run(book_of("ore_single_swap"), tmp_path / out, capital=True, client=client, **options)
    assert open_run(tmp_path / "grown").attrs["tasks"]["scenarios_reused"] == 2
    assert stored_bytes(tmp_path / "grown") == stored_bytes(tmp_path / "fresh")


def test_regulatory_figures_have_the_margin_period_floor(client):
    short, long = book_of("ore_csa", paths=64, grid="5x1Y"), book_of("ore_csa", paths=64, grid="5x1Y")
    short["netting_sets"]["mpor_days"], long["netting_sets"]["mpor_days"] = 2, 14
    short, long = (run(book, capital=True, client=client) for book in (short, long))
    assert short.portfolio_cva < long.portfolio_cva
    np.testing.assert_allclose(short.capital_regulatory_cva, long.cva)
    np.testing.assert_allclose(short.capital_ee, long.ee, atol=1e-6)
    np.testing.assert_allclose(short.capital_crif_amount, long.capital_crif_amount)


def test_sensitivities_at_the_regulatory_tenors_agree_with_bumped_runs(client):
    book = book_of("ore_single_swap_cds", paths=512, grid="40x3M")
    years = np.arange(1, 31)
    nodes = pd.DataFrame({"tenor": [f"{y}Y" for y in years], "zero_rate": 0.025})
    book["curves"] = book["curves"][["curve"]].drop_duplicates().merge(nodes, "cross")
    spreads = pd.DataFrame(
        {"tenor": ["6M", "1Y", "3Y", "5Y", "10Y", "20Y"], "cds_spread": 0.01, "recovery": 0.4}
    )
    book["credit"] = book["credit"][["counterparty"]].drop_duplicates().merge(spreads, "cross")
    base = run(book, capital=True, client=client).isel(scenario=0)
    rows = base[["capital_crif_amount", "capital_crif_risk_type", "capital_crif_label1"]].to_dataframe()
    found = rows.groupby(["capital_crif_risk_type", "capital_crif_label1"])["capital_crif_amount"].sum()

    def change(**tables):
        return (
            run(book | tables, capital=True, client=client).portfolio_cva.item() - base.portfolio_cva.item()
        )

    tent = 1e-4 * np.tile(np.interp(years, [5, 10, 30], [0, 1, 0]), 2)
    rates = change(curves=book["curves"].assign(zero_rate=0.025 + tent))
    credit = change(credit=book["credit"].assign(cds_spread=0.01 + 1e-4 * (book["credit"]["tenor"] == "5Y")))
    vega = change(settings=book["settings"] | {"volatility": book["settings"]["volatility"] * 1.01})
    assert found["GIRR_DELTA", "10Y"] == pytest.approx(rates / 1e-4, rel=0.01)
    assert found["CSR_CPY_DELTA", "5Y"] == pytest.approx(credit / 1e-4, rel=0.01)
    assert found["GIRR_VEGA", "IR"] == pytest.approx(vega / 0.01)


def test_more_collateral_never_raises_ead(client):
    book, found = book_of("ore_single_swap", paths=32, grid="2x1Y"), []
    for margin in (0, 1e5, 1e6):
        sets = book["netting_sets"].assign(initial_margin_held=margin)
        results = run(book | {"netting_sets": sets}, capital=True, client=client)
        found.append([results.portfolio_capital_saccr_ead.item(), results.portfolio_capital_imm_ead.item()])
    assert (np.diff(found, axis=0) < 0).all()


def test_an_incomplete_run_has_no_feed(client, tmp_path):
    scenarios = {"scenario": [{"name": "wild", "recovery": 0.999}]}
    book = book_of("ore_single_swap_cds", paths=16)
    run(book, tmp_path, capital=True, scenarios=scenarios, keep_going=True, client=client)
    assert (tmp_path / "xva.csv").exists() and not (tmp_path / "regulatory").exists()
    with pytest.raises(InputError, match="in the scenario 'wild'"):
        run(book, capital=True, scenarios=scenarios, stress_scenario="wild", keep_going=True, client=client)


def test_what_is_missing_is_named_before_anything_runs(client):
    book = book_of()
    with pytest.raises(InputError, match="'CP_B' has no risk_weight"):
        run(book | {"counterparties": book["counterparties"].assign(risk_weight=[1, None])}, capital=True)
    with pytest.raises(InputError, match=r"no stress scenario is named 'crisi'\. Use one of 'crisis'"):
        run(book, capital=True, scenarios=STRESS, stress_scenario="crisi")
    with pytest.raises(InputError, match="only capital uses it"):
        run(book, scenarios=STRESS, stress_scenario="crisis")


def test_a_longer_margin_period_never_hides_a_short_trade(client):
    book, found = book_of("ore_multi_currency", paths=64, grid="2x1Y"), []
    forward = book["trades"][book["trades"]["type"] == "fx_forward"].head(1).assign(maturity="2026-08-14")
    for terms in ({}, {"illiquid": "yes", "disputes": 3}):
        sets = book["netting_sets"].assign(threshold=0, mpor_days=14, **terms)
        results = run(book | {"trades": forward, "netting_sets": sets}, capital=True, client=client)
        found.append(results.portfolio_capital_imm_ead.item())
    assert 0 < found[0] < found[1]


def test_only_base_is_held_to_the_stress_scenario(client):
    scenarios = {"scenario": [*STRESS["scenario"], {"name": "safe", "initial_margin_held": 1e9}]}
    book = book_of("ore_single_swap", ead_method="imm", paths=16)
    found = run(book, capital=True, scenarios=scenarios, stress_scenario="crisis", client=client)
    assert found.portfolio_capital_stress_binds.values.tolist() == [True, False, False]
    assert found.portfolio_capital_ead.sel(scenario="safe") == 0
    assert any("steps of 366 days" in warning for warning in found.attrs["warnings"])


@pytest.mark.parametrize("wrong", [{"qualifier": "cp_a"}, {"bucket": "3"}, {"credit_quality": "HY"}])
def test_a_hedge_must_name_and_class_its_counterparty_as_the_book_does(wrong):
    row = {"risk_type": "CSR_CPY_DELTA", "qualifier": "CP_A", "bucket": "2", "label1": "5Y", "amount": 1e6}
    rows = pd.DataFrame([row | {"credit_quality": "IG", "ultimate_parent": "CP_A"} | wrong])
    with pytest.raises(InputError, match=f"column {next(iter(wrong))}"):
        run(book_of() | {"hedge_sensitivities": rows}, capital=True)
