"""The short table that a finished run prints."""

from typing import Any

import numpy as np
import xarray as xr
from rich import box
from rich.console import Console
from rich.table import Table

from .results.peaks import peak_pfe
from .tolerance import percent

_SHOWN = 10
_CAPITAL = {
    "EAD by SA-CCR": "saccr_ead",
    "EAD by the internal model": "imm_ead",
    "Default-risk RWA": "rwa",
    "BA-CVA capital, reduced": "ba_cva_capital_reduced",
    "BA-CVA capital, full": "ba_cva_capital_full",
    "SA-CVA capital": "sa_cva_capital",
}


def _row(name: str, figures: xr.Dataset, prefix: str) -> list[str]:
    amounts = [float(figures[prefix + column]) for column in ("npv", "cva", "cva_error", "dva")]
    peak, date = peak_pfe(figures, prefix)
    return [name, *map(_amount, (*amounts, float(peak))), str(date)]


def _table(title: str, first: str, *headings: str) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(first, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _amount(amount: float | None, sign: str = "") -> str:
    return "incomplete" if amount is None or np.isnan(amount) else f"{amount:{sign},.0f}"


def _scenarios(results: xr.Dataset, currency: str) -> Table:
    cva, change, names = (results[v].values for v in ("portfolio_cva", "portfolio_cva_change", "scenario"))
    title = "CVA by scenario" if len(names) <= _SHOWN else f"Worst {_SHOWN} of {len(names):,} scenarios"
    table = _table(f"{title}, in {currency}", "Scenario", "CVA", "Change")
    for k in np.argsort(-change, kind="stable")[:_SHOWN]:
        table.add_row(str(names[k]), _amount(float(cva[k])), _amount(float(change[k]), "+"))
    return table


def _searches(searches: list[dict[str, Any]]) -> Table:
    table = _table("Reverse stress tests", "Name", "Loss", "Reached at", "CVA change")
    for own in searches:
        place = f"{own['value']:.6g}" if own["reached"] else "not reached"
        place = "incomplete" if own["reached"] is None else place
        table.add_row(own["name"], _amount(own["loss"]), place, _amount(own["cva_change"], "+"))
    return table


def _capital(base: xr.Dataset, currency: str) -> Table:
    table = _table(f"Regulatory capital, in {currency}", "Figure", "Amount")
    for title, name in _CAPITAL.items():
        table.add_row(title, _amount(float(base[f"portfolio_capital_{name}"])))
    return table


def _tolerance(search: dict[str, Any], paths: int) -> str:
    tolerance = f"The tolerance of {percent(search['relative_error'])}"
    if search["met"]:
        return f"{tolerance} is met on {paths:,} paths."
    return f"{tolerance} is not met by every netting set on {paths:,} paths; see the warnings."


def print_summary(results: xr.Dataset, manifest: dict[str, Any], folder: str) -> None:
    base, settings = results.isel(scenario=0), manifest["settings"]
    currency = settings["currency"]
    names = base["counterparty"].values
    largest = np.argsort(-base["counterparty_cva"].fillna(np.inf).values, kind="stable")[:_SHOWN]
    title = "CVA by counterparty" if len(names) <= _SHOWN else f"Largest {_SHOWN} of {len(names):,} CVAs"
    table = _table(f"{title}, in {currency}", "Counterparty", "NPV", "CVA", "Error", "DVA", "Peak PFE", "On")
    for position in largest:
        table.add_row(*_row(str(names[position]), base.isel(counterparty=position), "counterparty_"))
    table.add_row(*_row("Portfolio", base, "portfolio_"), style="bold")

    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    console.print(table)
    if results.sizes["scenario"] > 1:
        console.print(_scenarios(results, currency))
    if searches := manifest.get("reverse_stress"):
        console.print(_searches(searches))
    if "portfolio_capital_ead" in results:
        console.print(_capital(base, currency))
    if "tolerance" in manifest:
        console.print(_tolerance(manifest["tolerance"], settings["paths"]), soft_wrap=True)
    files = ["report.html", "xva.csv", "exposure.csv", "trades.csv"]
    files += ["regulatory/"] * (settings["capital"] and not manifest["failures"])
    files += ["sensitivities.csv"] * settings["sensitivities"] + ["cube.zarr"] * (settings["cube"] != "none")
    console.print(f"Results are in {folder}: {', '.join(files)} and more.", soft_wrap=True)
