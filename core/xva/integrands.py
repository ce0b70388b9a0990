"""The exposures that a default meets in each step of the integral, on one block of paths."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from ..arrays import Floats
from ..credit.default_times import second_to_default
from ..exposure.allocation import Slopes
from ..exposure.block import Block, DateState
from ..exposure.defaults import CASES, Defaults


class Integrands:
    """Sums the discounted exposures of the given `names`; see `Adjustments.integrands`.

    With `slopes`, it also records what the trades' shares of CVA follow from.
    """

    def __init__(
        self, block: Block, names: tuple[str, ...], defaults: Defaults | None, slopes: Slopes | None = None
    ) -> None:
        self._netted = block.netted
        self._names = names
        self._defaults = defaults
        self._slopes = slopes
        dates = len(block.paths[0].grid)
        # [name, set, step, replicate]
        self.sums = np.zeros((len(names), block.sets, dates, block.replicates))
        self._tilts, self._own_tilts = (
            tilts.on(block.market, block.sampling, block.number, is_bank) if tilts else repeat(None)
            for tilts, is_bank in (
                (defaults and defaults.tilts, False),
                (defaults and defaults.own_tilts, True),
            )
        )
        # Whether each party would be owed the close-out amount, had the other defaulted on an earlier date.
        remembered = dates if "positive_later" in names else 0
        self._owed = np.empty((2, block.sets, remembered, block.width), np.float32)

    def observe(self, state: DateState) -> None:
        tilts, own_tilts = next(self._tilts), next(self._own_tilts)
        factors = state.in_step * state.discount[:, None]
        for sums, values in zip(self.sums, self._values(state, tilts, own_tilts), strict=True):
            sums[:, state.steps] = state.weights.sums(values, factors)
        if self._slopes is None or not state.date:
            return  # no default can come before today, so there is no CVA to allocate
        at_risk = (state.at_default.exposure > 0) * state.weights.overall(state.discount)
        state.at_default.record(self._slopes, state.date, self._tilted(at_risk, tilts, 0))
        for number, trades in enumerate(self._netted.pathwise):
            live, values = state.position.call.single_values(number, trades, state.date)
            sums = state.weights.of(trades.netting_set[live]).sums(np.maximum(values, 0, out=values), factors)
            self._slopes.standalone[number][live, state.steps] = sums.sum(axis=-1)

    def _tilted(self, values: Floats, tilts: Floats | None, case: int) -> Floats:
        """`values` times how much likelier the counterparty's default is on each path."""
        if tilts is None or not self._defaults:
            return values
        sets = np.flatnonzero(self._defaults.tilted >= 0)
        values = values.copy()
        values[sets] *= tilts[case, self._defaults.tilted[sets]]
        return values

    def _values(self, state: DateState, tilts: Floats | None, own_tilts: Floats | None) -> Iterator[Floats]:
        """[set, path] for each name, not discounted."""
        position = state.position
        positive = self._tilted(state.at_default.positive, tilts, 0)

        def negative() -> Floats:
            return position.negative if own_tilts is None else position.negative * own_tilts[0, 0]

        for name in self._names:
            match name:
                case "epe":
                    yield position.positive
                case "ene":
                    yield position.negative
                case "positive":
                    yield positive
                case "negative":
                    yield negative()
                case "positive_later":
                    yield positive * self._kept_later(state, is_bank=False)
                case "negative_later":
                    yield negative() * self._kept_later(state, is_bank=True)
                case "borrowed":
                    yield np.maximum(position.funded, 0)
                case "lent":
                    yield np.maximum(-position.funded, 0)
                case _:
                    yield self._tilted(state.at_default.positive, tilts, 1 + CASES.index(name))

    def _kept_later(self, state: DateState, is_bank: bool) -> Floats:
        """[set, path]: the share of a party's default that counts, if it comes after the other's.

        A close-out allows for the survivor's later default, and is cut where the survivor is owed it.
        """
        terms, date = self._defaults, state.date
        assert terms
        if not date:
            return np.ones(1)
        owed = self._owed[int(is_bank)]
        owed[:, date] = state.at_default.exposure >= 0 if is_bank else state.position.exposure <= 0
        bank = np.broadcast_to(terms.own_survival, terms.survival.shape)
        survivor, first = (bank, terms.survival) if is_bank else (terms.survival, bank)
        loss = 1 - terms.recovery[:, None] if is_bank else 1 - terms.own_recovery
        chance = second_to_default(survivor, first, terms.copula[:, None], date)
        total = chance.sum(axis=1, keepdims=True)
        share = np.divide(chance, total, out=np.zeros_like(chance), where=total > 0)
        return 1 - loss * (share[:, None].astype(np.float32) @ owed[:, 1 : date + 1])[:, 0].astype(float)
