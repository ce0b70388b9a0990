"""Values as functions of the Hull-White state, on an even mesh that widens with the state's deviation.

They are present values: a day's value times today's discount factor to that day.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.hull_white import HullWhite

REACH = 8.0  # deviations on each side
MIDDLE = 320
NODES = 2 * MIDDLE + 1
# A bond draws its value from states that lie the deviation of its log price below the mean.
MAX_BOND_DEVIATION = 4.0
NEGLIGIBLE = 1e-25  # smaller values would turn subnormal in single precision, which is slow
_OFFSETS = np.arange(-MIDDLE, MIDDLE + 1.0)
_FINE = 26  # about the square root of NODES
_LEAST_DEVIATION = 1e-12  # keeps the nodes apart where the state is certain


def spacing(variance: Floats | float) -> Floats:
    return np.maximum(np.sqrt(variance), _LEAST_DEVIATION) * (REACH / MIDDLE)


def _factors(level: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """Of `exponentials`. A node is a coarse step plus a fine one, so a few dozen give every node's."""
    return np.exp(level[:, None] + rate[:, None] * _OFFSETS[::_FINE]), np.exp(
        rate[:, None] * np.arange(_FINE)
    )


def exponentials(level: Floats, rate: Floats) -> Floats:
    """[row, node]: exp(level + rate * n), where n counts nodes from the middle."""
    coarse, fine = _factors(level, rate)
    return np.einsum("rc,rf->rcf", coarse, fine).reshape(len(level), -1)[:, :NODES]


def bonds_on_paths(loading: Floats, variance: Floats, states: Floats) -> Floats:
    """[bond, path]: prices over their forwards, where the loadings [bond, path] may differ by path."""
    logs = loading * (-0.5 * variance) - states
    logs *= loading
    return np.exp(logs, out=logs)


def mesh_states(variance: Floats) -> Floats:
    """[mesh, node]"""
    return spacing(variance)[:, None] * _OFFSETS


def locate(states: Floats, spacing: Floats | float, margin: int = 0) -> tuple[Ints, Floats]:
    """The node below each state, and the share of the way to the next. Values are flat beyond the mesh."""
    position = (states / spacing + MIDDLE).clip(0.0, NODES - 1.0)
    node = np.floor(position).clip(float(margin), NODES - 2.0 - margin)
    return node.astype(np.int64), position - node


def linear(table: Floats, node: Ints, below: Floats, above: Floats) -> Floats:
    """[path, option] from a table [node, option], given the weights of each path's node and of the next."""
    values = table.take(node, axis=0)
    values *= below.astype(np.float32)[:, None]
    upper = table.take(node + 1, axis=0)
    upper *= above.astype(np.float32)[:, None]
    values += upper
    return values


def cubic(states: Floats, spacing: Floats | float) -> list[tuple[Ints, Floats]]:
    """Four nodes around each state, with their weights in Lagrange's interpolation."""
    node, x = locate(states, spacing, margin=1)
    inner, outer = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    return [
        (node - 1, inner * (2 - x)),
        (node, outer * (x - 1)),
        (node + 1, -outer * x),
        (node + 2, inner * (x + 1)),
    ]


def positive_part(gain: Floats) -> Floats:
    """Made to be integrated: the nodes beside each kink carry its Euler-Maclaurin term."""
    part, positive = np.maximum(gain, 0), gain > 0
    for node in np.flatnonzero(positive[1:] != positive[:-1]).tolist():
        rise = gain[node + 1] - gain[node]
        x = -gain[node] / rise
        missed = abs(rise) * (x * x - x + 1 / 6) / 2
        part[node] += missed * (1 - x)
        part[node + 1] += missed * x
    return part


def normal_kernel(width: float) -> Floats:
    """Weights on whole nodes for a normal law whose deviation is so many nodes."""
    if width < 0.8:  # sampling so narrow a density would miss its variance
        return np.array([width**2 / 2, 1 - width**2, width**2 / 2])
    reach = min(math.ceil(REACH * width), MIDDLE)
    weights = np.exp(-0.5 * (_OFFSETS[MIDDLE - reach : MIDDLE + reach + 1] / width) ** 2)
    return weights / weights.sum()


@dataclass(frozen=True)
class Mesh:
    model: HullWhite
    day: int
    variance: float
    spacing: float

    @classmethod
    def on(cls, model: HullWhite, days: Ints) -> list[Self]:
        variance = model.variance(days)
        columns = days.tolist(), variance.tolist(), spacing(variance).tolist()
        return [cls(model, *row) for row in zip(*columns, strict=True)]

    def today(self, values: Floats) -> float:
        """The value today of these values on the mesh."""
        kernel = normal_kernel(math.sqrt(self.variance) / self.spacing)
        reach = len(kernel) // 2
        return max(float(kernel @ values[MIDDLE - reach : MIDDLE + reach + 1]), 0.0)

    def bonds(self, pv: Floats, loading: Floats) -> Floats:
        """[node]: the present value of bonds with these values today and these loadings."""
        coarse, fine = _factors(-0.5 * self.variance * loading**2, -self.spacing * loading)
        return ((coarse.T * pv) @ fine).ravel()[:NODES]
