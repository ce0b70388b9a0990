"""How much likelier a name is to default on each path than its curve says.

A tilt is 1 + (dS - dS0) / dQ. dS and dQ are the path's and the curve's falls in survival since the previous
date. dS0 is that of the same model with no correlation: it has mean dQ whatever the market does, so it is
a control variate, and it shares most of the bias of the time steps.

That control suits a lognormal intensity only at weak correlations. At strong ones its heavy tail is just
more noise, and often makes a tilt negative. A `split` tilt is (dS - dSm (dSn / dQ - 1)) / dQ instead. dSn is
the fall under the name's own share of the shocks alone, refitted to have mean dQ, and dSm is that under the
market's share alone. As dS / dQ is nearly their product, the name's own noise all but cancels.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..market import Market
from ..models.hull_white import HullWhite
from ..simulation.brownian import CREDIT_SOURCES
from ..simulation.ornstein_uhlenbeck import BROWNIAN, Factor, evolve
from ..simulation.sampling import Sampling
from ..simulation.simulate import cholesky
from .drift import fit_scales
from .hazards import Jumps, Singles, default_chance, lognormal_hazards, square_root_hazards
from .intensities import BlackKarasinski, Intensity, JumpCir
from .shift import forward_log_survival

_LONGEST_STEP = 32  # days
_LEAST_SURVIVAL = 1e-6  # below it a name has as good as defaulted, and its tilts are 1
_NAMES_AT_ONCE = 8  # so that their paths stay in the processor's cache


def _step_days(grid: Ints) -> Ints:
    days = [0]
    for first, last in pairwise(grid.tolist()):
        count = -(-(last - first) // _LONGEST_STEP)
        days += [first + (last - first) * k // count for k in range(1, count + 1)]
    return np.array(days)


def _mixes(correlations: Floats, matrix: Floats) -> Floats:
    """[case, name, source]: loadings on the market's independent motions, and last on the name's own."""
    lower, mix = cholesky(matrix), np.zeros(correlations.shape)
    for k in np.flatnonzero(lower.diagonal()):
        mix[..., k] = (correlations[..., k] - mix[..., :k] @ lower[k, :k]) / lower[k, k]
    left = 1 - (mix**2).sum(axis=-1, keepdims=True)
    if not (np.all(left > -1e-4) and np.allclose(mix @ lower.T, correlations, rtol=0, atol=1e-4)):
        raise ValueError("an intensity's correlations are inconsistent with those of the market")
    return np.concatenate([mix, np.sqrt(np.maximum(left, 0))], axis=-1)


def _normals(source: int, sampling: Sampling, block: int, days: Ints) -> Floats:
    """[step, path]: the standardised increments of one of the run's independent motions."""
    mix = np.zeros(source + 1)
    mix[source] = 1
    motion = Factor(BROWNIAN, mix, days, days[:0], len(sampling.replicate_of(block)))
    evolve([motion], sampling, block)
    return np.diff(motion.states, axis=0) / np.sqrt(np.diff(days) / DAYS_PER_YEAR)[:, None]


def _split_scales(
    models: list[BlackKarasinski], target: Floats, scales: Floats, alone: Floats, rates: HullWhite, days: Ints
) -> Floats:
    """[step, case, name]: the `scales` of the whole model, then those of its own and of its market part.

    `alone` [case, name] is the loading on the name's own motion, and `target` [day, name] its survival.
    """
    parts = [
        replace(model, volatility=model.volatility * loading)
        for loadings in alone.tolist()
        for model, loading in zip(models, loadings, strict=True)
    ]
    unlinked, _ = fit_scales(parts, np.tile(target, len(alone)), np.zeros((1, len(parts))), rates, days)
    unlinked = unlinked.reshape(scales.shape)
    # The market's part needs no fit, as it only weighs a term of mean zero.
    certain = -np.diff(np.log(target), axis=0)[:, None] / 2
    linked = np.divide(scales * certain, unlinked, out=np.zeros_like(scales), where=unlinked > 0)
    return np.concatenate([scales, unlinked, linked], axis=1)


@dataclass(frozen=True)
class Tilts:
    """The private arrays have one more case than was asked for: the last, with no correlation.

    The scales of `split` tilts have instead three for each; see `_split_scales`.
    """

    lowest_shift: Floats  # [name], in the first case; NaN unless the intensity is shifted
    misfit: Floats  # [name]: the largest miss in survival, where a lognormal intensity cannot fall enough
    _intensities: tuple[Intensity, ...]
    _grid: Ints
    _mix: Floats  # [case, name, source]
    _weights: Floats  # [date, case, name]: 1 / dQ, or 0 where the tilt is 1
    _scales: Floats  # [step, case, name], of a lognormal intensity
    _shifts: Floats  # [date, case, name]: the shift's integral up to each date from the previous one
    _split: bool

    @classmethod
    def fit(
        cls,
        intensities: Sequence[Intensity],
        survival: Floats,
        correlations: Floats,
        market: Market,
        grid: Ints,
        split: bool = False,
    ) -> "Tilts":
        """`survival` is [name, date], and `correlations` [case, name, factor]."""
        if not isinstance(rates := market.model, HullWhite):
            raise TypeError("a stochastic intensity needs Hull-White rates")
        if grid[0] != 0 or np.any(np.diff(grid) <= 0):
            raise ValueError("the grid must start at 0 and increase")
        count, days = len(intensities), _step_days(grid)
        if survival.shape != (count, len(grid)) or correlations.shape[1:] != (count, len(market.correlation)):
            raise ValueError("survival must be [name, date], and correlations [case, name, factor]")
        known = ~np.isnan(survival.sum(axis=1))
        correlations = np.concatenate([correlations, np.zeros((1, *correlations.shape[1:]))])
        correlations[:, ~known] = 0
        mix, rho, moves = (
            _mixes(correlations, market.correlation),
            correlations[..., 0],
            np.abs(correlations).sum(axis=-1) > 0,
        )
        logs = np.log(np.maximum(np.where(known, survival.T, 1), _LEAST_SURVIVAL))
        falls, live = -np.diff(survival.T, axis=0), survival.T[:-1] > _LEAST_SURVIVAL
        weights = np.divide(1, falls, out=np.zeros(falls.shape), where=live & (falls > 0))[:, None] * moves

        rows = 3 * (len(rho) - 1) if split else len(rho)
        scales, shifts = np.zeros((len(days) - 1, rows, count)), np.zeros(weights.shape)
        lowest, misfit = np.full(count, np.nan), np.zeros(count)
        lognormal = {
            name: model
            for name, model in enumerate(intensities)
            if isinstance(model, BlackKarasinski) and moves[:, name].any()
        }
        for first in range(0, len(lognormal), 3 * _NAMES_AT_ONCE):
            names = list(lognormal)[first : first + 3 * _NAMES_AT_ONCE]
            target = np.exp(np.column_stack([np.interp(days, grid, logs[:, name]) for name in names]))
            models = [lognormal[name] for name in names]
            whole, fitted = fit_scales(models, target, rho[: -1 if split else None, names], rates, days)
            scales[..., names] = (
                _split_scales(models, target, whole, mix[:-1, names, -1], rates, days) if split else whole
            )
            misfit[names] = np.abs(fitted - target[:, None]).max(axis=(0, 1))
        for name, model in enumerate(intensities):
            if isinstance(model, JumpCir) and known[name] and len(grid) > 1:
                total = forward_log_survival(model, rho[:, name], rates, grid[1:]) - logs[1:, name, None]
                shifts[..., name] = np.diff(total, axis=0, prepend=0)
                yearly = shifts[:, 0, name] * DAYS_PER_YEAR / np.diff(grid)
                lowest[name] = yearly.min(where=survival[name, 1:] > _LEAST_SURVIVAL, initial=np.inf)
        if not (np.isfinite(scales).all() and np.isfinite(shifts).all()):
            raise ValueError("an intensity's drift cannot be fitted: check its parameters")
        return cls(lowest, misfit, tuple(intensities), grid, mix, weights, scales, shifts, split)

    def on(self, market: Market, sampling: Sampling, block: int, own: bool) -> Iterator[Floats]:
        """[case, name, path] for each date. Counterparties share one noise, and the bank has its `own`."""
        shape = len(self._mix) - 1, len(self._intensities), len(sampling.replicate_of(block))
        yield np.ones(shape)
        groups = list(self._groups(market, sampling, block, own))
        for weights in self._weights:
            tilts = np.ones(shape)
            for names, split, falls in groups:
                fall, weight = next(falls), weights[:-1, names, None].astype(np.float32)
                if split:
                    whole, unlinked, linked = fall.reshape(3, len(weight), len(names), -1) * weight
                    tilts[:, names] = whole + (weight == 0) - linked * (unlinked - 1)
                else:
                    tilts[:, names] = 1 + (fall[:-1] - fall[-1]) * weight
            yield tilts

    def _groups(
        self, market: Market, sampling: Sampling, block: int, own: bool
    ) -> Iterator[tuple[list[int], bool, Iterator[Singles]]]:
        """A few names of one model, whether their tilts are split, and their falls in survival by date."""
        moving = {
            name: self._intensities[name] for name in np.flatnonzero(self._weights.any(axis=(0, 1))).tolist()
        }
        if not moving:
            return
        days, used = _step_days(self._grid), self._mix.any(axis=(0, 1))
        sources = np.array([*range(len(market.correlation)), CREDIT_SOURCES[own]])[used].tolist()
        normals = np.stack([_normals(s, sampling, block, days) for s in sources], axis=1).astype(np.float32)
        mix, counts = self._mix[..., used].astype(np.float32), np.diff(np.searchsorted(days, self._grid))
        lognormal = {name: model for name, model in moving.items() if isinstance(model, BlackKarasinski)}
        roots = {name: model for name, model in moving.items() if isinstance(model, JumpCir)}
        jumps = Jumps(
            sampling, block, CREDIT_SOURCES[own], max((m.jump_rate for m in roots.values()), default=0)
        )
        for family in (lognormal, roots):
            for first in range(0, len(family), _NAMES_AT_ONCE):
                names = list(family)[first : first + _NAMES_AT_ONCE]
                loadings, shifts = mix[:, names], self._shifts[..., names]
                if split := self._split and family is lognormal:
                    whole, alone = loadings[:-1], np.equal(sources, CREDIT_SOURCES[own])
                    loadings, shifts = np.concatenate([whole, whole * alone, whole * ~alone]), shifts[:, :1]
                if family is lognormal:
                    models, scales = [lognormal[name] for name in names], self._scales[..., names]
                    hazards = lognormal_hazards(models, scales, loadings, normals, days)
                else:
                    hazards = square_root_hazards([roots[n] for n in names], loadings, normals, days, jumps)
                yield names, split, _falls(hazards, counts, shifts)


def _falls(hazards: Iterator[Singles], counts: Ints, shifts: Floats) -> Iterator[Singles]:
    """Taken from each period's own hazard, since a difference of survivals would lose its digits."""
    alive = np.ones((1, 1, 1), np.float32)
    for count, shift in zip(counts.tolist(), shifts[..., None].astype(np.float32), strict=True):
        fall = default_chance(sum(islice(hazards, count), shift))
        fall *= alive
        alive = alive - fall
        yield fall
