"""The occasions on which options are valued. Days count from `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Ints
from ..simulation.moments import Span


@dataclass(frozen=True)
class Views(Columns):
    """Each is the value on `day`, with whatever fell due in the last `grace` days still unpaid."""

    day: Ints  # in order
    grace: Ints

    @classmethod
    def of(cls, views: Sequence[tuple[int, int]]) -> Self:
        day, grace = np.unique(np.array([(0, 0), *views], dtype=np.int64), axis=0).T
        if min(day.min(), grace.min()) < 0:
            raise ValueError("a view's day and grace cannot be negative")
        return cls(day, grace)

    def covering(self, spans: Sequence[Span]) -> Self:
        """These views, and for each span one that sees whatever any moment in the span can see."""
        if any(span.first > span.last or min(span) < 0 for span in spans):
            raise ValueError("a span cannot end before it starts, nor have a negative day or grace")
        widest = [(span.last, span.last - span.first + span.grace) for span in spans]
        return self.of([*zip(self.day.tolist(), self.grace.tolist(), strict=True), *widest])

    @property
    def future(self) -> Ints:
        """The distinct days after today."""
        return np.unique(self.day)[1:]

    def see(self, first: Ints, paid: Ints) -> Bools:
        """Whether any view falls on or after `first` and still counts what is due on `paid`."""
        settled = np.minimum.accumulate((self.day - self.grace)[::-1])[::-1]
        return np.append(settled, np.inf)[np.searchsorted(self.day, first)] < paid
