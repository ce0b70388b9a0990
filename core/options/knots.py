"""Single options tabulated on days of their own. Days count from `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Columns, Floats, Ints
from .mesh import NEGLIGIBLE, NODES

# Days before an exercise on which a swaption has knots, since its time value melts ever faster. The last
# weeks are much of the life of an option that is exercised within a year, so it has more.
_LEADS = np.array([28, 15, 7, 2])
_UP_TO = np.array([np.inf, 366, np.inf, 366])


def leading_days(exercise: Ints) -> Ints:
    """[exercise, lead]: the days of the knots before each exercise, in order; 0 or less for none."""
    return np.where(exercise[:, None] <= _UP_TO, exercise[:, None] - _LEADS, 0)


@dataclass(frozen=True)
class Knots(Columns):
    """By option, then day. An exercise day has two: the values just before and just after the decision."""

    option: Ints
    day: Ints
    values: Floats  # [knot, node]: present values on the day's mesh

    @classmethod
    def of(cls, knots: Sequence[tuple[int, int, Floats]]) -> Self:
        values = np.array([values for _, _, values in knots], dtype=np.float32).reshape(-1, NODES)
        values[np.abs(values) < NEGLIGIBLE] = 0
        return cls(
            np.array([option for option, _, _ in knots], dtype=np.int64),
            np.array([day for _, day, _ in knots], dtype=np.int64),
            values,
        )
