"""The integral over the time of default, which turns an exposure profile into an adjustment.

It is a sum over steps, of the chance of a default in the step times the exposure that such a default meets.
Days count from `as_of`. Arrays by step start with today, which stands for no default at all.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR, add_months

# Periods are short while exposure still grows quickly. Most of their ends are dates of the usual grids.
_EARLY_DAYS = np.array([0, 7, 14, 28, 56])
_MONTHS = np.concatenate([[3, 4], np.arange(6, 120, 3), np.arange(120, 1212, 6)])
_STEPS_IN_PERIOD = 4


@dataclass(frozen=True)
class Integral:
    """On the grid, a default meets the exposure at the end of its step.

    In continuous time it meets the step's mean exposure. Steps are then a few weeks long whatever the grid,
    and a few of them make a period, in which each path is valued on a default day of its own.
    """

    days: Ints  # the end of each step, up to the last payment
    steps: int  # so many of them lie within the grid; later ones only measure what it cuts off
    periods: Ints | None = None  # the end of each period that reaches into the grid; None on the grid

    @classmethod
    def on_grid(cls, grid: Ints, beyond: Ints | None = None) -> Self:
        return cls(grid if beyond is None else np.append(grid, beyond), len(grid))

    @classmethod
    def continuous(cls, as_of: int, end: int, last_payment: int) -> Self:
        """Up to the day `end` of the grid. A later end or last payment only adds steps and periods."""
        months = _MONTHS[: np.searchsorted(_MONTHS * 28, last_payment) + 1]
        periods = np.append(_EARLY_DAYS, add_months(as_of, months) - as_of)
        periods = periods[: np.searchsorted(periods, max(last_payment, 1)) + 1]
        within = np.diff(periods)[:, None] * np.arange(1, _STEPS_IN_PERIOD + 1) // _STEPS_IN_PERIOD
        days = np.append(0, periods[:-1, None] + within)
        if end >= last_payment:
            return cls(days, len(days), periods)
        days = np.union1d(days, end)
        return cls(days, int(np.searchsorted(days, end)) + 1, periods[: np.searchsorted(periods, end) + 1])

    @property
    def ends(self) -> Ints:
        """The end of each step within the grid."""
        return self.days[: self.steps]

    @cached_property
    def bounds(self) -> Ints:
        """A date stands for the steps from its bound to the next: a period's, or a grid date's one."""
        if self.periods is None:
            return np.arange(self.steps + 1)
        return np.append(0, np.searchsorted(self.ends, self.periods, side="right"))

    def steps_of(self, date: int) -> slice:
        return slice(self.bounds[date], self.bounds[date + 1])

    def in_steps(self, date: int, day: Ints) -> Floats:
        """[path, step of the date]: each path's weight in a step's mean, if its default follows `day`."""
        if self.periods is None or not date:
            return np.ones((len(day), 1))
        edges = self.days[self.bounds[date] - 1 : self.bounds[date + 1]]
        within = (day[:, None] >= edges[:-1]) & (day[:, None] < edges[1:])
        return within * ((self.periods[date] - self.periods[date - 1]) / np.diff(edges))

    def by_date(self, weights: Floats, exposure: Floats) -> Floats:
        """[owner, date]: weights that give the same `total` from dates' means of `exposure` by step."""
        weights = weights[:, : self.steps]
        if self.periods is None:
            return weights
        lengths, period = np.diff(self.ends, prepend=-1), np.diff(self.periods, prepend=-1)
        # With no exposure to go by, a period's weight is spread evenly.
        plain, total, mean = (
            np.add.reduceat(part, self.bounds[:-1], axis=1)
            for part in (weights, weights * exposure, lengths * exposure)
        )
        return np.divide(total * period, mean, out=plain, where=mean != 0)

    def by_grid_step(self, grid: Ints, survival: Floats, on_grid: Floats, exposure: Floats) -> Floats:
        """[owner, date]: the mean `exposure` [owner, step] that a default meets since the previous date.

        `survival` is to the steps' ends, and `on_grid` to the grid's dates.
        """
        survival, step = (
            survival[:, : self.steps],
            np.searchsorted(self.ends, grid[:-1]).clip(1, self.steps - 1),
        )
        losses = np.cumsum(default_chances(survival) * exposure, axis=1)
        left = np.maximum(on_grid[:, :-1] - survival[:, step], 0)
        so_far = np.column_stack([losses[:, step] - left * exposure[:, step], losses[:, -1]])
        lost, chances = np.diff(so_far, prepend=so_far[:, :1]), default_chances(on_grid)
        return np.divide(lost, chances, out=0 * lost, where=chances > 0)

    def years(self, survival: Floats) -> Floats:
        """[..., step]: the expected time that is survived in each step."""
        alive = (survival[..., 1:] + survival[..., :-1]) / 2
        return np.insert(alive * np.diff(self.ends) / DAYS_PER_YEAR, 0, 0.0, axis=-1)

    def total(self, weights: Floats, exposure: Floats) -> Floats:
        """[owner, ...]: the integral of `exposure` [owner, step, ...] over `weights` [owner or 1, step]."""
        weights = np.broadcast_to(weights[..., : self.steps], (len(exposure), self.steps))
        return np.einsum("os,os...->o...", weights, exposure[:, : self.steps])

    def cut_off(self, weights: Floats, exposure: Floats) -> Floats:
        """[owner]: the part of that integral which lies beyond the grid."""
        return (weights * exposure)[:, self.steps :].sum(axis=1)


def default_chances(survival: Floats) -> Floats:
    """[..., step]: the chance of a default in each step, from the survival to its end."""
    return np.diff(1 - survival, prepend=0.0)
