"""The loop over dates: a group of netting sets on one block of paths, shown to each measure in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..market import Market
from ..simulation.paths import Paths
from ..simulation.sampling import Sampling
from .defaults import Defaults
from .margining import Margining, Position
from .netting import Netted
from .revaluation import revaluations
from .weighting import PathWeights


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
    date: int
    position: Position
    at_default: Position  # the same after any jump in prices at the counterparty's default
    discount: Floats  # [path]
    weights: PathWeights
    steps: slice  # of the integral over default time, which this date stands for
    in_step: Floats  # [path, step]: the weight of a path in each of those steps' means


class Measure(Protocol):
    def observe(self, state: DateState) -> None:
        """Is called for each date in order, and must leave the state as it is."""
        ...


def _positions(block: Block, before: dict[int, Paths], after: dict[int, Paths]) -> Iterator[Position]:
    """Margin is called on the paths `before` a default, and the close-out is on those `after` it."""
    margining = Margining(block.netted, block.width)
    close_outs = repeat(None) if after is before else revaluations(block.netted, block.market, after)
    for date, calls in enumerate(revaluations(block.netted, block.market, before)):
        yield margining.advance(date, calls[0], next(close_outs) or calls)


def observe(block: Block, measures: Sequence[Measure], defaults: Defaults | None = None) -> None:
    """Nets and collateralises date by date."""
    market, paths = block.market, block.paths
    jumped = repeat(None)
    if defaults and defaults.jumps:
        jumped = _positions(block, *defaults.around_jump(market, paths))
    discount = paths[0].deflators * market.discount(market.as_of + paths[0].grid)[:, None]
    weights = PathWeights.equal(block.sampling.replicate_of(block.number), block.sets)
    whole = np.ones((block.width, 1))
    for date, position in enumerate(_positions(block, paths, paths)):
        steps = slice(date, date + 1)
        state = DateState(date, position, next(jumped) or position, discount[date], weights, steps, whole)
        for measure in measures:
            measure.observe(state)
