"""The tolerance on CVA: how a user writes it, how many paths it takes, and which netting sets miss it."""

from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
import xarray as xr

from ..core.arrays import Bools, Floats
from .book.number_forms import has_unit
from .book.spelling import quote
from .book.values import Refusal, parse_number

_WRITE = "Give the standard error that you accept as a share of CVA, like 0.1%, 10bp or 0.001"
_LOOKS_LIKE_PERCENT = 0.1
_NAMED = 20  # netting sets in a warning


def percent(share: float) -> str:
    return f"{np.format_float_positional(100 * share, 12, fractional=False, trim='-')}%"


def parse_tolerance(given: object) -> float:
    """The tolerance as a share of CVA. Raises Refusal."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise Refusal(f"{given!r} is not a number", _WRITE)
    text = str(given if isinstance(given, str) else float(given)).strip()
    try:
        share = parse_number(text)
    except Refusal as refusal:
        raise Refusal(refusal.cause, _WRITE) from None
    if share <= 0:
        raise Refusal(f"{text} is not above zero", _WRITE)
    if share >= _LOOKS_LIKE_PERCENT and not has_unit(text):
        raise Refusal(
            f"{text} would be {percent(share)} of CVA, and may be in percent", f"Write its unit, like {text}%"
        )
    if share >= 1:
        raise Refusal(f"{text} allows an error as large as the CVA", _WRITE)
    return share


def _listed(entries: list[str]) -> str:
    more = f" and {len(entries) - _NAMED:,} more, which the manifest lists" if len(entries) > _NAMED else ""
    return ", ".join(entries[:_NAMED]) + more


@dataclass(frozen=True)
class Precision:
    """How exact each netting set's CVA is on some number of paths, against the tolerance."""

    tolerance: float
    paths: int
    netting_sets: list[str]
    cva: Floats  # NaN where the counterparty failed to calibrate
    cva_error: Floats
    floor: Floats | float = 0.0  # the part of that error which more paths leave

    @classmethod
    def of(cls, base: xr.Dataset, netting_sets: list[str], paths: int, tolerance: float) -> Self:
        floor = base["cva_error_floor"].values if "cva_error_floor" in base else 0.0
        return cls(tolerance, paths, netting_sets, base["cva"].values, base["cva_error"].values, floor)

    @property
    def errors(self) -> Floats:
        """Standard errors as shares of CVA. They are NaN where CVA is missing, or zero with no error."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.cva_error / np.abs(self.cva)

    @property
    def zero(self) -> Bools:
        return (self.cva == 0) & (self.cva_error == 0)

    @property
    def missed(self) -> Bools:
        return self.errors > self.tolerance

    @property
    def floored(self) -> Bools:
        return self.floor > self.tolerance * np.abs(self.cva)

    def paths_needed(self) -> Floats:
        """By each set that misses the tolerance, if its sampling error falls with the root of the paths.

        A set whose floor rules the tolerance out needs enough to bring its sampling error below that floor.
        """
        sampling, floor = self.cva_error**2 - self.floor**2, self.floor**2
        allowed = np.where(self.floored, floor, (self.tolerance * self.cva) ** 2 - floor)
        wanting = self.missed & (sampling > allowed)
        with np.errstate(over="ignore", divide="ignore"):
            return self.paths * sampling[wanting] / allowed[wanting]

    def missed_errors(self) -> dict[str, float | None]:
        """Worst first. None stands for an error on a CVA of zero."""
        errors = self.errors
        rows = np.flatnonzero(self.missed)
        rows = rows[np.argsort(-errors[rows], kind="stable")]
        return {self.netting_sets[k]: float(errors[k]) if np.isfinite(errors[k]) else None for k in rows}

    def zero_sets(self) -> list[str]:
        return [self.netting_sets[k] for k in np.flatnonzero(self.zero)]

    def missed_warning(self, limit: str) -> str:
        """`limit` says what stops the run from taking more paths."""
        entries = [
            f"{quote(name)} ({'its CVA is 0' if error is None else percent(float(f'{error:.3g}'))})"
            for name, error in self.missed_errors().items()
        ]
        floored, reason = int(self.floored.sum()), f"They would need more than {limit}."
        if floored:
            others = f" The rest would need more than {limit}." if floored < len(entries) else ""
            which = f"{floored:,} of them" if len(entries) > 1 else "that set"
            reason = (
                f"No number of paths is enough for {which}, whose margin calls under a minimum "
                f"transfer are approximated; see cva_error_floor in xva.csv.{others}"
            )
        return (
            f"On {self.paths:,} paths, the standard error of CVA is above the tolerance of "
            f"{percent(self.tolerance)} for {len(entries):,} of {len(self.netting_sets):,} netting sets: "
            f"{_listed(entries)}. {reason}"
        )

    def zero_warning(self) -> str:
        return (
            f"CVA is zero on all {self.paths:,} paths for {_listed(list(map(quote, self.zero_sets())))}, so "
            "the tolerance was not applied there. An exposure too rare for these paths would look the same."
        )
