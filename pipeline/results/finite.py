"""The last guard: no run is complete with a figure that is not a number."""

import numpy as np
import xarray as xr

from ..book.book import Book
from ..book.spelling import quote
from ..errors import InputError, Problem

_EXPOSURES = ("trade_npv", "epe_discounted", "ene_discounted", "ee", "pfe", "peak_pfe")
_ADJUSTMENTS = (
    "cva",
    "dva",
    "cva_bilateral",
    "dva_bilateral",
    "fca",
    "fba",
    "cva_standalone",
    "cva_allocated",
)


def require_finite(book: Book, results: xr.Dataset, with_credit: bool) -> None:
    """Raises InputError. A credit curve that failed leaves blanks on purpose, and is reported elsewhere."""
    figures = [*_EXPOSURES, *(_ADJUSTMENTS if with_credit else ())]
    for name in filter(results.__contains__, figures + [f"{figure}_error" for figure in figures]):
        values = results[name].values
        if not len(faulty := np.flatnonzero(~np.isfinite(values.reshape(len(values), -1)).all(axis=1))):
            continue
        column = str(results[name].dims[0])
        table = book.trades if column == "trade_id" else book.netting_sets
        others = f" and {len(faulty) - 1:,} more" if len(faulty) > 1 else ""
        cause = f"the {name} of {quote(table[column].iloc[faulty[0]])}{others} is not a finite number"
        remedy = "Check the sizes of its trades, and the volatilities and mean reversions of the market"
        raise InputError([Problem("book.toml", None, None, cause, remedy)])
