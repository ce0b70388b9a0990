"""How much each path counts in a netting set's means."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats, Ints
from ..models.shifted_cir import ShiftedCir
from ..simulation.laws import FactorLaws
from ..simulation.sampling import Sampling
from .controls import cir_controls, control_weights, gaussian_controls
from .revaluation import Revaluer
from .views import View


@dataclass(frozen=True)
class PathWeights:
    """On one date. Over all blocks, a replicate's weights add up to its number of paths."""

    weights: Floats  # [kind, path, replicate]
    discount: Floats  # [kind, path]: the path's discount factor
    kind: Ints  # of each netting set
    bare_kind: Ints  # the same without its CSA, if it has trades that are also valued alone

    def alone(self, sets: Ints) -> Self:
        """For trades of these netting sets, each with no collateral."""
        return replace(self, kind=self.bare_kind[sets])

    def undiscounted(self) -> Self:
        return replace(self, discount=np.ones_like(self.discount))

    def sums(self, values: Floats, factors: Floats) -> Floats:
        """[set, k, replicate]: the discounted sums of `values` [set, path] times `factors` [path, k]."""
        width, replicates = self.weights.shape[1:]
        sums = np.empty((len(values), factors.shape[1] * replicates))
        kinds = np.unique(self.kind).tolist()
        for kind in kinds:
            rows = slice(None) if len(kinds) == 1 else np.flatnonzero(self.kind == kind)
            weights = (factors * self.discount[kind, :, None])[:, :, None] * self.weights[kind, :, None]
            sums[rows] = values[rows] @ weights.reshape(width, -1)
        return sums.reshape(len(values), factors.shape[1], replicates)

    def overall(self, factors: Floats) -> Floats:
        """[set or 1, path]: each path's weight in the discounted sum over all replicates, times `factors`."""
        weights = self.weights.sum(axis=-1) * self.discount * factors
        return weights if len(weights) == 1 else weights[self.kind]


class _Kind(NamedTuple):
    assets: tuple[int, ...]
    value: View
    close_out: View


class Weighting:
    """The weights of a block's paths, date by date. Sets with the same controls share them."""

    def __init__(self, revaluer: Revaluer, sampling: Sampling, block: int) -> None:
        self._revaluer = revaluer
        replicate = sampling.replicate_of(block)
        self._equal = (replicate[:, None] == np.unique(replicate)) * sampling.plain_weights(block)[:, None]
        self._scrambles = sampling.parts(block)
        self._controlled = sampling.controlled and revaluer.netted.dates.sampled and len(self._scrambles) > 1
        self._laws: dict[tuple[int, ...], FactorLaws] = {}

    def dates(self, sampled: bool) -> Iterator[PathWeights]:
        revaluer, netted = self._revaluer, self._revaluer.netted
        sets, bare = len(netted.agreements), View(sampled)
        assets = netted.controlled_assets if self._controlled else [(0,)] * sets
        kinds: dict[_Kind, int] = {}
        kind, bare_kind = np.zeros((2, sets), dtype=np.int64)
        for roles, rows in netted.roles(sampled).items():
            # On the grid, a margin period's moves are left as they fall.
            close_out = roles.close_out if sampled else bare
            kind[rows] = [
                kinds.setdefault(_Kind(assets[row], roles.value, close_out), len(kinds)) for row in rows
            ]
        bare_kind[:] = kind
        for rows in (np.unique(trades.netting_set) for trades in netted.pathwise if trades.linear):
            bare_kind[rows] = [kinds.setdefault(_Kind(assets[row], bare, bare), len(kinds)) for row in rows]
        ends = [netted.last_day[(kind == k) | (bare_kind == k)].max() for k in range(len(kinds))]

        for date, start in enumerate(netted.dates.timeline(bare).first_days.tolist()):
            weights = [
                self._weights(key, date) if self._controlled and date and start < end else self._equal
                for key, end in zip(kinds, ends, strict=True)
            ]
            discount = [revaluer.discount(key.value, date) for key in kinds]
            yield PathWeights(np.array(weights), np.array(discount), kind, bare_kind)

    def _weights(self, kind: _Kind, date: int) -> Floats:
        revaluer, market = self._revaluer, self._revaluer.market
        moment = revaluer.moment(kind.value, date)
        if isinstance(market.model, ShiftedCir):
            controls = cir_controls(market.model, moment)
        else:
            close_out = revaluer.moment(kind.close_out, date) if kind.close_out.offset.lag else None
            share = revaluer.shares(date) if kind.value.sampled else None
            controls = gaussian_controls(self._law(kind.assets), moment, close_out, share)
        return (
            control_weights(controls, self._scrambles)
            @ self._equal[[paths.start for paths in self._scrambles]]
        )

    def _law(self, assets: tuple[int, ...]) -> FactorLaws:
        if assets not in self._laws:
            netted = self._revaluer.netted
            last = netted.dates.ends(sampled=True)[-1] + netted.agreements.mpor_days.max()
            self._laws[assets] = FactorLaws.of(self._revaluer.market, assets, int(last))
        return self._laws[assets]
