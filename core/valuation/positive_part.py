"""The expected positive part of smooth functions of a normal variable, from their values on an even mesh.

A function is integrated from each of its zeros, so the kinks cost no accuracy: the idea of Jamshidian
(1989), for any number of zeros.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..normal import bachelier, cdf, density

_STENCIL = 6
_POWERS = np.linalg.inv(np.vander(np.arange(float(_STENCIL)), increasing=True))
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.sqrt(0.6) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 9


@dataclass(frozen=True, eq=False)
class Mesh:
    z: Floats
    beyond: Floats  # [start, node]: each node's weight in the integral of a function from z[start] upwards

    @property
    def step(self) -> float:
        return float(self.z[1] - self.z[0])

    @property
    def mass(self) -> Floats:
        return self.beyond[0]

    @cached_property
    def sides(self) -> Floats:
        """The weights above each node, and then those below each."""
        return np.vstack([self.beyond, self.mass - self.beyond])


def _first_node(cell: Ints, nodes: int) -> Ints:
    return np.clip(cell - _STENCIL // 2 + 1, 0, nodes - _STENCIL)


@lru_cache(64)
def _mesh(steepest: float) -> Mesh:
    step = min(0.5, 0.375 / steepest)
    z = np.arange(-6 - steepest, 6 + step, step)
    cell = np.arange(len(z) - 1)
    first, (points, weights) = _first_node(cell, len(z)), np.polynomial.legendre.leggauss(6)
    at = cell[:, None] + (1 + points) / 2
    moments = np.einsum(
        "cg,cgp->cp",
        weights * density(z[0] + step * at),
        (at - first[:, None])[..., None] ** np.arange(_STENCIL),
    )
    cells = np.zeros((len(z), len(z)))
    cells[cell[:, None], first[:, None] + np.arange(_STENCIL)] = moments @ _POWERS
    return Mesh(z, np.cumsum(cells[::-1], axis=0)[::-1] / cells.sum())


def mesh_for(steepest: float) -> Mesh:
    """For sums of exponentials in z with slopes up to this size."""
    return _mesh(float(np.ceil(4 * np.clip(steepest, 0.5, 10)) / 4))


def _horner(coefficients: Floats, at: Floats) -> Floats:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * at + coefficient
    return total


def _crossings(values: Floats, mesh: Mesh, owner: Ints, cell: Ints) -> tuple[Floats, Floats, Floats]:
    """The zero in each cell, the slope there, and the stencil's weights in an integral to the cell's end."""
    z, step = mesh.z, mesh.step
    first = _first_node(cell, len(z))
    curve = _POWERS @ values.take(owner * len(z) + first + np.arange(_STENCIL)[:, None])
    derivative = curve[1:] * np.arange(1, _STENCIL)[:, None]
    left, right = values.take(owner * len(z) + cell + np.arange(2)[:, None])
    low, secant = cell - first, right - left
    root, slope = low - left / secant, secant
    for _ in range(2):
        slope = _horner(derivative, root)
        slope = np.where(slope / secant > 0.1, slope, secant)
        root = np.clip(root - _horner(curve, root) / slope, low, low + 1)
    half = (low + 1 - root) / 2
    at = root + half * (1 + _GAUSS_POINTS[:, None])
    term, moments = step * half * density(z[first] + step * at), np.empty_like(curve)
    for power in range(_STENCIL):
        moments[power], term = _GAUSS_WEIGHTS @ term, term * at
    return z[first] + step * root, slope / step, _POWERS.T @ moments


def _rounding_weights(
    stencil: Floats, step: float, at: Floats, root: Floats, gradient: Floats, spread: Floats
) -> Floats:
    """[node, zero]: slopes of a kink's rounding in the values on its `stencil`. The zero is `at` on it."""
    power = np.arange(_STENCIL)[:, None]
    monomials = np.vander(at, _STENCIL, increasing=True).T
    value = _POWERS.T @ monomials
    slope = (power * _POWERS)[1:].T @ monomials[:-1] / step
    bend = (power * (power - 1) * _POWERS)[2:].T @ monomials[:-2] / step**2
    deviation = np.hypot(gradient, spread)
    ratio = -gradient * root / deviation
    in_mean = cdf(ratio) - cdf(-np.sign(gradient) * root)
    in_gradient = density(ratio) * gradient / deviation - density(root) * np.sign(gradient) - root * in_mean
    # A higher value also moves the zero, to where the gradient is another.
    return in_mean * value + in_gradient * (slope - value * (bend * stencil).sum(axis=0) / gradient)


def positive_part(
    values: Floats, mesh: Mesh, residual: Floats, noise: Floats, date: Ints, as_slopes: bool = False
) -> tuple[Floats, Floats]:
    """Of `values` [owner, z] plus an independent normal of deviation `residual * noise[date, z]`.

    Returns its mean, and the weights [owner, z] that integrate any smooth function over where it is positive.
    With `as_slopes` they count the rounding of each kink too, and are the mean's slopes in `values`.
    """
    z, positive = mesh.z, values > 0
    owner, cell = np.divmod(np.flatnonzero(positive[:, 1:] != positive[:, :-1]), len(z) - 1)
    root, gradient, part = _crossings(values, mesh, owner, cell)
    # One look-up takes in an owner's first zero, and few have another.
    sign, again = np.sign(gradient), np.diff(owner, prepend=-1) == 0
    start = np.full(len(values), len(z) - 1)
    start[owner[~again]] = cell[~again] + 1
    weights = mesh.sides.take(start + len(z) * positive[:, 0], axis=0)
    np.add.at(weights, owner[again], sign[again, None] * mesh.beyond[cell[again] + 1])
    stencil = owner * len(z) + _first_node(cell, len(z)) + np.arange(_STENCIL)[:, None]
    np.add.at(weights.reshape(-1), stencil.ravel(), (sign * part).ravel())
    # A small residual only rounds the kink, where the value is as good as linear.
    below, above = noise.take(date[owner] * len(z) + cell + np.arange(2)[:, None])
    spread = residual[owner] * (below + (above - below) * (root - z[cell]) / mesh.step)
    centre = -np.abs(gradient * root)
    rounding = bachelier(centre, np.hypot(gradient, spread)) - bachelier(centre, np.abs(gradient))
    mean = np.einsum("oz,oz->o", weights, values) + sum_by(owner, rounding, len(values))
    if as_slopes:
        at = (root - z[_first_node(cell, len(z))]) / mesh.step
        rounded = _rounding_weights(values.take(stencil), mesh.step, at, root, gradient, spread)
        np.add.at(weights.reshape(-1), stencil.ravel(), rounded.ravel())

    # A large one smooths the kink away, and the trapezoid rule then converges geometrically.
    even = mesh.step * density(z)
    smooth = np.flatnonzero(residual > 0.6 * mesh.step * np.abs(values @ (even * z)))
    deviation = residual[smooth, None] * noise[date[smooth]]
    ratio = values[smooth] / deviation
    weights[smooth] = exposed = cdf(ratio) * even
    mean[smooth] = np.einsum("oz,oz->o", exposed, values[smooth]) + deviation * density(ratio) @ even
    return np.maximum(mean, 0), weights  # rounding can leave a worthless option a hair below zero
