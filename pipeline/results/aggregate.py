"""From the workers' records to one Dataset: trades, netting sets, counterparties and the portfolio.

Joins are exact and sums keep NaN, so that nothing can drop out of a total unseen.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Floats, Ints, sum_by
from ...core.exposure.profiles import MEANS
from ...core.simulation.sampling import mean_and_error
from ...tasks.job import Job
from ...tasks.strips import RATES
from ...tasks.summaries import PFE_FIGURES
from ..book.book import Book
from ..graph.build import Outputs
from ..graph.calibration import Calibration
from ..graph.graph import Stored
from ..graph.plan import Plan
from .defaulted import closed_out, closed_out_trades
from .model_risk import with_model_risk


def labels(column: pd.Series | list[str]) -> np.ndarray:
    """Python strings, which Zarr stores at any length."""
    return np.array(list(column), dtype=object)


def _gather(job: Job, records: list[Stored], *names: str, axis: int = 0) -> list[Floats]:
    parts: dict[str, list[Floats]] = {name: [] for name in names}
    for record in records:
        with job.records.open(record.name) as arrays:
            for name in names:
                parts[name].append(arrays[name])
    return [np.concatenate(parts.pop(name), axis=axis) for name in names]


def _estimates(job: Job, replicates: xr.Dataset, floors: xr.Dataset) -> xr.Dataset:
    """Each figure's mean over all paths, followed by its standard error.

    `floors` are the variances that some figures have beside those of sampling.
    """
    figures, sizes = {}, np.diff(job.sampling.edges)
    for name, figure in replicates.variables.items():
        figure = figure.transpose(..., "replicate")
        mean, error = mean_and_error(figure.values, sizes)
        error = np.hypot(error, np.sqrt(floors[name].values)) if name in floors else error
        figures |= {name: (figure.dims[:-1], mean), f"{name}_error": (figure.dims[:-1], error)}
    return xr.Dataset(figures)


def _by_counterparty(sets: xr.Dataset, counterparty: Ints) -> xr.Dataset:
    """Sums sets that are sorted by counterparty; groupby would loop over the names in Python."""
    first = np.flatnonzero(np.diff(counterparty, prepend=-1))
    sums = {
        name: (("counterparty", *figure.dims[1:]), np.add.reduceat(figure.values, first))
        for name, figure in sets.transpose("netting_set", ...).items()
    }
    return xr.Dataset(sums)


def _prefixed(figures: xr.Dataset, prefix: str) -> xr.Dataset:
    return figures.rename_vars({name: f"{prefix}_{name}" for name in figures.data_vars})


def _trades(job: Job, records: list[Stored]) -> xr.Dataset:
    names = ("row", "trade_npv", "market_value", "cva_standalone", "cva_cut_off", "cva_allocated")
    names += RATES * job.risky_rates
    columns: dict[str, Floats] = dict(zip(names, _gather(job, records, *names), strict=True))
    if np.isnan(columns["market_value"]).all():
        del columns["market_value"]
    else:
        columns["model_difference"] = columns["trade_npv"] - columns["market_value"]
    order = np.argsort(columns.pop("row"))
    return xr.Dataset({name: ("trade_id", column[order]) for name, column in columns.items()})


def _fits(job: Job, plan: Plan, calibration: Calibration) -> xr.Dataset:
    residuals, parameters, curves = calibration.residuals, calibration.parameters, sorted(calibration.curves)
    quote, model = (residuals[column].to_numpy(float) for column in ("quote", "model"))
    return xr.Dataset(
        {
            "survival": (("name", "date"), calibration.credit.on_grid),
            "recovery_rate": ("name", calibration.credit.recovery),
            "discount_factor": (
                ("curve", "date"),
                [calibration.curves[c](job.as_of + job.grid) for c in curves],
            ),
            "quote": ("calibration", quote),
            "model": ("calibration", model),
            "residual": ("calibration", model - quote),
            "note": ("calibration", labels(residuals["note"])),
            "parameter_value": ("parameter", parameters["value"].to_numpy(float)),
            "parameter_error": ("parameter", parameters["error"].to_numpy(float)),
            "parameter_note": ("parameter", labels(parameters["note"])),
        },
        {
            "name": labels(plan.names),
            "proxy": ("name", labels(calibration.proxies)),
            "curve": labels(curves),
            "target": ("calibration", labels(residuals["target"])),
            "instrument": ("calibration", labels(residuals["instrument"])),
            "parameter_target": ("parameter", labels(parameters["target"])),
            "parameter_name": ("parameter", labels(parameters["name"])),
        },
    )


def _collateral_terms(job: Job, book: Book) -> xr.Dataset:
    """As the scenario has them, so that exposures can be rebuilt from the cube."""
    owner = pd.Index(book.netting_sets["netting_set"]).get_indexer(pd.Index(book.trades["netting_set"]))
    life = np.zeros(len(book.netting_sets))
    np.maximum.at(life, owner, book.last_payment - job.as_of)
    terms = book.agreements.arrays() | {"life_days": life}
    return xr.Dataset(
        {"collateral_terms": (("netting_set", "collateral_term"), np.column_stack(list(terms.values())))},
        {"collateral_term": labels(list(terms))},
    )


def _netted(plan: Plan, by_trade: Floats) -> Floats:
    sums = [np.zeros(len(group.rows)) for group in plan.groups]
    for group, total in zip(plan.groups, sums, strict=True):
        for batch in (plan.batches[number] for number in group.batches):
            total += sum_by(batch.netting_set, by_trade[batch.rows], len(total))
    return np.concatenate(sums)


def _pfe(job: Job, dims: tuple[str, ...], figures: Sequence[np.ndarray]) -> xr.Dataset:
    """From the `PFE_FIGURES`."""
    pfe, error, peak, peak_error, day = figures
    date = np.datetime_as_string((job.as_of + day).astype("datetime64[D]"))
    return xr.Dataset(
        {
            "pfe": ((*dims, "date"), pfe),
            "pfe_error": ((*dims, "date"), error),
            "peak_pfe": (dims, peak),
            "peak_pfe_error": (dims, peak_error),
            "peak_pfe_date": (dims, np.asarray(date).astype(object)),
        }
    )


def _joint_pfe(job: Job, record: Stored) -> list[np.ndarray]:
    figures = job.records.load(record.name)
    return [figures[name] for name in PFE_FIGURES]


def _counterparty_pfe(job: Job, plan: Plan, outputs: Outputs) -> list[np.ndarray]:
    names = np.concatenate([np.unique(group.counterparty) for group in plan.groups])
    first = np.unique(names, return_index=True)[1]
    by_group = _gather(job, outputs.summaries, *(f"counterparty_{name}" for name in PFE_FIGURES))
    figures = [figure[first] for figure in by_group]
    for name in plan.split_counterparties():
        for figure, joint in zip(figures, _joint_pfe(job, outputs.pfe[name]), strict=True):
            figure[name] = joint
    return figures


def aggregate(
    job: Job, book: Book, plan: Plan, calibration: Calibration, outputs: Outputs, defaulted: Collection[str]
) -> xr.Dataset:
    """One scenario's results, without the `shared_coords`."""
    summaries = outputs.summaries
    set_rows = np.concatenate([group.rows for group in plan.groups])
    counterparty = np.concatenate([group.counterparty for group in plan.groups])
    trades = _trades(job, outputs.trades)

    (means,) = _gather(job, summaries, "means", axis=1)
    sets = xr.Dataset(
        {name: (("netting_set", "date", "replicate"), m) for name, m in zip(MEANS, means, strict=True)}
    )
    (names,) = _gather(job, summaries[:1], "figure_names")
    figures, error_floors = _gather(job, summaries, "figures", "error_floors", axis=1)
    sets = sets.assign(
        {str(name): (("netting_set", "replicate"), f) for name, f in zip(names, figures, strict=True)}
    )
    fits, gone = _fits(job, plan, calibration), np.isin(plan.names, list(defaulted))
    if gone.any():
        lost = np.where(gone, 1 - calibration.credit.recovery, np.nan)[counterparty]
        sets, fits["survival"] = closed_out(sets, lost), fits["survival"] * ~gone[:, None]
        order = np.argsort(set_rows)
        trades = closed_out_trades(trades, book, lost[order], sets["cva"].values[order, 0])
    floors = xr.Dataset(
        {
            str(name): ("netting_set", f**2 * ~gone[counterparty])
            for name, f in zip(names, error_floors, strict=True)
        }
    )
    exact = xr.Dataset({"npv": ("netting_set", _netted(plan, trades["trade_npv"].values))})

    by_set = _estimates(job, sets, floors).assign(exact)
    by_set = by_set.assign(_pfe(job, ("netting_set",), _gather(job, summaries, *PFE_FIGURES)))
    if job.integral.periods is not None:
        (step_epe,) = _gather(job, summaries, "step_epe")
        credit = calibration.credit
        at_default = job.integral.by_grid_step(
            job.grid, credit.survival[counterparty], credit.on_grid[counterparty], step_epe
        )
        by_set["epe_at_default"] = ("netting_set", "date"), np.maximum(at_default, 0)
        by_set["cva_error_floor"] = np.sqrt(floors["cva"])
    by_name = _estimates(job, _by_counterparty(sets, counterparty), _by_counterparty(floors, counterparty))
    by_name = by_name.assign(_by_counterparty(exact, counterparty))
    by_name = by_name.assign(_pfe(job, ("counterparty",), _counterparty_pfe(job, plan, outputs)))
    total = _estimates(job, sets.sum("netting_set", skipna=False), floors.sum(skipna=False))
    total = total.assign(exact.sum(skipna=False))
    total = total.assign(_pfe(job, (), _joint_pfe(job, outputs.pfe["portfolio"])))

    if job.adjustments.model_risk:
        parties = plan.names[: plan.counterparties]
        by_set, by_name, total = with_model_risk(book, parties, counterparty, by_set, by_name, total)
    for level in (by_set, by_name, total):
        level["complete"] = level["cva"].notnull() & level["dva"].notnull()

    levels = [
        by_set.isel(netting_set=np.argsort(set_rows)),
        _prefixed(by_name, "counterparty"),
        _prefixed(total, "portfolio"),
        trades,
        fits,
        _collateral_terms(job, book),
    ]
    return xr.merge(levels, join="exact", compat="equals")


def shared_coords(book: Book, plan: Plan) -> xr.Dataset:
    return xr.Dataset().assign_coords(
        date=book.grid.astype("datetime64[D]").astype("datetime64[ns]"),
        netting_set=labels(book.netting_sets["netting_set"]),
        counterparty=labels(plan.names[: plan.counterparties]),
        trade_id=labels(book.trades["trade_id"]),
        counterparty_of=("netting_set", labels(book.netting_sets["counterparty"])),
        netting_set_of=("trade_id", labels(book.trades["netting_set"])),
    )
