"""The CSV tables: flat views of the results."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray as xr

from ...tasks.strips import RATES
from .text import as_text

_FURTHER = (
    "cva_independent",
    "dva_independent",
    "cva_bilateral",
    "dva_bilateral",
    "fca",
    "fba",
    "fca_basis",
    "fba_basis",
    "cva_slope",
)
_MODEL_RISK = (
    "uncertain_factor",
    "correlation_uncertainty",
    "model_reserve",
    "cva_lowest",
    "cva_highest",
    "model_risk_limit",
    "limit_used",
)
_CHANGES = ("npv_change", "cva_change", "dva_change")
# These columns are there only if the run worked them out.
_OPTIONAL_XVA = (*(name + part for name in _FURTHER for part in ("", "_error")), *_MODEL_RISK, *_CHANGES)
_PEAK = ("peak_pfe", "peak_pfe_error", "peak_pfe_date")
_FLOOR = "cva_error_floor"
_OPTIONAL_TRADE = ("market_value", "model_difference", *RATES)
_XVA = ("npv", "cva", "cva_error", "dva", "dva_error", "complete", *_OPTIONAL_XVA, *_PEAK)
_PROFILES = (
    "epe_discounted",
    "ene_discounted",
    "ee",
    "pfe",
    "epe_discounted_error",
    "ene_discounted_error",
    "ee_error",
    "pfe_error",
)


def _same(*names: str, prefix: str = "") -> dict[str, str]:
    return {name: prefix + name for name in names}


# Each table's columns after `scenario`, with the variable behind each.
TABLES = {
    "xva.csv": {"netting_set": "netting_set", "counterparty": "counterparty_of"} | _same(*_XVA, _FLOOR),
    "xva_counterparty.csv": _same("counterparty") | _same(*_XVA, prefix="counterparty_"),
    "xva_portfolio.csv": _same(*_XVA, prefix="portfolio_"),
    "exposure.csv": _same("netting_set", "date", *_PROFILES),
    "exposure_counterparty.csv": _same("counterparty", "date") | _same(*_PROFILES, prefix="counterparty_"),
    "exposure_portfolio.csv": _same("date") | _same(*_PROFILES, prefix="portfolio_"),
    "trades.csv": {"trade_id": "trade_id", "netting_set": "netting_set_of", "npv": "trade_npv"}
    | _same("cva_standalone", "cva_allocated", *_OPTIONAL_TRADE),
    "survival.csv": {"counterparty": "name"} | _same("date", "survival", "proxy"),
    "discount.csv": _same("curve", "date", "discount_factor"),
    "calibration.csv": _same("target", "instrument", "quote", "model", "residual", "note"),
    "parameters.csv": {"target": "parameter_target", "parameter": "parameter_name"}
    | _same("value", "error", "note", prefix="parameter_"),
    "scenarios.csv": {},
}
STUDY_TABLES = (
    "worst_scenarios.csv",
    "sensitivities.csv",
    "sensitivities_portfolio.csv",
    "reverse_stress.csv",
)
_RISK = ("risk_type", "target", "instrument", "bump")
_REVERSE = (
    "name",
    "description",
    "counterparty",
    "loss",
    "limit",
    "reached",
    "value",
    "searched_to",
    "cva",
    "cva_change",
)


def _column(variable: xr.Variable, sizes: dict[str, int], raw: bool) -> pa.Array:
    if variable.dtype.kind in "fb":
        return pa.array(variable.set_dims(sizes).values.ravel(), from_pandas=True)
    values = variable.values.astype("datetime64[D]") if variable.dtype.kind == "M" else variable.values
    labels = pa.array(values.ravel(), pa.string() if values.dtype.kind == "O" else None)
    if values.dtype.kind in "OUT" and not raw:
        labels = pa.array([as_text(value) for value in values.ravel().tolist()], pa.string())
    positions = xr.Variable(variable.dims, np.arange(variable.size).reshape(variable.shape))
    return labels.take(positions.set_dims(sizes).values.ravel())


def csv_rows(table: pa.Table) -> bytes:
    def body(quoting: str) -> bytes:
        buffer = io.BytesIO()
        pyarrow.csv.write_csv(
            table, buffer, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting)
        )
        return buffer.getvalue()

    try:
        return body("none")
    except pa.ArrowInvalid:  # some name holds a comma or a quote; Arrow then quotes all text
        return body("needed")


def csv_header(table: pa.Table) -> bytes:
    return ",".join(table.column_names).encode() + b"\n"


def flat(variables: Mapping[str, xr.Variable], raw: bool = False) -> pa.Table:
    """With a row for each combination of their dimensions. Unless `raw`, no text can pass for a formula."""
    sizes = {str(dim): size for variable in variables.values() for dim, size in variable.sizes.items()}
    return pa.table({column: _column(variable, sizes, raw) for column, variable in variables.items()})


def scenario_tables(results: xr.Dataset, axes: Iterable[str]) -> Iterator[tuple[str, pa.Table]]:
    """Of some scenarios."""
    for file, sources in TABLES.items():
        sources = _same("scenario", *(axes if file == "scenarios.csv" else ())) | sources
        present = (
            (column, name)
            for column, name in sources.items()
            if name in results or column not in (*_OPTIONAL_XVA, _FLOOR, *_OPTIONAL_TRADE)
        )
        yield file, flat({column: results.variables[name] for column, name in present})


def study_tables(results: xr.Dataset, searches: list[dict[str, Any]]) -> Iterator[tuple[str, pa.Table]]:
    """Those that are not by scenario."""
    own, base = results.variables, {"scenario": xr.Variable((), np.array("base", dtype=object))}
    if "worst_scenario" in own:
        figures = _same("cva", "cva_change", "complete", prefix="worst_")
        columns = {"scenario": "worst_scenario", "counterparty": "counterparty"} | figures
        yield "worst_scenarios.csv", flat({column: own[name] for column, name in columns.items()})
    if "cva_sensitivity" in own:
        factors = {column: own[f"risk_{column.removeprefix('risk_')}"] for column in _RISK}
        totals = {"cva_change": own["portfolio_cva_sensitivity"], "hedge_notional": own["hedge_notional"]}
        yield "sensitivities_portfolio.csv", flat(base | factors | totals)
        sets = own["sensitivity_netting_set"]
        place = xr.Variable("sensitivity", results.get_index("netting_set").get_indexer(sets.to_index()))
        owners = {"netting_set": sets, "counterparty": own["counterparty_of"][place]}
        factors = {column: labels[own["sensitivity_factor"]] for column, labels in factors.items()}
        yield "sensitivities.csv", flat(base | owners | factors | {"cva_change": own["cva_sensitivity"]})
    if searches:
        columns = {column: pa.array([as_text(search[column]) for search in searches]) for column in _REVERSE}
        yield "reverse_stress.csv", pa.table(columns)
