"""Daily Brownian increments that depend only on the seed, the path and the day.

The motion is drawn on fixed knots, with its leading principal components taken from scrambled Sobol
points, and the days between knots are bridged. Neither the grid, the book nor the model enters, so
runs that differ in those share their paths.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np

from ..arrays import Floats, Ints, ragged
from ..normal import quantile
from .sampling import Sampling, Stream
from .sobol import scrambled_sobol

LONGEST_STEP = 64
_STEPS = np.repeat([16, 32, LONGEST_STEP], [16, 24, 270])  # days between knots, for fifty years
_COMPONENTS = 32
_SOBOL_FACTORS = 32  # later ones are pseudo-random throughout
CREDIT_SOURCES = 10_000, 10_001  # the counterparties' own motion and the bank's, beyond any market's


@cache
def _components() -> Floats:
    """Orthonormal directions [step, component] that move the motion most where exposure usually lies."""
    days = np.cumsum(_STEPS)
    weight = _STEPS * np.exp(-days / (8 * 365)) / (days + 2 * 365)
    later = np.cumsum(weight[::-1])[::-1]
    form = np.minimum.outer(later, later) * np.sqrt(np.outer(_STEPS, _STEPS))
    vectors = np.linalg.eigh(form).eigenvectors[:, : -_COMPONENTS - 1 : -1]
    return vectors * np.sign(vectors[0])  # LAPACK's choice of sign varies between machines


@cache
def _dimensions_by_weight() -> Ints:
    """[place, component]: the first Sobol dimensions, which are the most even, go to the largest effects."""
    rank = np.append(np.arange(_SOBOL_FACTORS), [4.5, 6.5])  # the credit sources follow three currencies
    order = np.argsort(np.outer(rank + 2, np.arange(1, _COMPONENTS + 1)), axis=None, kind="stable")
    return np.argsort(order).reshape(-1, _COMPONENTS)


def _uniforms(sampling: Sampling, block: int, factor: int, place: int) -> Floats:
    """[component, path]. Two scrambles of one dimension are far from independent, so no two share one."""
    if sampling.controlled:
        sizes = np.array([part.stop - part.start for part in sampling.parts(block)])
        scramble, points = ragged(sizes)
        stream = sampling.stream(Stream.SCRAMBLES, factor, block)
        dimensions = _dimensions_by_weight()[place]
    else:
        sizes, paths = np.diff(sampling.edges), sampling.block(block)
        scramble = sampling.replicate_of(block)
        points = np.arange(paths.start, paths.stop) - sampling.edges[scramble]
        stream = sampling.stream(Stream.SCRAMBLES, factor)
        dimensions = place * _COMPONENTS + np.arange(_COMPONENTS)
    keys = stream.integers(2**64, size=(_COMPONENTS, len(sizes)), dtype=np.uint64)
    return scrambled_sobol(keys[:, scramble], points, int(sizes.max()), dimensions)


def _knot_normals(sampling: Sampling, block: int, factor: int) -> Floats:
    width = len(sampling.replicate_of(block))
    normals = sampling.stream(Stream.KNOTS, factor, block).standard_normal((len(_STEPS), width))
    if factor in CREDIT_SOURCES:
        place = _SOBOL_FACTORS + CREDIT_SOURCES.index(factor)
    elif factor < _SOBOL_FACTORS:
        place = factor
    else:
        return normals
    leading = quantile(_uniforms(sampling, block, factor, place))
    components = _components()
    return normals + components @ (leading - components.T @ normals)


def motion_near(sampling: Sampling, block: int, days: Floats) -> Floats:
    """[day, path]: the first motion, in proportion and as far as its knots tell."""
    knots = np.append(0, np.cumsum(_STEPS))
    shares = np.clip((days[:, None] - knots[:-1]) / _STEPS, 0, 1)
    return shares * np.sqrt(_STEPS) @ _knot_normals(sampling, block, 0)


@cache
def _tabulated_normals() -> Floats:
    """One for each 16-bit number, with a variance of exactly 1."""
    normals = quantile((np.arange(2**16) + 0.5) / 2**16)
    return normals / normals.std()


def _quick_normals(stream: np.random.Generator, days: int, width: int) -> Floats:
    """Several times as fast as exact ones. They stop at 4.3 deviations, which only a single day can show."""
    bits = stream.bit_generator.random_raw(-(-days * width // 4)).astype("<u8", copy=False).view("<u2")
    return _tabulated_normals().take(bits[: days * width].astype(np.intp), mode="wrap").reshape(days, width)


def daily_normals(sampling: Sampling, block: int, factor: int = 0) -> Iterator[Floats]:
    """Independent standard normals [day, path], from one knot to the next, without end."""
    knots = _knot_normals(sampling, block, factor)
    stream = sampling.stream(Stream.BRIDGES, factor, block)
    for step in count():
        days = _STEPS[step] if step < len(_STEPS) else LONGEST_STEP
        shape = days, knots.shape[1]
        normals = _quick_normals(stream, *shape) if sampling.controlled else stream.standard_normal(shape)
        if step < len(_STEPS):
            normals += knots[step] / np.sqrt(days) - normals.mean(axis=0)
        yield normals
