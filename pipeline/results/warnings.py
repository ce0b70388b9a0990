"""Doubts about a run that only its results can show."""

from typing import Any

import numpy as np
import xarray as xr

from ...core.dates.days import to_date
from ...core.market import Market
from ...tasks.job import Job
from ..book.book import Book
from ..book.grid import cut_off_warning
from ..book.spelling import quote
from ..graph.build import Outputs
from ..graph.plan import Plan
from .model_risk import breaches
from .noise import at_error_floor, named, negligible, swamped, unseen_tails

_SHOWN = 20
_UNSEEN_PEAK = 1.2  # times the peak that is reported


def _cut_off(book: Book, results: xr.Dataset) -> str | None:
    warning = cut_off_warning(book)
    lost, kept = (float(results[name].sum()) for name in ("cva_cut_off", "cva_standalone"))
    if warning and lost > 0:
        amount = f"{lost:,.0f} {book.settings.currency}"
        # Only strips reach beyond the grid.
        some = "at least " * bool((book.portfolio.sole_currency() < 0).any())
        warning += (
            f" The stand-alone CVA left out is {some}{amount}, {lost / (lost + kept):.1%} of the whole."
        )
    return warning


def _too_volatile(job: Job, outputs: Outputs) -> str | None:
    """A model can be so volatile that the paths which carry the value are never drawn."""
    miss = np.abs(job.records.member(outputs.summaries[0].name, "deflators") - 1)
    wrong = np.flatnonzero(~(miss < 0.05) & (job.grid < job.horizon))
    if not len(wrong):
        return None
    first = to_date(job.as_of + int(job.grid[wrong[0]]))
    return (
        f"From {first} the simulated discount factors miss today's curve "
        "by more than 5%, so later exposures and their error bars are unreliable. "
        "Check `volatility` and `mean_reversion`, or use more paths."
    )


def _intensity_doubts(job: Job, outputs: Outputs) -> list[str]:
    doubts: dict[str, None] = {}
    for summary in outputs.summaries if job.adjustments.wrong_way else ():
        doubts |= dict.fromkeys(job.records.member(summary.name, "doubts").tolist())
    return list(doubts)


def _failed_expansions(book: Book, results: xr.Dataset) -> str | None:
    negative = book.trades["trade_id"].to_numpy()[results["cva_standalone"].values < 0]
    if book.settings.equity_option_cva == "simulation" or not len(negative):
        return None
    return (
        f"The correlation expansion is outside its range, and gives a negative cva_standalone, for "
        f'{", ".join(negative[:5])}. Use equity_option_cva = "simulation".'
    )


def _sampling_doubts(
    job: Job, book: Book, plan: Plan, market: Market, outputs: Outputs, results: xr.Dataset
) -> list[str]:
    if not job.simulated:
        return []
    lives = np.empty((len(book.netting_sets), len(market.assets)), dtype=np.int64)
    for group, summary in zip(plan.groups, outputs.summaries, strict=True):
        lives[group.rows] = job.records.member(summary.name, "lives")
    return [*unseen_tails(job, book, market, lives), *swamped(book, results), *at_error_floor(book, results)]


def _unseen_peaks(job: Job, book: Book, plan: Plan, outputs: Outputs, results: xr.Dataset) -> str | None:
    estimate = np.empty(len(book.netting_sets))
    for group, summary in zip(plan.groups, outputs.summaries, strict=True):
        estimate[group.rows] = job.records.member(summary.name, "unseen_peak")
    if not (missed := estimate > _UNSEEN_PEAK * results["peak_pfe"].values + negligible(book)).any():
        return None
    worst = np.argmax((estimate - results["peak_pfe"].values) * missed)
    return (
        f"Payments between the grid's dates raise the exposure of {named(book, missed)} well above peak_pfe: "
        f"that of {quote(book.netting_sets['netting_set'].iloc[worst])} to {estimate[worst]:,.0f} or more. "
        "Without a margin period, peak PFE and effective EPE see only those dates. Set a finer `grid`."
    )


def result_warnings(
    job: Job, book: Book, plan: Plan, market: Market, outputs: Outputs, results: xr.Dataset, base: bool
) -> list[str]:
    doubts = (
        _cut_off(book, results) if base else None,
        _unseen_peaks(job, book, plan, outputs, results) if base else None,
        _too_volatile(job, outputs),
        _failed_expansions(book, results),
    )
    return [
        *filter(None, doubts),
        *_sampling_doubts(job, book, plan, market, outputs, results),
        *_intensity_doubts(job, outputs),
        *breaches(results, plan.names),
    ]


def scenario_warnings(scenarios: list[dict[str, Any]]) -> list[str]:
    """From the manifest's entries, with each warning once."""
    named: dict[str, list[str]] = {}
    for scenario in scenarios:
        for warning in scenario["warnings"]:
            named.setdefault(warning, []).append(scenario["name"])
    warnings = [
        f"In the scenario {first!r}{f' and {len(rest):,} more' * bool(rest)}: {warning}"
        for warning, (first, *rest) in named.items()
    ]
    more = f"Scenarios have {len(warnings) - _SHOWN:,} more warnings, which the manifest lists."
    return warnings[:_SHOWN] + [more] * (len(warnings) > _SHOWN)
