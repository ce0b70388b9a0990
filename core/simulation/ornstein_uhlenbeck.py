"""Correlated Gaussian factors and their time integrals, in daily steps."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..models.hull_white import HullWhite, decay_integral
from .brownian import daily_normals
from .default_days import Readings
from .sampling import Sampling

BROWNIAN = HullWhite(0.0, (1.0,))


def _accumulate(rows: Floats) -> Floats:
    """In place. Row by row, this is several times as fast as numpy.cumsum."""
    for earlier, later in pairwise(rows):
        later += earlier
    return rows


class Factor:
    """Starts at zero. It is exact, and its integral is by the trapezoid rule, good to 1e-8.

    Its Brownian motion is `mix` times the independent ones, plus `drift` a year. It is read on whole
    `days`, and on the days of each path's own `readings`.
    """

    def __init__(
        self,
        process: HullWhite,
        mix: Floats,
        days: Ints,
        integral_days: Ints,
        width: int,
        drift: float = 0.0,
        readings: Readings | None = None,
    ) -> None:
        self.process, self.mix, self._drift = process, mix, drift / np.sqrt(DAYS_PER_YEAR)
        self._days, self._integral_days = days, integral_days
        self._readings = readings or Readings(np.zeros((0, 0, width), dtype=np.int64))
        self.states, self.integrals = np.zeros((len(days), width)), np.zeros((len(integral_days), width))
        self.sampled_states, self.sampled_integrals = np.zeros((2, *self._readings.shape))
        self._x, self._integral = np.zeros((2, width))
        moves = any(process.volatilities) and mix.any()
        self.last = (
            max(days.max(initial=0), integral_days.max(initial=0), self._readings.last) if moves else 0
        )
        self._integrates = len(integral_days) > 0 or (process is not BROWNIAN and self._readings.last > 0)
        self._nightly = np.sqrt(decay_integral(2 * process.mean_reversion, 1 / DAYS_PER_YEAR))

    def step(self, first: int, shocks: Floats) -> None:
        """Over the days of `shocks` [day, path] that follow `first`."""
        length = len(shocks)
        decay = self.process.decay(np.arange(length + 1))[:, None]
        size = self._nightly * self.process.volatility(np.arange(first, first + length))[:, None]
        x = np.empty((length + 1, len(self._x)))
        x[0] = self._x
        np.multiply(shocks + self._drift if self._drift else shocks, size / decay[1:], out=x[1:])
        _accumulate(x)
        if self.process.mean_reversion:
            x *= decay
        read, summed = (
            slice(*np.searchsorted(days, [first, first + length], side="right"))
            for days in (self._days, self._integral_days)
        )
        places, cells = self._readings.after(first, length)
        self.states[read] = x[self._days[read] - first]
        self.sampled_states.put(places, x.take(cells))
        self._x = x[-1]
        if self._integrates:
            area = np.empty_like(x)
            area[0] = self._integral
            np.add(x[1:], x[:-1], out=area[1:])
            area[1:] *= 0.5 / DAYS_PER_YEAR
            _accumulate(area)
            self.integrals[summed] = area[self._integral_days[summed] - first]
            self.sampled_integrals.put(places, area.take(cells))
            self._integral = area[-1]


def evolve(factors: Sequence[Factor], sampling: Sampling, block: int) -> None:
    """Side by side, so that each independent motion is drawn once, and only for as long as it is needed."""
    sources = np.flatnonzero(
        np.any([factor.mix for factor in factors if factor.last] or [[0]], axis=0)
    ).tolist()
    normals, first = {source: daily_normals(sampling, block, source) for source in sources}, 0
    while active := [factor for factor in factors if factor.last > first]:
        mix = np.array([factor.mix for factor in active])
        used = np.flatnonzero(mix.any(axis=0))
        shocks = np.array([next(normals[source]) for source in used.tolist()])
        if mix[:, used].tolist() != [[1.0]]:
            shocks = np.tensordot(mix[:, used], shocks, axes=1)
        for factor, own in zip(active, shocks, strict=True):
            factor.step(first, own)
        first += shocks.shape[1]
