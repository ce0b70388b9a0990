"""Each path's own time of default within each period, and the days that follow from it."""

from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Ints, ragged
from .paths import PathDays
from .sampling import Sampling, Stream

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


@lru_cache(4)
def _shares(sampling: Sampling, block: int, periods: int) -> Floats:
    sizes = np.array([part.stop - part.start for part in sampling.parts(block)])
    scramble, point = ragged(sizes)
    uniforms = sampling.stream(Stream.DEFAULT_TIMES, block).random((periods, len(point) + len(sizes)))
    jitter, turns = np.split(uniforms, [len(point)], axis=1)
    return ((point + jitter) / sizes[scramble] + turns[:, scramble]) % 1


def default_times(sampling: Sampling, block: int, periods: Ints) -> Floats:
    """[period, path], in days; 0 for today, which comes first.

    A scramble's paths spread evenly over a period, in their own order from a random start. Any run of Sobol
    points is itself evenly spread, so each part of the period sees all states.
    """
    starts = np.append(periods[:1], periods[:-1])
    times = starts[:, None] + (periods - starts)[:, None] * _shares(sampling, block, len(periods))
    return np.minimum(
        times, np.maximum(periods - 1e-6, 0)[:, None]
    )  # rounding must not reach the next period


def sampled_days(sampling: Sampling, block: int, wanted: PathDays) -> tuple[Floats, Ints]:
    """The times of default, and the days [offset, period, path] that follow from them."""
    times = default_times(sampling, block, wanted.periods)
    days = [Offset.decode(code).days(times) for code in wanted.offsets.tolist()]
    return times, np.array(days, dtype=np.int64).reshape(len(days), *times.shape)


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
