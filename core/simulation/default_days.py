"""Each path's own time of default within each period, and the days that follow from it."""

import math
from itertools import count
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Ints
from .brownian import motion_near
from .paths import PathDays
from .sampling import Sampling, Stream

_GOLDEN = (math.sqrt(5) - 1) / 2
_CODES = 1024  # more than the days between two margin calls


class Offset(NamedTuple):
    """Where a valuation lies, from a default."""

    lag: int = 0  # days later
    call_days: int = 0  # at the latest margin call, if calls are so many days apart; 0 at the default itself

    @property
    def code(self) -> int:
        return self.lag * _CODES + self.call_days

    @classmethod
    def decode(cls, code: int) -> Self:
        return cls(*divmod(code, _CODES))

    def days(self, times: Floats | Ints) -> Ints:
        """A default between two days meets the state of the nearer one, and the call of the earlier."""
        if not self.call_days:
            return np.floor(times + 0.5).astype(np.int64) + self.lag
        return np.floor(times).astype(np.int64) // self.call_days * self.call_days + self.lag


def _stride(points: int) -> int:
    """Near the golden section and with no common factor, so that its multiples spread most evenly."""
    return next(k for k in count(round(points * _GOLDEN)) if math.gcd(k, points) == 1)


def default_times(sampling: Sampling, block: int, periods: Ints) -> Floats:
    """[period, path], in days; 0 for today, which comes first.

    A scramble's paths spread evenly over a period. Ranked by the first factor they form a lattice, so that
    each part of the period sees all its levels. A random turn leaves each time independent of the market.
    """
    parts, width = sampling.parts(block), len(sampling.replicate_of(block))
    starts = np.append(periods[:1], periods[:-1])
    if not periods.any():
        return np.zeros((len(periods), width))
    uniforms = sampling.stream(Stream.DEFAULT_TIMES, block).random((len(periods), width + len(parts)))
    shares, level = uniforms[:, :width], motion_near(sampling, block, (starts + periods) / 2)
    for paths, turn in zip(parts, uniforms[:, width:].T, strict=True):
        points = paths.stop - paths.start
        rank = level[:, paths].argsort(axis=1).argsort(axis=1)
        shares[:, paths] = ((rank * _stride(points) + shares[:, paths]) / points + turn[:, None]) % 1
    times = starts[:, None] + (periods - starts)[:, None] * shares
    return np.minimum(
        times, np.maximum(periods - 1e-6, 0)[:, None]
    )  # rounding must not reach the next period


def sampled_days(times: Floats, wanted: PathDays) -> Ints:
    """[offset, period, path], from the `default_times` of at least the periods that are wanted."""
    times = times[: len(wanted.periods)]
    days = [Offset.decode(code).days(times) for code in wanted.offsets.tolist()]
    return np.array(days, dtype=np.int64).reshape(len(days), *times.shape)


class Readings:
    """Days [..., path] in the order in which a simulation reaches them."""

    def __init__(self, days: Ints) -> None:
        self.shape, self.last = days.shape, int(days.max(initial=0))
        self._places = np.argsort(
            days.ravel().astype(np.uint16), kind="stable"
        )  # short integers sort by radix
        self._paths = self._places % days.shape[-1]
        self._cells = days.take(self._places) * days.shape[-1] + self._paths
        self._ends = np.append(0, np.cumsum(np.bincount(days.ravel(), minlength=1)))

    def _between(self, first: int, stop: int) -> slice:
        return slice(self._ends[min(first, self.last + 1)], self._ends[min(stop, self.last + 1)])

    def on(self, day: int) -> tuple[Ints, Ints]:
        """The flat positions that are read on this day, and their paths."""
        read = self._between(day, day + 1)
        return self._places[read], self._paths[read]

    def after(self, first: int, length: int) -> tuple[Ints, Ints]:
        """The same over so many days, each with its flat position in an array [day from `first`, path]."""
        read = self._between(first + 1, first + length + 1)
        return self._places[read], self._cells[read] - first * self.shape[-1]
