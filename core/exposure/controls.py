"""Weights on paths that reproduce known means, which is the method of control variates.

The controls are discounted functions of the market's factors, and under a margin period of their moves
over it. A scramble's regression is fitted on the block's other scrambles, so that it adds no bias.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from ..arrays import Floats
from ..dates.days import DAYS_PER_YEAR
from ..models.shifted_cir import ShiftedCir
from ..normal import bachelier
from ..simulation.laws import FactorLaws
from ..simulation.moments import Moment

_FINE_KNOTS, _COARSE_KNOTS = np.linspace(-2.5, 2.5, 11), np.linspace(-1.5, 1.5, 5)  # in deviations
_PATHS_PER_CONTROL = 8  # with fewer, a further control adds more noise than it takes away
# A share of one path. Without it, a control that few paths reach makes the weights, and sensitivities, jumpy.
_RIDGE = 0.1
_CIR_BONDS = np.array([2, 7, 20]) * 365


def _standardised(factors: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Normals [factor, path] and their correlations [path or 1, factor, factor]; zeros where none moves."""
    deviation = np.sqrt(np.maximum(np.einsum("pii->pi", covariance), 0))
    scale = np.divide(1, deviation, out=np.zeros_like(deviation), where=deviation > 1e-9)
    return factors * scale.T, covariance * scale[:, :, None] * scale[:, None]


def _products(normals: Floats, correlation: Floats) -> Floats:
    first, second = np.array(list(combinations_with_replacement(range(len(normals)), 2))).T
    return normals[first] * normals[second] - correlation[:, first, second].T


def _hinges(mix: Floats, factors: Floats, covariance: Floats, knots: Floats) -> Floats:
    """Options on a mix of the factors less their means. Each pays in its own tail, which conditions best."""
    (normal,), moving = _standardised((mix @ factors)[None], (covariance @ mix @ mix)[:, None, None])
    payoffs = np.maximum(np.where(knots < 0, -1, 1)[:, None] * (normal - knots[:, None]), 0)
    return payoffs - bachelier(-np.abs(knots), np.ones(1))[:, None] * moving[:, 0, 0]


def gaussian_controls(
    laws: FactorLaws, moment: Moment, close_out: Moment | None, share: Floats | None
) -> Floats:
    """[control, path], each of mean zero, with the most useful first.

    `share` is how far through its period each path's default comes, if it has its own.
    """
    factors, covariance = laws.factors(moment)
    normals, correlation = _standardised(factors, covariance)
    count = len(normals)
    controls = [normals, *(moment.prices[asset][None] - 1 for asset in laws.prices)]
    if close_out:
        moves, spread = laws.surprises(moment, close_out, int(close_out.day[0] - moment.day[0]))
        surprises = _standardised(moves, spread)
        kink = _hinges(laws.lead, moves, spread, np.zeros(1))
        controls += [surprises[0], kink, kink * normals[0], _products(*surprises)]
    controls.append(_products(normals, correlation))
    controls.append(_hinges(laws.lead, factors, covariance, _FINE_KNOTS if count <= 2 else _COARSE_KNOTS))
    if count <= 3:
        controls += [_hinges(mix, factors, covariance, _COARSE_KNOTS) for mix in np.eye(count)[1:]]
    if share is not None:
        controls.append((share - 0.5) * np.vstack([np.ones_like(share), normals]))
    deflator = moment.deflators[0]
    return np.vstack([deflator - 1, np.vstack(controls) * deflator])


def cir_controls(model: ShiftedCir, moment: Moment) -> Floats:
    """The same for factors that are not normal: discounted bonds, and the factors' first two moments."""
    states, deflator, years = moment.states[0], moment.deflators[0], moment.day / DAYS_PER_YEAR
    level, slope = model.bond(moment.day, moment.day + _CIR_BONDS[:, None])
    controls = [deflator - 1, *(deflator * np.exp(level + (slope * states.T).sum(axis=-1)) - 1)]
    for factor, state in zip(model.factors, states, strict=True):
        deviation = np.sqrt(factor.variance(years))
        normal = np.divide(
            state - factor.mean(years), deviation, out=np.zeros_like(state), where=deviation > 1e-9
        )
        controls += [normal, normal**2 - (deviation > 1e-9)]
    return np.array(controls)


def control_weights(controls: Floats, scrambles: Sequence[slice]) -> Floats:
    """[path, scramble]: 1 on the scramble's own paths, and on the others what makes up for its misses."""
    width = controls.shape[1]
    others = width - max(paths.stop - paths.start for paths in scrambles)
    shapes = np.vstack([np.ones(width), controls[: others // _PATHS_PER_CONTROL]])
    weights = np.zeros((width, len(scrambles)))
    if len(shapes) > 1 and np.isfinite(shapes).all():
        products = np.array([shapes[:, paths] @ shapes[:, paths].T for paths in scrambles])
        misses = -products[:, 0]
        misses[:, 0] = 0
        ridge = _RIDGE + 1e-12 * np.einsum("sii->i", products)
        ridge[0] = 0  # so that each scramble's weights keep their sum
        fitted = np.linalg.solve(products.sum(axis=0) - products + np.diag(ridge), misses[..., None])
        weights = shapes.T @ fitted[..., 0].T
    for number, paths in enumerate(scrambles):
        weights[paths, number] = 1
    return weights
