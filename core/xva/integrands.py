"""The exposures that a default meets in each step of the integral, on one block of paths."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from ..credit.default_times import second_to_default
from ..credit.tilts import Tilts
from ..exposure.allocation import Slopes
from ..exposure.block import Block, DateState
from ..exposure.daily_calls import roughness
from ..exposure.defaults import CASES, Defaults


class _Likelihoods:
    """How much likelier a default is on each path, in the step in which that path's comes."""

    def __init__(self, block: Block, tilts: Tilts, is_bank: bool, name: Ints) -> None:
        """`name` is each set's among the `tilts`, or -1."""
        self._steps = tilts.on(block.market, block.sampling, block.number, is_bank)
        self._sets, self._name = np.flatnonzero(name >= 0), name[name >= 0]
        # The step of a default holds shocks that come after it. They must not pass for a link between the
        # default and the market's move over the margin period, so such sets take the step before.
        terms = block.netted.agreements[self._sets]
        self._early = (terms.collateralised & (terms.mpor_days > 0) & block.netted.dates.sampled).astype(int)
        self._latest: Floats = np.ones(1)
        self._tilts: Floats = np.ones(1)  # of the default's step, and of the step before if any set needs it

    def advance(self, in_steps: Floats) -> None:
        for number, paths in enumerate(in_steps.T):
            earlier, self._latest = self._latest, next(self._steps)
            if not number:
                self._tilts = np.ones((1 + self._early.any(), *self._latest.shape))
            paths = slice(None) if paths.all() else np.flatnonzero(paths)
            for row, step in enumerate((self._latest, earlier)[: len(self._tilts)]):
                self._tilts[row][..., paths] = np.broadcast_to(step, self._tilts.shape[1:])[..., paths]

    def times(self, values: Floats, case: int = 0) -> Floats:
        values = values.copy()
        values[self._sets] *= self._tilts[self._early, case, self._name]
        return values


class Integrands:
    """Sums the discounted exposures of the given `names`; see `Adjustments.integrands`.

    With `slopes`, it also records what the trades' shares of CVA follow from.
    """

    at_default = True

    def __init__(
        self, block: Block, names: tuple[str, ...], defaults: Defaults | None, slopes: Slopes | None = None
    ) -> None:
        self._netted, self._integral, self._width = block.netted, block.netted.dates.integral, block.width
        self._names = names
        self._defaults = defaults
        self._slopes = slopes
        # [name, set, step, replicate]
        self.sums = np.zeros((len(names), block.sets, self._integral.steps, block.replicates))
        self.rough = np.zeros((block.sets, self._integral.steps))  # see `roughness`
        self._theirs = self._ours = None
        if defaults and defaults.tilts:
            self._theirs = _Likelihoods(block, defaults.tilts, False, defaults.tilted)
        if defaults and defaults.own_tilts and "negative" in names:
            self._ours = _Likelihoods(block, defaults.own_tilts, True, np.zeros(block.sets, dtype=np.int64))
        # Whether each party would be owed the close-out amount, had the other defaulted on an earlier date.
        remembered = len(self._integral.bounds) - 1 if "positive_later" in names else 0
        self._owed = np.empty((2, block.sets, remembered, block.width), np.float32)

    def observe(self, state: DateState) -> None:
        steps = self._integral.steps_of(state.date)
        in_steps = self._integral.in_steps(state.date, np.broadcast_to(state.position.day, self._width))
        margining = state.position.margining
        rough = roughness(margining.terms, state.position.balance, margining.after_curved)
        self.rough[margining.secured, steps] = rough[:, None]
        for likelihoods in filter(None, (self._theirs, self._ours)):
            likelihoods.advance(in_steps)
        for sums, values in zip(self.sums, self._values(state), strict=True):
            sums[:, steps] = state.weights.sums(values, in_steps)
        if self._slopes is None or not state.date:
            return  # no default can come before today, so there is no CVA to allocate
        at_risk = (state.at_default.exposure > 0) * state.weights.overall(np.sign(in_steps.sum(axis=1)))
        state.at_default.record(self._slopes, self._tilted(at_risk))
        for number, trades in enumerate(self._netted.pathwise):
            live, values = state.position.at_default.single_values(number, trades, state.date)
            weights = state.weights.alone(trades.netting_set[live])
            sums = weights.sums(np.maximum(values, 0, out=values), in_steps)
            self._slopes.standalone[number][live, steps] = sums.sum(axis=-1)

    def _tilted(self, values: Floats, case: int = 0) -> Floats:
        return self._theirs.times(values, case) if self._theirs else values

    def _values(self, state: DateState) -> Iterator[Floats]:
        """[set, path] for each name, not discounted."""
        position = state.position
        positive = self._tilted(state.at_default.positive)

        def negative() -> Floats:
            return self._ours.times(position.negative) if self._ours else position.negative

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
                    yield self._tilted(state.at_default.positive, 1 + CASES.index(name))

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
        party = terms.survival[:, self._integral.bounds[1:] - 1]
        bank = np.broadcast_to(terms.own_survival[self._integral.bounds[1:] - 1], party.shape)
        survivor, first = (bank, party) if is_bank else (party, bank)
        loss = 1 - terms.recovery[:, None] if is_bank else 1 - terms.own_recovery
        chance = second_to_default(survivor, first, terms.copula[:, None], date)
        total = chance.sum(axis=1, keepdims=True)
        share = np.divide(chance, total, out=np.zeros_like(chance), where=total > 0)
        return 1 - loss * (share[:, None].astype(np.float32) @ owed[:, 1 : date + 1])[:, 0].astype(float)
