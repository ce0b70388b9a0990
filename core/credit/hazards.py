"""Paths of an intensity's integral over each step, in single precision for speed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..models.hull_white import decay_integral
from ..simulation.sampling import Sampling, Stream
from .drift import transitions
from .intensities import BlackKarasinski, JumpCir

Singles = NDArray[np.float32]


def _single(values: Floats) -> Singles:
    """With an axis for the paths."""
    return values.astype(np.float32)[..., None]


def _mixed(mix: Singles, normals: Singles) -> Singles:
    return (mix.reshape(-1, len(normals)) @ normals).reshape(*mix.shape[:2], -1)


def _log1p(x: Singles) -> Singles:
    """Overwrites x. Numpy vectorises log but not always log1p, so the sum's rounding is added back."""
    total = x + 1
    x -= total - 1
    x /= total
    x += np.log(total, out=total)
    return x


def default_chance(hazard: Singles) -> Singles:
    """1 - exp(-hazard), by a series where that is accurate, since expm1 is several times slower."""
    small = np.minimum(hazard, 1)  # so that the series cannot overflow
    chance = small * np.float32(-1 / 24)
    for term in (1 / 6, -1 / 2, 1):
        chance += term
        chance *= small
    large = np.flatnonzero(np.abs(hazard) > 0.1)
    chance.put(large, -np.expm1(-hazard.take(large)))
    return chance


def lognormal_hazards(
    models: Sequence[BlackKarasinski], scales: Floats, mix: Singles, normals: Singles, days: Ints
) -> Iterator[Singles]:
    """[case, name, path], from `mix` [case, name, source] and `normals` [step, source, path]."""
    decays, shocks = transitions(models, days)
    shocks = shocks * [model.volatility for model in models]
    y = np.zeros((*mix.shape[:2], normals.shape[-1]), np.float32)
    before = np.exp(y)
    for decay, shock, scale, normal in zip(*map(_single, (decays, shocks, scales)), normals, strict=True):
        y *= decay
        y += _mixed(mix * shock, normal)
        after = np.exp(y)
        before += after
        before *= scale
        yield before
        before = after


class Jumps:
    """One marked Poisson process a step, of which each name takes as much as its own rate asks for."""

    def __init__(self, sampling: Sampling, block: int, source: int, most: float) -> None:
        self._seed, self._key, self._most = sampling.seed, (Stream.JUMPS, source, block), most
        self._width = len(sampling.replicate_of(block))
        self._drawn: dict[int, list[tuple[Ints, Floats, Floats]]] = {}

    def on(self, day: int, years: float) -> list[tuple[Ints, Floats, Floats]]:
        """For each rank of jump: the paths, the least rate at which it happens, and its size in means."""
        if day not in self._drawn:
            stream = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(*self._key, day)))
            self._drawn[day], rate = [], np.zeros(self._width)
            while True:
                wait, size = stream.standard_exponential((2, self._width))
                rate += wait / years
                if not len(paths := np.flatnonzero(rate < self._most)):
                    break
                self._drawn[day].append((paths, rate[paths], size[paths]))
        return self._drawn[day]


def square_root_hazards(
    models: Sequence[JumpCir], mix: Singles, normals: Singles, days: Ints, jumps: Jumps
) -> Iterator[Singles]:
    """Without the shift. A step is lognormal with the exact mean and variance, with jumps at its middle."""
    years = np.diff(days) / DAYS_PER_YEAR
    kappa, theta, sigma, start, rate, size = np.array(
        [
            (m.process.kappa, m.process.theta, m.process.sigma, m.process.start, m.jump_rate, m.jump_size)
            for m in models
        ]
    ).T
    spans = np.column_stack([decay_integral(speed, years) for speed in kappa])
    decays, inflows = _single(np.exp(-np.outer(years, kappa))), _single(kappa * theta * spans + 1e-15)
    spreads = _single(sigma**2 * spans)
    x = np.zeros((*mix.shape[:2], normals.shape[-1]), np.float32) + _single(start)
    for step, length in enumerate(years.tolist()):
        mean = x * decays[step]
        mean += inflows[step]
        variance = mean - inflows[step] / 2
        variance *= spreads[step]
        variance /= mean
        variance /= mean
        variance = _log1p(variance)
        after = np.sqrt(variance)
        after *= _mixed(mix, normals[step])
        variance *= 0.5
        after -= variance
        np.exp(after, out=after)
        after *= mean
        if rate.any():
            for paths, least, sizes in jumps.on(int(days[step]), length):
                names, hit = np.nonzero(least < rate[:, None])
                after[:, names, paths[hit]] += (size * spans[step] / length)[names] * sizes[hit]
        x += after
        x *= length / 2
        yield x
        x = after
