"""Coupons in flight, given only the state on the day.

Such a coupon depends on earlier states, which the day's state explains only in part. Their means
given the state are exact, and the rest is taken as normal, which it is in a Gaussian model.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Floats, Ints, ragged, sum_by
from ..dates.days import DAYS_PER_YEAR
from ..models.rates import RatesModel
from .positions import Terms
from .valuer import growth_loadings
from .weights import InFlight

# The mean of a Brownian motion at these points has the variance of its mean over the whole interval.
_POINTS = np.array([1 / 6, 5 / 6])


def precision_of(covariances: Floats) -> Floats:
    """The inverse of each of the state's covariances, in the directions in which the state moves."""
    return np.linalg.pinv(covariances, 1e-12, hermitian=True)


@dataclass(frozen=True)
class Readings:
    """The earlier states that move the log of each coupon in flight, seen from a later day.

    Decayed to that day, the state is a martingale, so a reading covaries alike with all later ones: by its
    `shared` times their `size`.
    """

    counts: Ints  # [term]: the readings that count
    days: Ints  # [term, reading]
    slopes: Floats  # [term, reading, factor] in the states on those days
    size: Floats  # likewise, in those states decayed to the later day
    shared: Floats  # likewise, the covariance with the later day's state
    regression: Floats  # likewise, on the later day's state
    slope: Floats  # [term, factor] of the log of each coupon's mean in the later day's state

    @classmethod
    def of(cls, model: RatesModel, covariances: Floats, precision: Floats, day: Ints, terms: Terms) -> Self:
        """Each term is seen from its own `day`, on which the state has this `precision` [term, ...]."""
        days = terms.fixing[:, None]
        slopes = growth_loadings(model, terms)[1][:, None]
        if terms.overnight.any():
            accrued = (np.minimum(terms.end, day) - terms.start)[:, None]
            overnight = terms.overnight[:, None]
            points = terms.start[:, None] + np.rint(accrued * _POINTS).astype(np.int64)
            days = np.where(overnight, points, days)
            accrual = accrued[..., None] / DAYS_PER_YEAR / len(_POINTS)
            slopes = np.where(overnight[..., None], accrual, slopes * (np.arange(len(_POINTS)) == 0)[:, None])
        decay = model.persistence(day[:, None] - days)
        shared = decay * np.einsum("trij,trj->tri", covariances[days], slopes)
        regression = np.einsum("tri,tij->trj", shared, precision)
        projected = np.where(terms.overnight, np.maximum(terms.end, day), day)
        slope = regression.sum(axis=1) + model.bond(day, terms.pay)[1] - model.bond(day, projected)[1]
        counts = np.where(terms.overnight, len(_POINTS), 1)
        return cls(counts, days, slopes, slopes / decay, shared, regression, slope)


@dataclass(frozen=True)
class Unexplained:
    """What the day's state leaves of some holdings of coupons: their readings, by group and then by day."""

    holding: Ints
    group: Ints
    size: Floats  # [factor, reading]
    shared: Floats
    regression: Floats

    @classmethod
    def of(cls, readings: Readings, term: Ints, group: Ints) -> Self:
        """`term` and `group` are each holding's."""
        holding, reading = ragged(readings.counts[term])
        at = term[holding] * readings.days.shape[1] + reading
        order = np.argsort(group[holding] << 16 | readings.days.take(at), kind="stable")
        holding = holding[order]
        at = at[order]
        parts = readings.size, readings.shared, readings.regression
        return cls(holding, group[holding], *(p.reshape(-1, p.shape[-1]).T.take(at, axis=1) for p in parts))

    def regrouped(self, readings: Ints, group: Ints) -> Self:
        """Only these readings, which must come by their new `group` and then by day."""
        parts = self.size, self.shared, self.regression
        return type(self)(self.holding[readings], group, *(p.take(readings, axis=1) for p in parts))

    def covariances(self, pv: Floats) -> Floats:
        """[reading]: its covariance with its whole group, in which each reading is held for `pv`."""
        first = np.flatnonzero(np.diff(self.group, prepend=-1))
        counts = np.diff(first, append=len(self.group))
        covariance = np.zeros(len(pv))
        for size, shared, regression in zip(self.size, self.shared, self.regression, strict=True):
            sized = pv * size
            sharing = pv * shared
            unexplained = np.add.reduceat(sized - pv * regression, first)
            # Readings before this one count by what they share, and the others by their size.
            sizes = np.cumsum(sized) - sized
            shares = np.cumsum(sharing) - sharing
            covariance += size * (shares - np.repeat(shares[first], counts))
            covariance += shared * (np.repeat(sizes[first] + unexplained, counts) - sizes)
        return covariance


@dataclass(frozen=True)
class Conditional:
    slope: Floats  # [term, factor] of the log of each coupon's mean
    bend: Floats  # its slope in the model's bends
    residual: Floats  # the standard deviation left to each owner
    covariance: Floats  # of a unit of each holding with what is left to its owner


def coupons_given_state(
    model: RatesModel, covariances: Floats, day: int, in_flight: InFlight, owner: Ints, owners: int
) -> Conditional:
    """`covariances` are the state's, by day, and `owner` numbers the holders from 0 to `owners`."""
    terms = in_flight.terms
    precision = np.broadcast_to(precision_of(covariances[day]), (len(terms), *covariances.shape[1:]))
    readings = Readings.of(model, covariances, precision, np.full(len(terms), day), terms)
    unexplained = Unexplained.of(readings, in_flight.row, owner)
    by_reading = unexplained.covariances(in_flight.pv[unexplained.holding])
    covariance = sum_by(unexplained.holding, by_reading, len(owner))
    return Conditional(
        readings.slope,
        model.bend_slopes(day, readings.days, readings.slopes).sum(axis=1),
        np.sqrt(np.maximum(sum_by(owner, in_flight.pv * covariance, owners), 0)),
        covariance,
    )
