"""What netting sets pay and receive on a block of paths, for those whose collateral follows each payment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, add_by
from ..market import Market
from ..options.book import PathOptions
from ..simulation.paths import Paths
from .netting import Netted

_PERIODS_KEPT = 4  # margin calls look back one period, and a margin period reaches into the next


def on_days(table: NDArray[Any], days: Ints) -> NDArray[Any]:
    """[set, path] from a table [set, day]. The days are [path], or [set, path]."""
    if days.ndim == 1:
        return table.take(days, axis=1)
    return table.take(days + table.shape[1] * np.arange(len(table))[:, None])


@dataclass(frozen=True)
class Amounts:
    """Payments to us, one for each owner and day that has any."""

    owner: Ints
    day: Ints
    amounts: Floats  # [payment, path], in the reporting currency and not discounted

    @cached_property
    def sizes(self) -> Floats:
        """Each one's root mean square over the paths."""
        return np.sqrt(np.einsum("kp,kp->k", self.amounts, self.amounts) / self.amounts.shape[1])


class Paid:
    """Each of some netting sets' running total of payments to us, over the days after `after`."""

    def __init__(self, parts: Sequence[Amounts], sets: Ints, after: int, until: int) -> None:
        """Owners are positions in `sets`, which are in order, from here on."""
        self.after = after
        chosen = [np.flatnonzero(np.isin(p.owner, sets) & (p.day > after) & (p.day <= until)) for p in parts]
        cells = [
            (np.searchsorted(sets, part.owner[rows]), part.day[rows] - after)
            for part, rows in zip(parts, chosen, strict=True)
        ]
        self.pays = np.zeros((len(sets), until - after + 1), dtype=bool)  # [set, day from `after`]
        self.sizes = np.zeros(self.pays.shape, np.float32)
        for part, rows, cell in zip(parts, chosen, cells, strict=True):
            self.pays[cell], self.sizes[cell] = True, part.sizes[rows]
        rank = np.cumsum(self.pays, axis=1)
        # Rows go by rank, with the busiest sets first, so that each rank's totals follow from one slice.
        place = np.argsort(np.argsort(-rank[:, -1], kind="stable"))
        counts = np.cumsum(np.bincount(rank[:, -1])[::-1])[::-1]
        counts[0] = 1  # one row of zeros serves all sets before their first payment
        starts = np.append(0, np.cumsum(counts))
        self._rows = np.where(rank > 0, starts[rank] + place[:, None], 0)

        self._totals = totals = np.empty((starts[-1], parts[0].amounts.shape[1]), np.float32)
        totals[0] = 0
        for part, rows, cell in zip(parts, chosen, cells, strict=True):
            totals[self._rows[cell]] = part.amounts[rows]
        for earlier, (first, stop) in zip(starts[1:], pairwise(starts[2:]), strict=False):
            totals[first:stop] += totals[earlier : earlier + stop - first]

    def on(self, owner: Ints, day: Ints, paths: slice) -> Floats:
        """[pair, path]: the totals of these owners, each up to and including its day."""
        return self._totals[self._rows[owner, day - self.after], paths]

    def by(self, owners: Ints, days: Ints) -> Floats:
        """[owner, path]: up to and including `days`, which are [path or 1] or [owner, path or 1]."""
        width = days.shape[-1]
        if width == 1:
            return self.on(owners, days[..., 0], slice(None))
        cells = on_days(self._rows[owners] * width, days - self.after)
        cells += np.arange(width)
        return self._totals.take(cells)


class Payments:
    """Each period's are worked out once, as margin calls and peaks all read them at about the same time."""

    def __init__(
        self, netted: Netted, market: Market, paths: dict[int, Paths], options: Mapping[int, PathOptions]
    ) -> None:
        """`options` are by position in `Netted.pathwise`."""
        self._netted, self._market, self._paths, self._options = netted, market, paths, options
        self._follows = netted.agreements.follows_payments()
        self._kept: dict[int, Amounts] = {}
        self._since: dict[int, Ints] = {}

    def paid(self, sets: Ints, after: int, until: int) -> Paid:
        """By these sets, which must be among those that follow their payments."""
        first = int(np.searchsorted(self._ends, after, side="right"))
        last = max(int(np.searchsorted(self._ends, until)), first)
        return Paid([self._in_period(period) for period in range(first, last + 1)], sets, after, until)

    def risk(self, sets: Ints, after: int, until: int) -> tuple[Floats, Ints]:
        """Of these sets with a minimum transfer: their `nightly_variances`, and the last day of options."""
        followed, variances, last_option = self._risks
        return variances[np.searchsorted(followed, sets), after:until], last_option[sets]

    @cached_property
    def _ends(self) -> Ints:
        """Those of the periods, and of the longest margin period after them."""
        ends = self._netted.dates.ends(sampled=True)
        return np.append(ends, ends[-1] + self._netted.agreements.mpor_days[self._follows].max())

    @cached_property
    def _risks(self) -> tuple[Ints, Floats, Ints]:
        """The sets with a minimum transfer, their `nightly_variances`, and each set's last day of options."""
        netted, terms = self._netted, self._netted.agreements
        sets = np.flatnonzero(terms.collateralised & (terms.mta + terms.own_mta > 0))
        days = int(max(netted.dates.ends(sampled=True)[-1], netted.dates.grid[-1]))
        row = np.where(np.isin(netted.dues.owner, sets), np.searchsorted(sets, netted.dues.owner), -1)
        last_option = np.zeros(len(terms), dtype=np.int64)
        for trades in netted.pathwise:
            if trades.options:
                np.maximum.at(last_option, trades.netting_set[trades.options.trade], trades.options.last_risk)
        return sets, netted.dues.nightly_variances(row, len(sets), days, self._market), last_option

    def _in_period(self, period: int) -> Amounts:
        if period not in self._kept:
            if len(self._kept) >= _PERIODS_KEPT:
                del self._kept[min(self._kept)]
            after, until = self._ends.take([period - 1, period], mode="clip").tolist()
            self._kept[period] = self._between(after, until)
        return self._kept[period]

    def _between(self, after: int, until: int) -> Amounts:
        dues = self._netted.dues.within(after, until)
        optional = [part for number in self._options for part in self._of_options(number, after, until)]
        keys = [part.owner * (until + 1) + part.day for part in (dues, *optional)]
        distinct = np.unique(np.concatenate(keys))
        rows = [np.searchsorted(distinct, key) for key in keys]
        amounts = dues.amounts(rows[0], len(distinct), self._market, self._paths)
        for row, part in zip(rows[1:], optional, strict=True):
            add_by(row, part.amounts, amounts)
        owner, day = np.divmod(distinct, until + 1)
        return Amounts(owner, day, amounts.astype(np.float32))

    def _of_options(self, number: int, after: int, until: int) -> Iterator[Amounts]:
        """What they pay themselves, and then the swaps that they deliver. An owner's day may repeat."""
        trades, options = self._netted.pathwise[number], self._options[number]
        owner = trades.netting_set[options.book.trade]
        if not self._follows[owner].any() or after >= options.book.last_day.max():
            return
        option, day, amounts = options.payments(after, until)
        yield Amounts(owner[option], day, amounts)

        if not len(dues := trades.deliveries.within(after, until)):
            return
        if number not in self._since:
            self._since[number] = options.delivered()[1].astype(np.int32)
        giver = options.book.deliveries[1]
        keys, row = np.unique(dues.day * len(giver) + dues.owner, return_inverse=True)
        day, swap = np.divmod(keys, len(giver))
        amounts = dues.amounts(row, len(keys), self._market, self._paths)
        amounts *= day[:, None] > self._since[number][swap]
        amounts *= options.book.position[giver[swap], None]
        yield Amounts(owner[giver[swap]], day, amounts)
