"""A day of default on each path in each step of the grid, and a netting set's value on that day."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..normal import quantile
from ..simulation.sampling import Sampling

_STREAM = 0xDA15  # keeps these draws apart from the copula's under the same seed
_GOLDEN = (5**0.5 - 1) / 2
_EARLIER_CALLS = 7  # that are replayed, 1, 2, 4 and so on calls before a default


@dataclass(frozen=True)
class StepDefaults:
    """Arrays are by [row, path], and all netting sets share them, which keeps how the sets move together.

    There is a row for each step. If the horizon cuts the last step, a further row has the days before it.
    """

    grid: Floats  # days from today
    step: Ints  # [row]; step k runs from date k to date k + 1
    share: Floats  # of the step, that has passed at the default
    discount: Floats  # from the default to today
    # Each path borrows independent moves from these other paths of its replicate.
    bridge_partners: Ints  # [path]
    close_out_partners: Ints  # [path]
    walk_partners: Ints  # [earlier call, path]
    normals: Floats  # [path]

    @classmethod
    def draw(cls, grid: Floats, discount: Floats, horizon: float, sampling: Sampling) -> Self:
        """`discount` is by [date, path], and the last date of `grid` is the first not before `horizon`."""
        generator = np.random.default_rng([_STREAM, sampling.seed])
        replicates = list(pairwise(sampling.edges))

        def shuffled() -> Ints:
            return np.concatenate([first + generator.permutation(end - first) for first, end in replicates])

        def stratified() -> Floats:
            strata = [
                (np.arange(end - first) + generator.random()) / (end - first) for first, end in replicates
            ]
            return np.concatenate(strata)[shuffled()]

        step = np.arange(len(grid) - 1)
        share = (stratified() + _GOLDEN * step[:, None]) % 1
        if horizon < grid[-1]:
            step = np.append(step, step[-1])
            share = np.vstack([share, share[-1] * (horizon - grid[-2]) / (grid[-1] - grid[-2])])
        between = discount[step] * (discount[step + 1] / discount[step]) ** share
        walk_partners = np.array([shuffled() for _ in range(_EARLIER_CALLS)])
        normals = quantile(np.clip(stratified(), 1e-9, 1 - 1e-9))
        return cls(grid, step, share, between, shuffled(), shuffled(), walk_partners, normals)

    @property
    def lengths(self) -> Floats:
        """[row, 1]: the days in each row's step."""
        return np.diff(self.grid)[self.step, None]

    @cached_property
    def elapsed(self) -> Floats:
        """Days from the start of the step to the default."""
        return self.share * self.lengths

    @cached_property
    def day(self) -> Floats:
        """Of the default, from today."""
        return self.grid[self.step, None] + self.elapsed

    def within_horizon(self, rows: Floats) -> Floats:
        """Returns one of `rows` for each step, which for a step that the horizon cuts is the cut one."""
        return np.vstack([rows[: len(self.grid) - 2], rows[-1:]])

    def mean_exposure(self, exposure: Floats) -> Floats:
        """Returns the mean of the discounted positive part over each whole step."""
        steps = len(self.grid) - 1
        positive = np.maximum(exposure[:steps], 0)
        return np.einsum("sp,sp->s", positive, self.discount[:steps]) / exposure.shape[1]

    def value(self, values: Floats, life: float) -> tuple[Floats, Floats]:
        """Returns a set's value at each default, and a sample of its move over one day.

        The value lies on a bridge between the path's `values` [date, path] at the ends of the step, whose
        noise is another path's surprise in that step. The step of the set's last payment, on day `life`, ends
        at nothing. There the value moves on as it did in the step before, and stands still if there is none.
        """
        centred = values - values.mean(axis=1, keepdims=True)
        before = centred[:-1]
        after = centred[1:]
        covariance, variance = (np.einsum("dp,dp->d", before, other) for other in (after, before))
        slope = np.divide(covariance, variance, out=np.zeros_like(variance), where=variance > 0)
        daily = (after - slope[:, None] * before) / np.sqrt(np.diff(self.grid))[:, None]
        last = int(np.searchsorted(self.grid, life)) - 1
        if 0 < last < len(daily):
            daily[last] = daily[last - 1]
        daily = daily[self.step]
        pull = self.share * (self.step != last)[:, None]
        start = values[self.step]
        noise = daily[:, self.bridge_partners] * np.sqrt(self.elapsed * (1 - pull))
        return start + pull * (values[self.step + 1] - start) + noise, daily
