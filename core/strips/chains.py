"""Sums along chains of rows, in which each row holds an increment more than the row after it."""

import numpy as np

from ..arrays import Floats, Ints, sum_by
from ..valuation.conditional import Unexplained


class Chains:
    def __init__(self, rank: Ints) -> None:
        self.rank = rank
        linked = np.flatnonzero(rank)
        order = linked[np.argsort(rank[linked].astype(np.uint16), kind="stable")]
        self._by_rank = np.split(order, np.cumsum(np.bincount(rank)[1:]))[:-1]

    def totals(self, increments: Floats) -> Floats:
        """[row, ...], in place: each row's increment with those of the rows after it."""
        for rows in self._by_rank:
            increments[rows] += increments[rows + 1]
        return increments

    def slopes(self, in_totals: Floats) -> Floats:
        """[row, ...], in place: slopes in the increments, from slopes in the totals."""
        for rows in reversed(self._by_rank):
            in_totals[rows + 1] += in_totals[rows]
        return in_totals


def _in_subgroups(unexplained: Unexplained, readings: Ints, subgroup: Ints) -> Unexplained:
    order = np.argsort(subgroup.astype(np.uint16), kind="stable")
    return unexplained.regrouped(readings[order], unexplained.group[readings[order]] << 16 | subgroup[order])


def ranked_covariances(unexplained: Unexplained, rank: Ints, pv: Floats, tie_share: float) -> Floats:
    """[holding]: of a unit with the holdings of lower `rank` in its group, and with a share of its equals.

    Two ranks first differ in one of their bits, so a pass for each bit meets each pair of holdings once.
    """
    reading_rank = rank[unexplained.holding]
    if not reading_rank.any():
        return tie_share * sum_by(
            unexplained.holding, unexplained.covariances(pv[unexplained.holding]), len(pv)
        )
    part = _in_subgroups(unexplained, np.arange(len(reading_rank)), reading_rank)
    covariance = tie_share * sum_by(part.holding, part.covariances(pv[part.holding]), len(pv))
    first = np.flatnonzero(np.diff(unexplained.group, prepend=-1))
    depth = np.repeat(np.maximum.reduceat(reading_rank, first), np.diff(first, append=len(reading_rank)))
    for bit in range(int(depth.max()).bit_length()):
        deep = np.flatnonzero(depth >> bit > 0)
        part = _in_subgroups(unexplained, deep, reading_rank[deep] >> bit + 1)
        upper = (rank >> bit & 1)[part.holding]
        covariance += sum_by(part.holding, upper * part.covariances(pv[part.holding] * (1 - upper)), len(pv))
    return covariance
