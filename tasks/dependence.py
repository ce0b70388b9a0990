"""Fitting a group's intensities to their credit curves, for each correlation that the run needs."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.credit.intensities import BlackKarasinski, Intensity, JumpCir
from ..core.credit.tilts import Tilts
from ..core.dates.days import DAYS_PER_YEAR
from ..core.exposure.defaults import Defaults
from ..core.market import Market
from ..core.models.cir import Cir
from .credit import NAMES_PER_TASK, Credit, credit_batches
from .findings import Fitted
from .job import Group, Job

_BUMP = 0.01
_LEAST_LEVEL = 1e-5
_NOTABLE_SHIFT = 0.002
_NOTABLE_MISFIT = 1e-4
_LEAST_SHARE, _LEAST_FREEDOM = 0.2, 0.1


@dataclass(frozen=True)
class NameRisk:
    """What one name's default depends on."""

    name: str
    model: str
    mean_reversion: float  # NaN where the process was estimated, like the volatility
    volatility: float
    jump_rate: float
    jump_size: float
    correlations: Floats  # by market factor
    uncertain_factor: int
    correlation_range: tuple[float, float] | None
    jumps: dict[int, float]

    @property
    def tilted(self) -> bool:
        return bool(self.correlations.any() or self.correlation_range)

    @property
    def bump(self) -> float:
        """Towards the side with more room."""
        low, high = np.subtract(self.correlation_range or (0, 0), self.correlations[self.uncertain_factor])
        return (
            (min(high, _BUMP) if high >= min(-low, _BUMP) else max(low, -_BUMP))
            if self.correlation_range and high > low
            else 1.0
        )

    def cases(self) -> Floats:
        cases, given = np.tile(self.correlations, (4, 1)), self.correlations[self.uncertain_factor]
        if self.correlation_range and self.correlation_range[1] > self.correlation_range[0]:
            cases[1:, self.uncertain_factor] = given + self.bump, *self.correlation_range
        return cases

    def intensity(self, lowest_hazard: float, estimates: dict[str, dict[str, float]]) -> Intensity:
        if self.model == "black_karasinski":
            return BlackKarasinski(self.mean_reversion, self.volatility)
        if np.isnan(self.mean_reversion):
            return JumpCir(
                Cir(*(estimates[self.name][key] for key in ("kappa", "theta", "sigma", "lambda0")))
            )
        # The process carries as much of the curve as it can without needing a negative shift.
        start = max(lowest_hazard, _LEAST_LEVEL)
        theta = max(start - self.jump_rate * self.jump_size / self.mean_reversion, _LEAST_LEVEL)
        return JumpCir(
            Cir(self.mean_reversion, theta, self.volatility, start), self.jump_rate, self.jump_size
        )


@dataclass(frozen=True)
class GroupRisk:
    names: dict[int, NameRisk]  # by position among the credit names
    copula: Floats  # by netting set
    own: int | None  # the bank's position
    first_equity: int | None  # among the assets, if their options' CVA is by expansion


@dataclass(frozen=True)
class GroupDefaults:
    defaults: Defaults
    risk: GroupRisk
    intensities: dict[int, Intensity]
    survival: Floats  # [set, date], on to the book's last payment
    doubts: list[str]


def _idle_cir(risk: NameRisk, intensity: Intensity, survival: Floats, days: int) -> str | None:
    """Either way the process mostly lies at zero, where it cannot follow the market."""
    if not isinstance(intensity, JumpCir) or np.isnan(risk.volatility):
        return None
    process, hazard = intensity.process, -np.log(np.maximum(survival, 1e-300)) * DAYS_PER_YEAR / days
    if process.start < _LEAST_SHARE * hazard:
        return (
            f"Most of the intensity of {risk.name} is a fixed shift, as its lowest hazard rate is only "
            f"{process.start:.2%}. Its wrong-way risk is understated; consider black_karasinski."
        )
    if process.freedom < _LEAST_FREEDOM:
        return f"The CIR volatility of {risk.name} is very high for its hazard rate. Is it a lognormal one?"
    return None


def fit_defaults(
    job: Job, market: Market, group: Group, risk: GroupRisk, batches: list[Credit], fits: list[Fitted[object]]
) -> GroupDefaults:
    """`batches` are the group's `credit_batches`, and `fits` hold the estimated intensities."""
    credit = dict(zip(credit_batches(group, risk.own), batches, strict=True))
    days, dates, estimates = job.integral.ends, job.integral.steps, {}
    for parameter in (parameter for fit in fits for parameter in fit.parameters):
        estimates.setdefault(parameter.target, {})[parameter.name] = parameter.value

    def of(name: int, column: str) -> Floats:
        return getattr(credit[name // NAMES_PER_TASK], column)[name % NAMES_PER_TASK]

    intensities = {
        k: own.intensity(float(of(k, "lowest_hazard")), estimates)
        for k, own in risk.names.items()
        if own.model
    }
    doubts: list[str] = []

    def fit(names: list[int], cases: int) -> Tilts | None:
        if not names:
            return None
        correlations = np.stack([risk.names[k].cases()[:cases] for k in names], axis=1)
        survival = np.array([of(k, "survival")[:dates] for k in names])
        models = [intensities[k] for k in names]
        tilts = Tilts.fit(models, survival, correlations, market, days, split=job.sampling.controlled)
        for k, shift, misfit in zip(names, tilts.lowest_shift, tilts.misfit, strict=True):
            if shift < -_NOTABLE_SHIFT:
                doubts.append(
                    f"The intensity of {risk.names[k].name} needs a negative shift, {shift:.2%}, "
                    "and so can go below zero. Consider other parameters, or black_karasinski."
                )
            if doubt := _idle_cir(risk.names[k], intensities[k], of(k, "survival")[dates - 1], days[-1]):
                doubts.append(doubt)
            if misfit > _NOTABLE_MISFIT:
                doubts.append(
                    f"The intensity of {risk.names[k].name} misses its survival curve by {misfit:.2%}, "
                    "as hazard rates are too near zero for this correlation. Check the curve."
                )
        return tilts

    sets, own = group.counterparty.tolist(), risk.own
    tilted = [k for k in dict.fromkeys(sets) if k in risk.names and risk.names[k].tilted]
    survival, place = np.array([of(k, "survival") for k in sets]), {name: k for k, name in enumerate(tilted)}
    defaults = Defaults(
        wanted=job.adjustments,
        survival=survival[:, :dates],
        recovery=np.array([of(k, "recovery") for k in sets]),
        own_survival=np.ones(dates) if own is None else of(own, "survival")[:dates],
        own_recovery=1.0 if own is None else float(of(own, "recovery")),
        copula=risk.copula,
        tilted=np.array([place.get(k, -1) for k in sets]),
        bump=np.array([risk.names[k].bump if k in place else 1.0 for k in sets]),
        tilts=fit(tilted, 4 if job.adjustments.model_risk else 1),
        own_tilts=fit([own] if own in risk.names and risk.names[own].tilted else [], 1),
        jumps=risk.names[sets[0]].jumps if sets[0] in risk.names else {},
    )
    return GroupDefaults(defaults, risk, intensities, survival, doubts)
