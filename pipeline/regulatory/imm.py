"""Internal-model exposure of a book's netting sets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.curves.curve import Curve
from ...core.dates.days import DAYS_PER_YEAR, add_months
from ...core.regulatory.imm import InternalModel, internal_model
from ..book.book import Book

_LONGEST_STEP = 95  # days
_SLACK = 3  # days by which a step may be longer than ours, as months differ


def with_first_year(book: Book) -> Book:
    """With steps of at most a week in the first month and a month in the first year, which ends on a date."""
    grid, as_of = book.grid, int(book.grid[0])
    wanted = np.append(as_of + 7 * np.arange(1, 4), add_months(as_of, np.arange(1, 13)))
    after = np.searchsorted(grid, wanted)
    step = np.append(np.diff(grid), 10**6)[after - 1]  # that each date falls in
    needed = step > np.where(np.arange(len(wanted)) < 4, 7, 31) + _SLACK
    return replace(book, grid=np.union1d(grid, np.append(wanted[needed], wanted[-1])))


def with_margin_periods(book: Book, business_days: Ints) -> Book:
    """Each CSA's margin period is at least so long."""
    terms = book.agreements
    floor = np.where(terms.collateralised, -(-business_days * 7 // 5), 0)
    # The floors are for the longest wait since the last call, so that wait moves into the period.
    wait = terms.call_days - 1 if book.settings.integration == "continuous" else 0
    days = np.maximum(terms.mpor_days + wait, floor)
    return replace(book, agreements=replace(terms, mpor_days=days, call_days=terms.call_days - wait))


def lives(book: Book) -> Floats:
    """Of each netting set, in years."""
    owner = pd.Index(book.netting_sets["netting_set"]).get_indexer(pd.Index(book.trades["netting_set"]))
    life = np.zeros(len(book.netting_sets))
    np.maximum.at(life, owner, (book.last_payment - book.grid[0]) / DAYS_PER_YEAR)
    return life


def first_year(book: Book) -> int:
    """In days."""
    as_of = int(book.grid[0])
    return int(add_months(as_of, 12)) - as_of


def effective_exposure(
    book: Book, ee: Floats, days: Ints, discount: Curve, sets: Bools | slice
) -> InternalModel:
    """Of these sets, from their expected exposure on days after `as_of`."""
    years, one_year = days / DAYS_PER_YEAR, first_year(book) / DAYS_PER_YEAR
    return internal_model(ee, years, discount(book.grid[0] + days), lives(book)[sets], one_year)


def grid_warnings(book: Book) -> list[str]:
    """Of the exposure that the grid cannot see, which capital then lacks."""
    warnings, life, steps = [], lives(book), np.diff(book.grid)
    on_grid = book.settings.integration == "grid"
    # In continuous time, SA-CVA and the sets under a CSA see every day whatever the grid.
    blind = np.ones(len(life), dtype=bool) if on_grid else ~book.agreements.collateralised
    if (unseen := blind & (life > 0) & (life <= steps[0] / DAYS_PER_YEAR)).any():
        names = ", ".join(book.netting_sets["netting_set"][unseen][:5])
        see = "and SA-CVA see" if on_grid else "sees"
        warnings.append(
            f"The internal model {see} only today's exposure of {names}, which will have ended "
            "by the first date. Set a `grid` that starts with daily steps."
        )
    longest = int(steps[book.grid[:-1] < book.last_payment.max()].max(initial=0))
    if longest > _LONGEST_STEP and blind.any():
        miss = (
            "SA-CVA and the effective maturity miss"
            if on_grid
            else "With no CSA, the effective maturity misses"
        )
        warnings.append(
            f"The grid has steps of {longest} days. {miss} whatever ends "
            "within a step, and can be far too low; use quarterly steps, or the default grid."
        )
    if book.last_payment.max() > book.grid[-1]:
        warnings.append("SA-CVA and the effective maturity leave out the exposure beyond the grid's end.")
    return warnings
