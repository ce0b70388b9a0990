"""The exposure that a default within a step meets on each path, estimated from the values on the grid."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..exposure.collateral import Agreements
from ..normal import quantile
from .step_defaults import StepDefaults

_MOST_SCALE = 1.15  # a larger gap to the run's mean is a payment, which scaling would put in the far tail
_LEAST_LEVEL = 0.75  # a PFE nearer the median says too little about the volatility
_ITERATIONS = 50


@dataclass(frozen=True)
class RunFigures:
    """What the run found for one netting set, with its values on every day."""

    epe: Floats  # [step]: the mean discounted exposure that a default meets
    peak_pfe: float
    level: float  # of the PFE


@dataclass(frozen=True)
class StepExposure:
    exposure: Floats  # [step, path], positive and not discounted; a step that the horizon cuts ends there
    unexplained: Floats  # [step]: how far the discounted mean had to be moved to be the run's


def step_exposure(
    values: Floats, balances: Floats, terms: Agreements, life: float, run: RunFigures, days: StepDefaults
) -> StepExposure:
    """Returns one netting set's exposure at each default, with the `run`'s discounted mean in each step.

    `values`, and the collateral `balances` after a call on each date, are by [date, path]. The set's last
    payment is on day `life`.
    """
    exposure, daily_moves = days.value(values, life)
    epe = run.epe
    remaining = life - days.day
    alive = remaining > 0
    margin_period = int(terms.mpor_days[0]) if terms.collateralised[0] else 0
    if terms.collateralised[0]:
        exposure = _less_collateral(exposure, daily_moves, balances, terms, remaining, days)
    exposure -= terms.margin_held[0]
    if not terms.collateralised[0]:
        exposure = _with_payments(exposure, values, life, epe, days)

    # What the values on the grid do not show is added in the shape that it most likely has.
    if 0 < life <= days.grid[1]:
        # No date saw the value move, so it moves as a Brownian motion that reaches the run's peak PFE.
        shape = days.normals * np.sqrt(days.elapsed / life)
        if run.peak_pfe > 0 and run.level >= _LEAST_LEVEL:
            exposure += shape * max(run.peak_pfe - exposure[0].max(), 0) / quantile(np.array(run.level))
    elif margin_period:
        shape = remaining % days.lengths <= margin_period  # the margin period of one payment
        if life > days.grid[-1]:
            shape[-1] = shape[len(epe) - 1]  # it is as likely before a horizon as after it
    else:
        shape = np.ones_like(exposure)
    shape = np.where(alive, shape, 0.0)
    shape[shape.max(axis=1)[days.step] <= 0] = 1  # no path's default falls in so few days
    return _with_mean(np.where(alive, exposure, 0.0), shape, epe, days)


def _less_collateral(
    value: Floats,
    daily_moves: Floats,
    balances: Floats,
    terms: Agreements,
    remaining: Floats,
    days: StepDefaults,
) -> Floats:
    """Returns the value at close-out, less the balance after the last call before the default."""
    call_days = terms.call_days[0]
    if terms.mta[0] or terms.own_mta[0]:
        # What is uncalled depends on the way there, so calls are replayed on a walk back from the default.
        walk = [value]
        reached = 0
        for number, partners in enumerate(days.walk_partners):
            gap = np.clip(days.elapsed - reached, 0, 2**number * call_days - reached)
            walk.append(walk[-1] - daily_moves[:, partners] * np.sqrt(gap))
            reached = 2**number * call_days
        balance = balances[days.step]
        for called in reversed(walk):
            terms.call(terms.target(called), balance)
    else:
        balance = terms.target(value)
    uncalled_days = terms.mpor_days[0] + np.floor(days.day) % call_days
    close_out = value + daily_moves[:, days.close_out_partners] * np.sqrt(uncalled_days)
    if not terms.flows_withheld[0]:
        close_out[remaining <= terms.mpor_days[0]] = 0  # the last payment has been made
    return close_out - balance


def _with_payments(exposure: Floats, values: Floats, life: float, epe: Floats, days: StepDefaults) -> Floats:
    """Returns `exposure` with the change in the mean value over each step made at once, as a payment is.

    The payment falls at the time that brings the step's mean nearest to `epe`.
    """
    change = np.where(days.grid[1:] < life, np.diff(values.mean(axis=1)), 0.0)[days.step, None]
    before = exposure - days.share * change
    early = days.mean_exposure(before + change)
    spread = days.mean_exposure(before) - early
    paid_at = np.divide(epe - early, spread, out=np.full(len(epe), 0.5), where=spread != 0)
    return before + np.where(days.share >= paid_at[days.step, None], change, 0.0)


def _with_mean(exposure: Floats, shape: Floats, epe: Floats, days: StepDefaults) -> StepExposure:
    """Scales each step to the mean `epe`, after adding a multiple of `shape` where it falls too far short."""
    steps = len(epe)
    estimate = days.mean_exposure(exposure)
    short = np.flatnonzero(epe > _MOST_SCALE * estimate)
    multiple = np.zeros(steps)
    multiple[short] = _multiple(exposure[short], shape[short], days.discount[short], epe[short])
    exposure += multiple[days.step, None] * shape
    reached = days.mean_exposure(exposure)
    scale = np.divide(epe, reached, out=np.zeros(steps), where=reached > 0)
    exposure = np.maximum(exposure, 0) * scale[days.step, None]
    return StepExposure(days.within_horizon(exposure), np.abs(epe - estimate))


def _multiple(exposure: Floats, shape: Floats, discount: Floats, epe: Floats) -> Floats:
    """Returns the multiple of `shape`, by step, that gives `exposure` the mean positive part `epe`.

    That discounted mean is convex in the multiple, and Newton's method starts to the right of the root.
    """
    weights = discount / exposure.shape[1]
    rising = np.where(shape > 0, weights, 0.0)
    multiple = (epe - np.einsum("sp,sp->s", exposure, rising)) / np.einsum("sp,sp->s", shape, rising)
    for _ in range(_ITERATIONS):
        moved = exposure + multiple[:, None] * shape
        exposed = np.where(moved > 0, weights, 0.0)
        excess = np.einsum("sp,sp->s", moved, exposed) - epe
        slope = np.einsum("sp,sp->s", shape, exposed)
        far = (excess > 1e-3 * epe) & (slope > 0)  # the scale takes up the rest
        if not far.any():
            break
        multiple[far] -= excess[far] / slope[far]
    return multiple
