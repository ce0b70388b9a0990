"""Paths of each asset on the days that a valuation needs. Days count from `as_of`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class PathDays:
    """The days on which a valuation reads an asset's state, its bank account, and its price.

    In each of the `periods`, all three are also read at some `offsets` from each path's own default.
    """

    state: Ints = field(default_factory=_none)
    account: Ints = field(default_factory=_none)
    price: Ints = field(default_factory=_none)
    periods: Ints = field(default_factory=_none)  # their ends, starting with today
    offsets: Ints = field(default_factory=_none)  # see Offset.code

    def whole(self) -> tuple[Ints, Ints, Ints]:
        """The days that are the same on all paths."""
        return self.state, self.account, self.price

    def __or__(self, other: Self) -> Self:
        return type(self)(*map(np.union1d, vars(self).values(), vars(other).values()))


def join_days(parts: Iterable[Mapping[int, PathDays]]) -> dict[int, PathDays]:
    joined: dict[int, PathDays] = {}
    for part in parts:
        joined |= {asset: joined.get(asset, PathDays()) | days for asset, days in part.items()}
    return joined


@dataclass(frozen=True)
class Samples:
    """Each is [offset, period, ..., path], like the arrays of `Paths`."""

    times: Floats  # [period, path] of the defaults themselves
    days: Ints
    states: Floats
    accounts: Floats  # the log of the bank account over its forward
    prices: Floats | None = None


@dataclass(frozen=True)
class Paths:
    days: PathDays
    states: Floats  # [day, factor, path]
    daily_deflators: Floats  # [day, path]: the bank account's forward over the account
    grid: Ints
    prices: Floats | None = (
        None  # [day, path]: the log of the price over its forward; none for the reporting currency
    )
    jump: float = 1.0  # the factor by which the price has just moved, at a default
    samples: Samples | None = None

    @property
    def nbytes(self) -> int:
        arrays = (
            self.states,
            self.daily_deflators,
            self.prices,
            *(vars(self.samples).values() if self.samples else ()),
        )
        return sum(array.nbytes for array in arrays if array is not None)

    def row(self, days: ArrayLike) -> Ints:
        return np.searchsorted(self.days.state, np.asarray(days))

    def deflator(self, days: ArrayLike) -> Floats:
        """[day, path]: the path's discount factor over today's."""
        return self.daily_deflators[np.searchsorted(self.days.account, np.asarray(days))]

    def price(self, days: ArrayLike) -> Floats:
        """[day, path]: in the reporting currency, over its forward."""
        return self.fixing(days) * self.jump

    def fixing(self, days: ArrayLike) -> Floats:
        """The price on earlier days, which no jump has touched."""
        if self.prices is None:
            return np.ones((*np.shape(days), self.states.shape[-1]))
        return np.exp(self.prices[np.searchsorted(self.days.price, np.asarray(days))])

    @cached_property
    def deflators(self) -> Floats:
        """On the grid, for the reporting currency."""
        return self.deflator(self.grid)
