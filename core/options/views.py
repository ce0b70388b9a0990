"""The occasions on which options are valued. Days count from `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Ints
from ..simulation.moments import Span

# Days after the last span in which payments may be asked for: ample for a period and a margin period.
PAYMENTS_BEYOND = 731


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

    @property
    def future(self) -> Ints:
        """The distinct days after today."""
        return np.unique(self.day)[1:]

    def see(self, first: Ints, paid: Ints) -> Bools:
        """Whether any view falls on or after `first` and still counts what is due on `paid`."""
        settled = np.minimum.accumulate((self.day - self.grace)[::-1])[::-1]
        return np.append(settled, np.inf)[np.searchsorted(self.day, first)] < paid


@dataclass(frozen=True)
class Occasions:
    """All that a book of options is prepared for."""

    views: Views
    spans: frozenset[Span]
    payments: bool  # whether paths also list what is paid
    seen: Views  # the views, and for each span one that sees whatever any moment in the span can see

    @classmethod
    def of(cls, views: Sequence[tuple[int, int]], spans: Sequence[Span], payments: bool) -> Self:
        if any(span.first > span.last or min(span) < 0 for span in spans):
            raise ValueError("a span cannot end before it starts, nor have a negative day or grace")
        widest = [(span.last, span.last - span.first + span.grace) for span in spans]
        return cls(Views.of(views), frozenset(spans), payments, Views.of([*views, *widest]))

    @property
    def ranges(self) -> list[tuple[int, int]]:
        """The spans' distinct first and last days."""
        return sorted({(int(span.first), int(span.last)) for span in self.spans})

    @property
    def days(self) -> Ints:
        """Those on which any path may be valued."""
        spanned = (np.arange(first, last + 1) for first, last in self.ranges)
        return np.unique(np.concatenate([self.views.day, *spanned]))

    @property
    def horizon(self) -> int:
        """The last day up to which paths take exercise decisions."""
        return int(self.seen.day[-1]) + (PAYMENTS_BEYOND if self.payments else 0)

    def need(self, known: Ints, paid: Ints) -> Bools:
        """Whether amounts that are known and paid on these days may be seen unpaid, or listed as payments."""
        return self.seen.see(known, paid) | self.payments & (paid <= self.horizon)
