"""The market on days that differ from path to path. Days count from `as_of`."""

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Floats, Ints


class Span(NamedTuple):
    """The days that a moment may take: `first <= day <= last`, and `first - grace <= settled <= day`."""

    first: int
    last: int
    grace: int


@dataclass(frozen=True)
class Moment:
    """Each path on its own day. The dictionaries are by asset, and their arrays end with the paths."""

    day: Ints
    settled: Ints  # payments up to this day have been made, and later ones count as unpaid
    discount: Floats  # today's discount factor to the day, in the reporting currency
    states: dict[int, Floats]  # [factor, path]
    deflators: dict[int, Floats]  # the path's discount factor over today's, in the asset
    prices: dict[int, Floats]  # in the reporting currency, over its forward, after any jump
