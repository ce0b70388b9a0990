"""Prices on one future date along curves through the state, whose law is known.

The state is a function of independent normals. One of them runs over a mesh, and the other, if any, over
Gauss-Hermite nodes: each node gives a curve. Either normal may be the one on the mesh, the axis.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..arrays import Floats
from ..models.rates import RatesModel
from ..valuation.positive_part import Mesh, mesh_for


@dataclass(frozen=True, eq=False)
class Plane:
    """The normals at which values are taken. Equal planes are one object."""

    mesh: Mesh
    weights: Floats  # [curve]
    normals: Floats  # [axis, curve, z, factor]


@cache
def _hermite(nodes: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return points, weights / weights.sum()


@lru_cache(64)
def _plane(mesh: Mesh, curves: int, factors: int) -> Plane:
    points, weights = _hermite(curves)
    normals = np.stack(np.broadcast_arrays(mesh.z, points[:, None])[:factors], axis=-1)
    return Plane(mesh, weights, np.array([normals, normals[..., ::-1]][:factors]))


def plane_for(model: RatesModel, covariance: Floats, slopes: Floats) -> Plane:
    """A plane that is fine enough for prices whose logs have these `slopes` [price, factor] in the state."""
    steepest = float(np.sqrt(abs((slopes @ covariance * slopes).sum(axis=1).max())))
    factors = slopes.shape[1]
    curves = 1 if factors == 1 else (6 + int(2 * steepest) if model.gaussian else 16)
    return _plane(mesh_for(steepest if model.gaussian else 1.25 + steepest), curves, factors)


class Curves:
    """Prices over their forwards. The last of them may also follow the model's bends."""

    def __init__(self, model: RatesModel, day: int, plane: Plane, slopes: Floats, bends: Floats) -> None:
        self._model = model
        self._day = day
        self._slopes = slopes
        self._bends = bends
        self.states = model.states(day, plane.normals, forward=True)  # [axis, curve, z, factor]
        self._centre = self.states[0, len(plane.weights) // 2, len(plane.mesh.z) // 2]
        self.basis = self._unscaled(self.states)  # [axis, curve, price, z]
        # Under the forward measure, a price over its forward has mean 1.
        self._scale = 1 / (plane.weights @ (self.basis[0] @ plane.mesh.mass))[:, None]
        self.basis *= self._scale

    def _unscaled(self, states: Floats) -> Floats:
        logs = self._slopes @ (states - self._centre).swapaxes(-1, -2)
        if self._bends.size:
            bends = self._model.bend(self._day, states).swapaxes(-1, -2)
            logs[..., -len(self._bends) :, :] += self._bends @ bends
        return np.exp(logs, out=logs)

    def at(self, states: Floats) -> Floats:
        """[..., price, point] at `states` [..., point, factor]."""
        return self._unscaled(states) * self._scale


def gradients(plane: Plane, basis: Floats) -> Floats:
    """[price, axis]: the mean slope of each price in each normal, from `basis` [axis, curve, price, z]."""
    return (plane.weights @ (basis @ (plane.mesh.mass * plane.mesh.z))).T
