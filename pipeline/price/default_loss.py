"""The kind `default_loss`, from a stored run, and the other kinds that join many names' defaults."""

import math
import os
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from ...core.affine.admissibility import Inadmissible
from ...core.dates.days import DAYS_PER_YEAR
from ...core.portfolio_loss.distribution import simulate_losses
from ...core.simulation.sampling import Sampling
from .base_correlation import BaseCorrelationMapping
from .continuous_losses import ContinuousLosses
from .copulas import CopulaTable
from .pool_contracts import CopulaTranche, LastToDefault
from .schema import Instrument, Result
from .stored_losses import StoredScenario

_LEAST_TAIL = 100  # draws beyond a quantile


class DefaultLoss(Instrument):
    run: str = Field(
        pattern=r"^[^\x00]*[^\s\x00][^\x00]*$", description="a run's folder, relative to this file"
    )
    scenario: str = Field(default="base", description="the name of one of the run's scenarios, in quotes")
    horizon: float | None = Field(default=None, ge=0.001, description="years from today, at least 0.001")
    copula: CopulaTable
    levels: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[0.95, 0.99, 0.999],
        min_length=1,
        max_length=100,
        description="a list of up to 100 decimals between 0 and 1, such as [0.99, 0.999]",
    )
    discounted: bool = Field(default=True, description="true or false")
    draws: int = Field(
        default=200_000, ge=1000, le=2_000_000, description="a whole number from 1000 to 2000000"
    )
    seed: int = Field(default=42, ge=0, le=2**63 - 1, description="a whole number from 0 to 2^63 - 1")
    _stored: StoredScenario = PrivateAttr()

    @model_validator(mode="after")
    def _open(self, info: ValidationInfo) -> Self:
        folder, run = (info.context or {}).get("folder", ""), os.path.expanduser(self.run)
        self._stored = StoredScenario.open(run if "://" in run else os.path.join(folder, run), self.scenario)
        if self.horizon and self.horizon > (last := self._stored.grid[-1] / DAYS_PER_YEAR):
            cause = f"the run's last date is {math.floor(last * 1000) / 1000:g} years away"
            raise Inadmissible(
                [("horizon", cause, "Give no more than that, or leave it out for the last date")]
            )
        return self

    def price(self) -> Result:
        stored, end = self._stored, float(self._stored.grid[-1])
        days = min(self.horizon * DAYS_PER_YEAR, end) if self.horizon else end
        hazards = stored.hazards(days)
        sampling = Sampling(stored.results.sizes["path"], self.seed, controlled=stored.continuous)
        any_day = ContinuousLosses(stored, days, self.discounted, sampling) if stored.continuous else None
        sets = any_day.sets() if any_day else stored.losses(hazards.shape[1], self.discounted)
        repeats = -(-self.draws // sampling.paths)
        losses = simulate_losses(sets, hazards, self.copula.build(stored.spreads()), sampling, repeats)
        result: Result = {"horizon": days / DAYS_PER_YEAR, "draws": len(losses.drawn)}
        for name, (value, error) in {
            "expected_loss": any_day.expected_loss(losses.mean()) if any_day else losses.mean(),
            "mean_drawn_loss": losses.drawn_mean(),
            "loss_probability": losses.chance(),
        }.items():
            result |= {name: value, f"{name}_error": error}
        result["levels"] = list(self.levels)
        for name, figure in {"quantiles": losses.quantile, "shortfalls": losses.shortfall}.items():
            result[name], result[f"{name}_error"] = map(list, zip(*map(figure, self.levels), strict=True))
        warnings = stored.warnings()
        if (tail := (1 - max(self.levels)) * len(losses.drawn)) < _LEAST_TAIL:
            warnings.append(
                f"Only {tail:.0f} draws lie beyond the level {max(self.levels)}, so its figures and "
                "their errors are unreliable. Use more draws."
            )
        if result["expected_loss"] > 0 and (hits := int((losses.drawn > 0).sum())) < _LEAST_TAIL:
            warnings.append(
                f"Only {hits} draws have a loss, so all figures but expected_loss are unreliable, and so are "
                "their errors. Use more draws."
            )
        return result | {"warnings": [*warnings, *(any_day.warnings() if any_day else ())]}


KINDS: dict[str, type[Instrument]] = {
    "default_loss": DefaultLoss,
    "copula_tranche": CopulaTranche,
    "last_to_default": LastToDefault,
    "base_correlation_mapping": BaseCorrelationMapping,
}
