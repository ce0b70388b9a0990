"""Variation and initial margin."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints


@dataclass(frozen=True)
class Agreements(Columns):
    """The collateral terms of each netting set. A balance is positive when we hold it."""

    collateralised: Bools  # has variation margin, which all but the initial margin describe
    threshold: Floats  # above which the counterparty posts; infinite if it never does
    own_threshold: Floats
    mta: Floats  # of a transfer to us
    own_mta: Floats
    independent_amount: Floats  # added to the value before the thresholds apply
    opening_balance: Floats  # NaN for a call on `as_of` instead
    mpor_days: Ints
    flows_withheld: Bools  # neither side pays trade flows in the margin period
    margin_held: Floats  # initial margin, which is segregated
    margin_posted: Floats
    call_days: Ints  # calendar days from one margin call to the next

    @classmethod
    def none(cls, sets: int) -> Self:
        blank = cls(**{name: np.zeros(sets, column.dtype) for name, column in cls.empty().arrays().items()})
        return replace(blank, opening_balance=np.full(sets, np.nan), call_days=np.ones(sets, np.int64))

    def follows_payments(self) -> Bools:
        """Whether the days of payments matter beyond the set's value: for its balance, or for its spikes."""
        return self.spikes() | self.collateralised & (self.mta + self.own_mta > 0)

    def spikes(self) -> Bools:
        """Whether days pass between the last call and the close-out, in which a payment can fall due."""
        return self.collateralised & ((self.mpor_days > 0) | (self.call_days > 1))

    def target(self, values: Floats) -> Floats:
        """[set, path]"""
        owed = values + self.independent_amount[:, None]
        return owed - np.clip(owed, -self.own_threshold[:, None], self.threshold[:, None])

    def call(self, target: Floats, balance: Floats) -> None:
        """Moves `balance` in place."""
        due = target - balance
        np.copyto(balance, target, where=(due >= self.mta[:, None]) | (-due >= self.own_mta[:, None]))
