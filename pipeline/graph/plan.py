"""How a book divides into groups and batches. The plan depends on the book alone, never on the workers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.arrays import Ints
from ...tasks.job import Group
from ..book.book import Book

TRADES_PER_BATCH = 5_000
TRADES_PER_GROUP = 25_000
OPTION_WEIGHT = 25  # an option counts as so many trades, for the memory of its tables
CELLS_PER_GROUP = 32_768  # netting sets times dates: 128 MB of cube for a block


@dataclass(frozen=True)
class Batch:
    rows: Ints  # in the book's table of trades
    netting_set: Ints  # position in the group


@dataclass(frozen=True)
class Plan:
    names: list[str]  # counterparties in sorted order, then the bank if it has a curve
    counterparties: int
    groups: list[Group]
    batches: list[Batch]

    @property
    def own(self) -> int | None:
        """The bank's position among the names, if it has a curve."""
        return self.counterparties if len(self.names) > self.counterparties else None

    def split_counterparties(self) -> dict[int, tuple[int, ...]]:
        """The groups of each counterparty that has more than one. They hold no other name."""
        groups: dict[int, tuple[int, ...]] = {}
        for group in self.groups:
            name = int(group.counterparty[0])
            groups[name] = (*groups.get(name, ()), group.number)
        return {name: numbers for name, numbers in groups.items() if len(numbers) > 1}


def owners_per_task(dates: int) -> int:
    return int(np.clip(CELLS_PER_GROUP // dates, 8, 256))


def _pack(sets: Ints, trades: Ints, most_sets: int) -> list[int]:
    """Where to cut consecutive items into runs within the limits. An item beyond them stands alone."""
    cuts, held_sets, held_trades = [0], 0, 0
    for item, (more_sets, more_trades) in enumerate(zip(sets.tolist(), trades.tolist(), strict=True)):
        if item and (held_sets + more_sets > most_sets or held_trades + more_trades > TRADES_PER_GROUP):
            cuts.append(item)
            held_sets = held_trades = 0
        held_sets, held_trades = held_sets + more_sets, held_trades + more_trades
    return [*cuts, len(sets)]


def group_edges(counterparty: Ints, trades: Ints, most_sets: int) -> list[int]:
    """Cuts netting sets, sorted by counterparty, into groups of whole counterparties where they fit."""
    first = np.flatnonzero(np.diff(counterparty, prepend=-1))
    bounds = np.append(first, len(counterparty))
    cuts = bounds[_pack(np.diff(bounds), np.add.reduceat(trades, first), most_sets)]
    edges = [0]
    for start, stop in pairwise(cuts.tolist()):
        edges += [start + cut for cut in _pack(np.ones(stop - start, int), trades[start:stop], most_sets)[1:]]
    return edges


def _ranks(labels: pd.Series) -> Ints:
    return pd.factorize(labels, sort=True)[0]


def make_plan(book: Book) -> Plan:
    """Everything is sorted by name first, so the order of rows changes no sum."""
    sets, trades = book.netting_sets, book.trades
    counterparty, names = pd.factorize(sets["counterparty"], sort=True)
    set_rows = np.lexsort((_ranks(sets["netting_set"]), counterparty))
    position = pd.Index(sets["netting_set"].iloc[set_rows]).get_indexer(pd.Index(trades["netting_set"]))
    trade_rows = np.lexsort((_ranks(trades["trade_id"]), position))
    counts = np.bincount(position, minlength=len(sets))
    first_trade = np.append(0, np.cumsum(counts))
    groups: list[Group] = []
    batches: list[Batch] = []
    weight = np.ones(len(trades), dtype=np.int64)
    weight[book.portfolio.options.trade] = OPTION_WEIGHT
    load = np.bincount(position, weight, len(sets)).astype(np.int64)
    edges = group_edges(counterparty[set_rows], load, owners_per_task(len(book.grid)))
    # A counterparty whose default moves prices needs paths of its own.
    jumping = np.isin(names, [name for name, own in book.dependence.items() if own.jumps])[
        counterparty[set_rows]
    ]
    changes = np.flatnonzero((np.diff(counterparty[set_rows]) != 0) & (jumping[1:] | jumping[:-1])) + 1
    for number, (start, stop) in enumerate(pairwise(sorted({*edges, *changes.tolist()}))):
        members, rows = trade_rows[first_trade[start] : first_trade[stop]], set_rows[start:stop]
        parts = np.array_split(
            members, max(1, min(-(-int(weight[members].sum()) // TRADES_PER_BATCH), len(members)))
        )
        numbers = tuple(range(len(batches), len(batches) + len(parts)))
        batches += [Batch(part, position[part] - start) for part in parts]
        groups.append(Group(number, rows, book.agreements[rows], counterparty[rows], numbers))
    own = [book.settings.own_name] if book.settings.own_name else []
    return Plan([*names, *own], len(names), groups, batches)
