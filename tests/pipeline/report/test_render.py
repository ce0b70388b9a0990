"""What the page says, read without a browser. tests/system/test_report.py has the charts."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.reports import HOSTILE, Page, invented, number

from xvagrid.pipeline.report import exposure, render_report
from xvagrid.pipeline.report.tables import amount
from xvagrid.pipeline.summary import print_summary

WORST = "Scenarios", "Worst scenario of each counterparty"
HEDGES = "Sensitivities", "Credit delta, and the CDS notionals that hedge it"


def test_counterparties_and_trades_are_those_of_base_largest_first():
    results, manifest = invented(trades=300)
    page, base = Page(render_report(results, manifest)), results.sel(scenario="base")
    cva = base.counterparty_cva.to_series().sort_values(ascending=False)
    rows = page.tables["Counterparties", "By CVA"]
    assert [(row["Counterparty"], number(row["CVA"])) for row in rows] == list(cva.round().items())
    assert page.tiles["Totals", "CVA"] == [f"{cva.sum():,.0f}", f"± {cva.sum() / 100:,.0f} (1.00%)"]
    rows = page.tables["Trades", "By size of allocated CVA"]
    assert [row["Trade"] for row in rows] == list(abs(base.cva_allocated).to_series().nlargest(200).index)
    assert all(row["Netting set"] == row["Counterparty"] + " ISDA" for row in rows)
    assert "Only the largest 200 of 300 are shown. All are in trades.csv." in page.text
    assert "incomplete" not in page.text


def test_the_stored_peak_is_shown_with_its_date_and_otherwise_the_profiles(capsys):
    results, manifest = invented(counterparties=3)
    manifest["settings"] |= {"capital": False, "sensitivities": False, "cube": "none"}
    stored = results.copy()
    for level in ("portfolio", "counterparty"):
        stored[f"{level}_peak_pfe"] = peak = 2 * results[f"{level}_pfe"].max("date")
        stored[f"{level}_peak_pfe_error"] = peak / 100
        stored[f"{level}_peak_pfe_date"] = peak.dims, np.full(peak.shape, "2026-11-11", dtype=object)
    portfolio = results.portfolio_pfe[0].to_series()
    party = results.counterparty_pfe[0].sel(counterparty="Party 0001").to_series()
    for shown, factor, remark, date in [
        (results, 1, f"on {portfolio.idxmax():%F}", f"{party.idxmax():%F}"),
        (stored, 2, f"± {portfolio.max() / 50:,.0f} on 2026-11-11", "2026-11-11"),
    ]:
        page, peak = Page(render_report(shown, manifest)), f"{factor * party.max():,.0f}"
        assert page.tiles["Totals", "Peak PFE 95%"] == [f"{factor * portfolio.max():,.0f}", remark]
        for table in (("Counterparties", "By CVA"), ("Exposure", "Largest CVA")):
            (row,) = (row for row in page.tables[table] if row["Counterparty"] == "Party 0001")
            assert (row["Peak PFE"], row["Peak PFE on"]) == (peak, date)
        print_summary(shown, manifest | {"reverse_stress": []}, "run")
        (line,) = (line for line in capsys.readouterr().out.splitlines() if "Party 0001" in line)
        assert line.split()[-2:] == [peak, date]


def test_scenarios():
    results, manifest = invented()
    page = Page(render_report(results, manifest))
    change = results.counterparty_cva_change.to_pandas()
    worst = {
        row["Counterparty"]: (row["Worst scenario"], number(row["Change"])) for row in page.tables[WORST]
    }
    assert worst == {name: (change[name].idxmax(), round(change[name].max())) for name in change}
    (named,) = page.tables["Scenarios", "Named scenarios"]
    assert number(named["CVA change"]) == round(change.loc[named["Scenario"]].sum())
    assert len(page.tables["Scenarios", "Grid points, worst first"]) == 12
    reverse = page.tables["Scenarios", "Reverse stress"]
    assert [(row["CVA of"], row["Outcome"], row["At a shock of"]) for row in reverse] == [
        ("the portfolio", "reached", "0.0125"),
        (HOSTILE, "not reached", "\N{EN DASH}"),
    ]


def test_hedges_are_laid_out_by_tenor():
    results, manifest = invented()
    results = results.drop_dims("sensitivity").drop_isel(risk_factor=4)  # the first name's 1Y
    page = Page(render_report(results, manifest))
    risk = results[["portfolio_cva_sensitivity", "hedge_notional"]].drop_vars("scenario", errors="ignore")
    credit = risk.to_dataframe().query("risk_type == 'credit_delta'")
    rows = {row["Name"]: row for row in page.tables[HEDGES]}
    for factor in credit.itertuples():
        assert number(rows[factor.risk_target][factor.risk_instrument]) == round(factor.hedge_notional)
    for name, delta in credit.groupby("risk_target").portfolio_cva_sensitivity.sum().items():
        assert number(rows[name]["Credit delta"]) == round(delta)
    assert rows[HOSTILE]["cds 1Y"] == "\N{EN DASH}"
    total, remark = page.tiles["Sensitivities", "Credit delta"]
    assert (number(total), remark) == (round(credit.portfolio_cva_sensitivity.sum()), "all up 1bp")


def test_nan_reads_incomplete_and_never_zero():
    results, manifest = invented()
    results = results.copy(deep=True)
    for name in ("counterparty_cva", "counterparty_cva_change"):
        results[name][:, 3] = np.nan
    results.counterparty_cva_change[2] = np.nan
    results.portfolio_cva[:] = results.portfolio_cva_sensitivity[4] = results.portfolio_ee[0, 5] = np.nan
    failure = {"scenario": "point 1", "file": "credit.csv", "row": 7, "cause": "no fit", "remedy": "Fix it"}
    page = Page(render_report(results, manifest | {"status": "failed", "failures": [failure]}))
    assert "This run is incomplete." in page.text
    for tile in (("Totals", "CVA"), ("Totals", "Peak EE"), ("Sensitivities", "Credit delta")):
        assert page.tiles[tile] == ["incomplete"]
    first, second, *_ = page.tables["Counterparties", "By CVA"]
    assert (first["Counterparty"], first["CVA"], second["Share"]) == ("Party 0003", *["incomplete"] * 2)
    first, second, *_ = page.tables[WORST]
    assert (first["Worst scenario"], first["Change"], second["Incomplete scenarios"]) == (
        "",
        "incomplete",
        "1",
    )
    assert number(second["Change"]) == round(results.counterparty_cva_change.max().item())
    assert page.tables[HEDGES][0]["Credit delta"] == "incomplete"
    assert page.tables["Warnings", "Failures"] == [{k.capitalize(): str(v) for k, v in failure.items()}]


def test_names_are_never_markup():
    report = render_report(*invented())
    page = Page(report)
    assert "img" not in page.elements
    assert b"<!--" not in report
    assert report.count(b"<script") == report.count(b"</script>") == 3
    assert page.tables["Warnings", "1 warning"] == [{"Warning": f"{HOSTILE} is odd."}]


def test_a_huge_run_is_bounded_and_says_what_is_left_out():
    axes = {name: list(range(10)) for name in ("rates", "credit", "volatility")}
    report = render_report(*invented(counterparties=2500, trades=100_000, dates=600, axes=axes))
    assert len(report) < 15e6
    for words in (
        f"Only the {exposure._POINTS // 2400 - 1:,} largest of 2,500 counterparties by CVA have a profile",
        "Only the 60 largest of 2,500 counterparties by CVA have a map",
        "Only the largest 200 of 100,000",
        "Only the largest 2,000 of 2,500",
        "Party 2499",
    ):
        assert words.encode() in report


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (-12.345, "-12.3"),
        (0.004567, "0.00457"),
        (-0.0, "0"),
        (np.inf, "incomplete"),
    ],
)
def test_small_amounts_keep_their_figures(value, text):
    assert amount(value) == text


def test_the_style_and_scripts_are_declared_for_the_wheel():
    top = Path(__file__).parents[3]
    declared = tomllib.loads((top / "pyproject.toml").read_text())["tool"]["setuptools"]["package-data"]
    folder = top / "pipeline" / "report"
    shipped = {file for pattern in declared["xvagrid.pipeline.report"] for file in folder.glob(pattern)}
    assert shipped == {file for file in folder.glob("*.*") if file.suffix != ".py"}
