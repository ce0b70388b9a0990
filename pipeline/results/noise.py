"""Warnings for the netting sets whose figures the paths do not settle."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from ...core.arrays import Bools, Floats, Ints, sum_by
from ...core.dates.days import DAYS_PER_YEAR
from ...core.market import Market
from ...tasks.job import Job
from ..book.book import Book
from ..book.spelling import quote

_NAMED = 20
_FIGURES = ("cva", "dva", "cva_bilateral", "dva_bilateral", "fca", "fba")
_NOISY = 0.2  # a standard error, as a share of its figure
_NEGLIGIBLE = 1e-7  # of a set's notional
_NOTABLE_FLOOR = 0.01  # of CVA
_UNSEEN_SHARE = 0.05  # of a forward price, that may come from beyond the highest path


def named(book: Book, chosen: Bools) -> str:
    names = book.netting_sets["netting_set"][chosen].tolist()
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(quote, names[:_NAMED])) + more


def negligible(book: Book) -> Floats:
    """[set]: an amount too small to warn of."""
    owner = pd.Index(book.netting_sets["netting_set"]).get_indexer(pd.Index(book.trades["netting_set"]))
    return _NEGLIGIBLE * sum_by(owner, book.portfolio.notional, len(book.netting_sets))


def swamped(book: Book, results: xr.Dataset) -> list[str]:
    warnings, least = [], negligible(book)
    for name in filter(results.__contains__, _FIGURES):
        limit = np.maximum(_NOISY * np.abs(results[name].values), least)
        if (noisy := results[f"{name}_error"].values > limit).any():
            warnings.append(
                f"Sampling noise swamps the {name} of {named(book, noisy)}: the standard error is over "
                f"{_NOISY:.0%} of the figure. Use more --paths, or --tolerance."
            )
    return warnings


def unseen_tails(job: Job, book: Book, market: Market, lives: Ints) -> list[str]:
    """`lives` [set, asset] are the days of the last payments.

    A lognormal price takes its mean from paths that lie as many deviations up as its log has.
    """
    highest, share = map(NormalDist().inv_cdf, (1 - 1 / max(job.sampling.paths, 2), 1 - _UNSEEN_SHARE))
    years, warnings = np.minimum(lives, job.grid[-1]) / DAYS_PER_YEAR, []
    for asset in range(1, len(market.assets)):
        loadings = market.price_loadings(asset)
        deviation = np.sqrt(loadings @ market.correlation @ loadings * years[:, asset])
        # Below 1, a price has no tail to speak of, and error bars tell how few the paths are.
        if (unseen := deviation > max(highest - share, 1)).any():
            warnings.append(
                f"{market.assets[asset].name} is so volatile that its simulated prices miss their forwards: "
                f"over {_UNSEEN_SHARE:.0%} of their mean lies beyond the highest of {job.sampling.paths:,} "
                f"paths. For {named(book, unseen)}, late exposures may be too low and their error bars too "
                "narrow. Check its `volatility`, or use more --paths."
            )
    return warnings


def at_error_floor(book: Book, results: xr.Dataset) -> list[str]:
    """Where the floor is notable, and the larger part of the error."""
    if "cva_error_floor" not in results:
        return []
    cva, error, floor = (results[name].values for name in ("cva", "cva_error", "cva_error_floor"))
    if not (floored := (floor > _NOTABLE_FLOOR * cva) & (2 * floor**2 > error**2)).any():
        return []
    return [
        "Margin calls under a minimum transfer are approximated between valuations, most roughly where "
        f"options make up a set. For {named(book, floored)}, that leaves an error of over "
        f"{_NOTABLE_FLOOR:.0%} in CVA, which cva_error includes and more paths do not reduce."
    ]
