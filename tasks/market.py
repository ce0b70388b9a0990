"""Each currency's rates model, and the market that they make with the curves."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.curves.curve import Curve
from ..core.instruments.legs import Conventions
from ..core.market import Asset, Fixings, Market
from ..core.models.hull_white import HullWhite
from ..core.models.rates import RatesModel
from ..core.valuation.pillars import Pillars
from .curves import Curves
from .estimation import RateHistory, fit_short_rates
from .findings import Fault, Fitted, QuoteError
from .job import Job
from .volatility import SwaptionData, fit_swaptions

ModelData = Fitted[RatesModel] | SwaptionData | RateHistory  # given, or to be fitted
_CERTAIN = HullWhite(0.0, (0.0,))  # of an equity's dividend yield
_MOST_BOND_DEVIATION = 10  # usual markets stay below 1


@dataclass(frozen=True)
class AssetData:
    name: str
    discount: str | float  # the name of a currency's curve, or an equity's dividend yield
    spot: float
    volatility: float
    quoted_in: int


@dataclass(frozen=True)
class MarketData:
    """The part of a market that needs no calibration."""

    assets: tuple[AssetData, ...]
    correlation: Floats
    conventions: Conventions
    fixings: dict[str, Fixings]


def _bond_deviation(model: RatesModel, maturity: int) -> float:
    """The largest standard deviation that the log of a bond's price reaches in its life."""
    days = np.linspace(0, maturity, 33).astype(np.int64)
    with np.errstate(over="ignore", invalid="ignore"):
        slope = model.bond(days, maturity)[1]
        variance = np.einsum("di,dij,dj->d", slope, model.covariance(days), slope).max()
    return float(np.sqrt(variance)) if np.isfinite(variance) else np.inf


def _explosion(currency: str, model: RatesModel, horizon: int) -> list[Fault]:
    """The fault of a model that is too volatile to value anything so far ahead, or none."""
    if (deviation := _bond_deviation(model, horizon)) <= _MOST_BOND_DEVIATION:
        return []
    cause = (
        f"the {currency} rates model explodes before the last payment: the log of that day's bond price "
        f"reaches a standard deviation of {deviation:.3g}, and the limit is {_MOST_BOND_DEVIATION}"
    )
    return [Fault("book.toml", None, None, cause, "Raise its mean reversion, or lower its volatility")]


def fit_model(job: Job, data: ModelData, curves: Fitted[Curves] | None) -> Fitted[RatesModel]:
    """Only swaptions need the curves."""
    if isinstance(data, SwaptionData):
        assert curves
        return fit_swaptions(job, data, curves.result)
    return fit_short_rates(data) if isinstance(data, RateHistory) else data


def build_market(job: Job, data: MarketData, curves: Fitted[Curves], *models: Fitted[RatesModel]) -> Market:
    """`models` are those of the currencies, in order."""
    named, assets = curves.result.named, []
    for position, own in enumerate(data.assets):
        if isinstance(own.discount, str):
            discount, model = named[own.discount], models[position].result
        else:
            discount = Curve.from_zero_rates(job.as_of, np.array([job.as_of + 365]), np.array([own.discount]))
            model = _CERTAIN
        assets.append(Asset(own.name, discount, model, own.spot, own.volatility, own.quoted_in))
    projection = {index.name: named[index.name] for index in data.conventions.indices}
    return Market(job.as_of, tuple(assets), data.correlation, data.conventions, projection, data.fixings)


def fit_pillars(job: Job, assets: tuple[str, ...], *currencies: Fitted[RatesModel]) -> list[Pillars]:
    """By asset. Those with the same model share one fit."""
    models = [model.result for model in currencies] + [_CERTAIN] * (len(assets) - len(currencies))
    if faults := [f for named in zip(assets, models, strict=True) for f in _explosion(*named, job.horizon)]:
        raise QuoteError(faults)
    fitted = {model: Pillars.fit(model, job.horizon) for model in dict.fromkeys(models)}
    return [fitted[model] for model in models]
