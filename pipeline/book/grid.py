"""The dates on which exposure is measured."""

import re
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.arrays import Ints
from ...core.dates.days import DAYS_PER_YEAR, Days, add_months, to_date, to_day
from .spelling import quote
from .values import HORIZON_YEARS, Refusal, parse_tenor, within_horizon

if TYPE_CHECKING:
    from .book import Book

MAX_DATES = 2000


def grid_offsets(text: str) -> tuple[Ints, Ints]:
    """Months and days from `as_of` to each date of a grid such as "12x1M,116x3M"."""
    counts: list[int] = []
    steps: list[tuple[int, int]] = []
    for segment in text.split(","):
        match = re.fullmatch(r"\s*([1-9][0-9]{0,11})\s*[xX](.+)", segment)
        if not match:
            raise Refusal(
                f"{quote(text)} is not a grid", 'Write a count and a step, like "40x3M" or "12x1M,116x3M"'
            )
        tenor = parse_tenor(match[2].strip())
        counts.append(int(match[1]))
        steps.append((tenor.months, tenor.days))
    if sum(counts) > MAX_DATES:
        raise Refusal(f"the grid has {sum(counts):,} dates", f"Use at most {MAX_DATES:,}, with longer steps")
    months, days = np.repeat(np.array(steps, dtype=np.int64), counts, axis=0).cumsum(axis=0).T
    if not within_horizon(int(months[-1]), int(days[-1])):
        raise Refusal(f"the grid is longer than {HORIZON_YEARS} years", "Use fewer or shorter steps")
    return months, days


def build_grid(text: str | None, as_of: int, last_payment: int) -> Days:
    """`as_of` and the dates after it. Each is counted from `as_of`, so that month ends do not drift."""
    if text is not None:
        months, days = grid_offsets(text)
        return np.append(as_of, add_months(as_of, months) + days)
    # Exposure grows fastest at first, so steps are kept short beside the time that has passed.
    months = np.append(np.arange(4, 36), np.arange(36, 12 * (HORIZON_YEARS + 1), 3))
    dates = np.append(as_of + 7 * np.arange(1, 17), add_months(as_of, months))
    return np.append(as_of, dates[: np.searchsorted(dates, last_payment) + 1])


def cut_off_warning(book: "Book") -> str | None:
    """How much of the book lies beyond the grid, if any. Notional-years run from `as_of`."""
    last, end = book.last_payment, int(book.grid[-1])
    count = int((last > end).sum())
    if not count:
        return None
    notional = book.portfolio.notional
    life = np.maximum(last - to_day(book.settings.as_of), 0)
    share = float(notional @ np.maximum(last - end, 0) / (notional @ life))
    days = int(last.max()) - end
    span = f"{days / DAYS_PER_YEAR:.1f} years" if days >= 365 else f"{days} day{'s' * (days > 1)}"
    return (
        f"The grid ends on {to_date(end)}, and {count:,} of {len(last):,} trades "
        f"outlive{'s' * (count == 1)} it, by up to {span}. "
        f"That cuts off {f'{share:.1%}' if share >= 0.001 else 'under 0.1%'} of the book's notional-years, "
        f"and their CVA and DVA. Extend `grid` to {to_date(int(last.max()))}, or remove the setting "
        "to cover the whole book."
    )


def coarse_grid_warning(book: "Book") -> str | None:
    """Of the default grid only: whoever sets one has chosen its steps."""
    life, grid = book.last_payment - book.grid[0], book.grid - book.grid[0]
    lives = pd.Series(life).groupby(book.trades["netting_set"].to_numpy()).max()
    lives = lives[lives > 0]
    short = lives.index[grid[np.searchsorted(grid, lives) - 1] < 0.75 * lives]
    if book.settings.grid is not None or not len(short):
        return None
    missed = "adds no CVA" if book.settings.integration == "grid" else "shows in no profile, nor in peak PFE"
    return (
        f"Over a quarter of the life of {', '.join(map(quote, short[:5]))}{' and more' * (len(short) > 5)} "
        f"falls in one grid step, and {missed}. Set a `grid` that starts with daily steps."
    )
