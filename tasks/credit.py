"""Survival curves, for a batch of names at a time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.curves.cds import Unreachable, bootstrap_hazards
from ..core.curves.curve import Curve
from ..core.dates.days import DAYS_PER_YEAR, Tenor
from ..core.estimation.intensities import IntensityFit
from ..core.xva.adjustments import Losses
from ..core.xva.integral import default_chances
from .curves import Curves
from .findings import Fitted
from .issuers import Implied
from .job import Group, Job

NAMES_PER_TASK = 256
_QUARTERS = 91 * np.arange(41)
_MONTHS = 30 * np.arange(1, 380)


@dataclass(frozen=True)
class CreditQuotes:
    """One name's quotes, shortest first."""

    source: str  # whose they are
    cds: bool  # par spreads or coupons, or else hazard rates
    tenors: tuple[Tenor, ...]
    quotes: tuple[float, ...]
    upfronts: tuple[float, ...]  # NaN but beside a coupon
    recovery: float
    floor: bool  # a quote that is too low gets a hazard rate of zero
    # Where the quotes are a proxy's: the factor on its hazard rates, and the name's own recovery.
    multiplier: float
    own_recovery: float
    # Where they are implied by bonds: whose fit it is, and the factors on its spreads before `quotes` are
    # added to them. A recovery that is NaN is then the fit's.
    issuer: str = ""
    scales: tuple[float, ...] = ()

    def completed(self, fit: Implied) -> "CreditQuotes":
        terms = zip(self.tenors, self.scales, self.quotes, strict=True)
        quotes = tuple(fit.spreads[tenor] * scale + shift for tenor, scale, shift in terms)
        recovery, own = (fit.recovery if np.isnan(r) else r for r in (self.recovery, self.own_recovery))
        return replace(self, quotes=quotes, recovery=recovery, own_recovery=own)


@dataclass(frozen=True)
class Credit:
    """A batch of calibrated names. One that failed has NaN throughout."""

    survival: Floats  # [name, step] of the integral over default time
    on_grid: Floats  # the same [name, date]
    recovery: Floats
    model: Floats  # each quote as the finished curves give it
    floored: Bools
    lowest_hazard: Floats  # of each name, by quarter over ten years
    failures: dict[int, Unreachable]  # by the name's position
    quoted: list[Curve | None]  # the survival of whoever the quotes are on

    @property
    def loss(self) -> Floats:
        """[name, step]: the expected loss per unit of exposure from a default in the step."""
        return (1 - self.recovery)[:, None] * default_chances(self.survival)

    @classmethod
    def join(cls, batches: list["Credit"]) -> "Credit":
        failures = {
            number * NAMES_PER_TASK + name: why
            for number, batch in enumerate(batches)
            for name, why in batch.failures.items()
        }
        columns = zip(
            *((b.survival, b.on_grid, b.recovery, b.model, b.floored, b.lowest_hazard) for b in batches),
            strict=True,
        )
        survival, on_grid, recovery, model, floored, lowest = map(np.concatenate, columns)
        quoted = [curve for batch in batches for curve in batch.quoted]
        return cls(
            survival, on_grid, recovery, model, floored, lowest, dict(sorted(failures.items())), quoted
        )


def calibrate_credit(
    job: Job,
    rates: Fitted[Curves] | None,
    names: list[CreditQuotes],
    intensities: list[Fitted[dict[str, IntensityFit]]],
    issuers: Sequence[Fitted[dict[str, Implied]]] = (),
) -> Credit:
    """A name that is among the fitted `intensities` takes its survival from there. Only CDS need `rates`."""
    fitted = {name: fit for batch in intensities for name, fit in batch.result.items()}
    implied = {name: fit for batch in issuers for name, fit in batch.result.items()}
    names = [name.completed(implied[name.issuer]) if name.issuer else name for name in names]
    days = job.as_of + np.concatenate([job.integral.days, job.grid, _QUARTERS])
    survival = np.full((len(names), len(days)), np.nan)
    model: list[Floats] = [np.empty(0)] * len(names)
    floored = [np.zeros(len(name.quotes), dtype=bool) for name in names]
    failures: dict[int, Unreachable] = {}
    quoted: list[Curve | None] = [None] * len(names)
    alike: dict[tuple[bool, tuple[Tenor, ...]], list[int]] = defaultdict(list)
    for row, name in enumerate(names):
        if cir := fitted.get(name.source):
            logs = cir.estimate.process.log_discount((days - job.as_of) / DAYS_PER_YEAR)
            survival[row], model[row] = np.exp(name.multiplier * logs), cir.model
            quoted[row] = Curve(
                job.as_of, job.as_of + _MONTHS, cir.estimate.process.log_discount(_MONTHS / DAYS_PER_YEAR)
            )
        else:
            alike[name.cds, name.tenors].append(row)

    for (cds, tenors), rows in alike.items():
        quotes = np.array([names[row].quotes for row in rows])
        if cds:
            assert rates
            # An issuer whose fit failed has no recovery, and goes on to fail here for want of quotes.
            recovery = np.nan_to_num([names[row].recovery for row in rows])
            upfronts, discount = np.array([names[row].upfronts for row in rows]), rates.result.discount
            fit = bootstrap_hazards(
                job.as_of, tenors, quotes, recovery, discount, upfronts=upfronts, floor=names[0].floor
            )
            curves, quotes = fit.curves, fit.model
            for row, marks in zip(rows, fit.floored, strict=True):
                floored[row] = marks
            failures |= {rows[position]: why for position, why in fit.failures.items()}
        else:
            nodes = np.array([tenor.after(job.as_of) for tenor in tenors])
            curves = [Curve.from_forward_rates(job.as_of, nodes, hazards) for hazards in quotes]
        for row, curve, repriced in zip(rows, curves, quotes, strict=True):
            model[row], quoted[row] = repriced, curve
            if curve is not None:
                survival[row] = np.exp(names[row].multiplier * curve.log(days))
    recovery = np.array([name.own_recovery for name in names])
    survival, on_grid, quarterly = np.split(survival, [len(job.integral.days), -len(_QUARTERS)], axis=1)
    lowest = -np.diff(np.log(np.maximum(quarterly, 1e-300))).max(axis=1) * DAYS_PER_YEAR / _QUARTERS[1]
    return Credit(
        survival, on_grid, recovery, np.concatenate(model), np.concatenate(floored), lowest, failures, quoted
    )


def credit_batches(group: Group, own: int | None) -> list[int]:
    """Those that hold the group's counterparties, and the bank if its position is given."""
    names = group.counterparty.tolist() if own is None else [*group.counterparty.tolist(), own]
    return sorted({name // NAMES_PER_TASK for name in names})


def expected_losses(job: Job, group: Group, own: int | None, batches: list[Credit]) -> Losses:
    """From the group's `credit_batches`."""
    losses = {number: batch.loss for number, batch in zip(credit_batches(group, own), batches, strict=True)}

    def of(name: int) -> Floats:
        return losses[name // NAMES_PER_TASK][name % NAMES_PER_TASK]

    counterparty = np.array([of(name) for name in group.counterparty.tolist()])
    return Losses(counterparty, np.zeros(counterparty.shape[1]) if own is None else of(own))
