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


def _states(block: Block, revaluer: Revaluer, sampled: bool, jumps: Defaults | None) -> Iterator[DateState]:
    netted, market = block.netted, block.market
    jumped = repeat(None)
    if jumps:
        sides = jumps.around_jump(market, block.paths, netted.dates.integral)
        jumped = _positions(block, sampled, *(Revaluer(netted, market, paths) for paths in sides))
    weights = Weighting(revaluer, block.sampling, block.number).dates(sampled)
    for position in _positions(block, sampled, revaluer, revaluer):
        yield DateState(position.date, position, next(jumped) or position, next(weights))


def observe(block: Block, measures: Sequence[Measure], defaults: Defaults | None = None) -> None:
    """Nets and collateralises date by date. Periods after the last payment are left out."""
    dates = block.netted.dates
    revaluer = Revaluer(block.netted, block.market, block.paths)
    states, observers = {}, {}
    for sampled in dates.kinds:
        observers[sampled] = [m for m in measures if (m.at_default and dates.sampled) == sampled]
        if observers[sampled]:
            jumps = defaults and defaults.jumps and any(m.at_default for m in observers[sampled])
            states[sampled] = _states(block, revaluer, sampled, defaults if jumps else None)
    # The grid's dates and the periods take turns in the order of time, so that they can share payments.
    turns = sorted((day, sampled) for sampled in states for day in dates.ends(sampled).tolist())
    for _, sampled in turns:
        if state := next(states[sampled], None):
            for measure in observers[sampled]:
                measure.observe(state)
