"""The loop over dates: a group of netting sets on one block of paths, shown to each measure in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..simulation.paths import Paths
from ..simulation.sampling import Sampling, Stream
from .defaults import Defaults
from .margining import Margining, Position
from .netting import Netted
from .revaluation import Revaluer
from .weighting import PathWeights, Weighting


@dataclass(frozen=True)
class Block:
    netted: Netted
    market: Market
    paths: dict[int, Paths]
    sampling: Sampling
    number: int

    @property
    def sets(self) -> int:
        return len(self.netted.agreements)

    @property
    def width(self) -> int:
        return self.paths[0].states.shape[-1]

    @property
    def replicates(self) -> int:
        """The number that have paths here."""
        return len(np.unique(self.sampling.replicate_of(self.number)))


@dataclass(frozen=True)
class DateState:
    """On a date of the grid, or on each path's own default day in a period."""

    date: int
    position: Position
    at_default: Position  # the same after any jump in prices at the counterparty's default
    weights: PathWeights


class Measure(Protocol):
    at_default: bool  # whether it follows the defaults, or else the grid

    def observe(self, state: DateState) -> None:
        """Is called for each date in order, and must leave the state as it is."""
        ...


def _positions(block: Block, sampled: bool, before: Revaluer, after: Revaluer) -> Iterator[Position]:
    """Margin is called on the market `before` a default, and the close-out is on the one `after` it."""

    def normals(date: int, count: int) -> Floats:
        stream = block.sampling.stream(Stream.MARGIN_CALLS, block.number, int(sampled), date)
        return stream.standard_normal((count, block.width), np.float32)

    margining = Margining(before, sampled, normals)
    close_outs = repeat(None) if after is before else after.dates(sampled)
    for date, calls in enumerate(before.dates(sampled)):
        yield margining.advance(date, calls, next(close_outs) or calls)


def observe(block: Block, measures: Sequence[Measure], defaults: Defaults | None = None) -> None:
    """Nets and collateralises date by date. Periods after the last payment are left out."""
    netted, market = block.netted, block.market
    revaluer = Revaluer(netted, market, block.paths)
    weighting = Weighting(revaluer, block.sampling, block.number)
    for sampled in netted.dates.kinds:
        observers = [m for m in measures if (m.at_default and netted.dates.sampled) == sampled]
        if not observers:
            continue
        jumped = repeat(None)
        if defaults and defaults.jumps and any(measure.at_default for measure in observers):
            sides = defaults.around_jump(market, block.paths, netted.dates.integral)
            jumped = _positions(block, sampled, *(Revaluer(netted, market, paths) for paths in sides))
        weights = weighting.dates(sampled)
        for position in _positions(block, sampled, revaluer, revaluer):
            state = DateState(position.date, position, next(jumped) or position, next(weights))
            for measure in observers:
                measure.observe(state)
