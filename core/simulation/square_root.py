"""A CIR factor and its time integral, in daily steps."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from ..arrays import Floats, Ints
from ..dates.days import DAYS_PER_YEAR
from ..models.cir import Cir
from .default_days import Readings


def square_root(
    factor: Cir, normals: Iterator[Floats], days: Ints, integral_days: Ints, readings: Readings
) -> tuple[Floats, Floats, Floats, Floats]:
    """States and integrals [day, path], and then the same on the days of the `readings`.

    A step is lognormal with the exact mean and variance, so x stays positive. The scheme is that of
    Andersen and Brotherton-Ratcliffe (2005). The integral is by the trapezoid rule.
    """
    decay, scale = map(float, factor.transition(1 / DAYS_PER_YEAR))
    inflow, shocks = scale * factor.freedom, next(normals)
    x, total = np.full(shocks.shape[1], factor.start), np.full(shocks.shape[1], -factor.start / 2)
    states, integrals = np.empty((len(days), len(x))), np.empty((len(integral_days), len(x)))
    read, summed = ({day: row for row, day in enumerate(wanted.tolist())} for wanted in (days, integral_days))
    sampled_states, sampled_integrals = np.empty(readings.shape), np.empty(readings.shape)
    last = max(days[-1], integral_days[-1], readings.last)
    for day, shock in zip(range(last + 1), chain(shocks, chain.from_iterable(normals)), strict=False):
        total += x
        if day in read:
            states[read[day]] = x
        if day in summed:
            integrals[summed[day]] = (total - x / 2) / DAYS_PER_YEAR
        if readings.last:
            places, paths = readings.on(day)
            sampled_states.put(places, x[paths])
            sampled_integrals.put(places, (total[paths] - x[paths] / 2) / DAYS_PER_YEAR)
        mean = decay * x + inflow
        deviation = np.sqrt(np.log1p((4 * scale * mean - 2 * scale * inflow) / (mean * mean)))
        x = mean * np.exp(deviation * (shock - 0.5 * deviation))
    return states, integrals, sampled_states, sampled_integrals
