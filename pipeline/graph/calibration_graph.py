"""The tasks that turn a book's market data into curves, models and survival probabilities."""

from collections.abc import Iterable
from typing import Any

from dask.local import get_sync

from ...tasks import credit, curves, estimation, issuers, market, shifts, volatility
from ...tasks.findings import QuoteError
from ...tasks.job import Job
from ..errors import InputError, Problem
from .graph import Graph, Ref
from .issuer_inputs import IssuerInputs
from .market_inputs import MarketInputs

Calibrations = dict[str, Ref]  # by role, such as "market" or "credit-0"


def _add_model(graph: Graph, data: market.ModelData, rates: Ref) -> Ref:
    curves = rates if isinstance(data, volatility.SwaptionData) else None
    return graph.compute("model", market.fit_model, graph.data(data), curves)


def _add_issuers(graph: Graph, inputs: IssuerInputs) -> Calibrations:
    """Their curves and models are the unshocked market's own tasks, so every scenario shares the fits."""
    rates, tasks = graph.compute("curves", curves.build_curves, graph.data(inputs.curves)), {}
    for number, (currency, batch) in enumerate(inputs.batches):
        model, role = _add_model(graph, inputs.models[currency], rates), f"issuer-{number}"
        tasks[role] = graph.compute(role, issuers.fit_issuers, graph.data(batch), rates, model)
    return tasks


def add_calibrations(graph: Graph, inputs: MarketInputs, shift: shifts.Shift | None = None) -> Calibrations:
    rates = graph.compute("curves", curves.build_curves, graph.data(inputs.curves))
    if isinstance(shift, shifts.RateShift):
        rates = graph.compute("curves", shifts.shift_rates, rates, graph.data(shift))
    models = {f"model-{currency}": _add_model(graph, data, rates) for currency, data in inputs.models.items()}
    whole = graph.compute("market", market.build_market, graph.data(inputs.market), rates, *models.values())
    tasks = {"curves": rates, **models, "market": whole}
    assets = graph.data(tuple(asset.name for asset in inputs.market.assets))
    tasks["pillars"] = graph.compute("pillars", market.fit_pillars, assets, *models.values())
    tasks["surfaces"] = graph.compute(
        "surfaces", volatility.build_surfaces, graph.data(inputs.swaptions), rates
    )
    fitted_by: dict[str, str] = {}
    for number, batch in enumerate(inputs.intensities):
        role = f"intensity-{number}"
        tasks[role] = graph.compute(role, estimation.fit_intensities, graph.data(batch), rates)
        fitted_by |= {data.name: role for data in batch}
    implied_by: dict[str, str] = {}
    if inputs.issuers:
        tasks |= (own := _add_issuers(graph, inputs.issuers))
        batches = zip(own, inputs.issuers.batches, strict=True)
        implied_by = {data.name: role for role, (_, batch) in batches for data in batch}
    for number, first in enumerate(range(0, len(inputs.credit), credit.NAMES_PER_TASK)):
        names, role = inputs.credit[first : first + credit.NAMES_PER_TASK], f"credit-{number}"
        fits = [tasks[own] for own in sorted({fitted_by[n.source] for n in names if n.source in fitted_by})]
        implied = [tasks[own] for own in sorted({implied_by[n.issuer] for n in names if n.issuer})]
        discounting = rates if any(name.cds for name in names) else None
        tasks[role] = graph.compute(
            role, credit.calibrate_credit, discounting, graph.data(names), fits, implied
        )
        if isinstance(shift, shifts.SpreadShift):
            moved = (tasks[role], graph.data(names), rates, graph.data(shift))
            tasks[role] = graph.compute(role, shifts.shift_spreads, *moved)
    return tasks


def quote_problems(results: Iterable[Any]) -> list[Problem]:
    """Those that leave no market at all."""
    errors = (result for result in results if isinstance(result, QuoteError))
    return [Problem(*fault) for fault in dict.fromkeys(fault for error in errors for fault in error.faults)]


def calibrate_here(job: Job, inputs: MarketInputs) -> dict[str, Any]:
    """By role, in this process and with no cluster."""
    tasks = add_calibrations(graph := Graph(job), inputs)
    names = [task.name for task in tasks.values()]
    results = get_sync(graph.leading_to(names), [graph.key(name) for name in names])
    if problems := quote_problems(results):
        raise InputError(problems)
    return dict(zip(tasks, results, strict=True))
