"""The settings of a book, as they take effect."""

import datetime as dt
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from .grid import grid_offsets
from .spelling import quote
from .values import (
    FIRST_DATE,
    LAST_AS_OF,
    Refusal,
    date_text,
    parse_code,
    parse_currency,
    parse_date,
    parse_name,
    parse_number,
    parse_tenor,
)

_MODELS = ("hull_white", "g2", "cir++", "cir2++")
_CHOICES = {
    "integration": ("continuous", "grid"),
    "close_out": ("risk_free", "substitution"),
    "equity_option_cva": ("simulation", "correlation_expansion"),
    "regime": ("basel", "eu", "us"),
    "ead_method": ("saccr", "imm"),
}
_SPREAD = "a decimal from -0.05 to 0.2, such as 0.008 for 80bp"
_FITTED = {"vasicek": "hull_white", "cir": "cir++", "cir2": "cir2++"}


class Settings(BaseModel):
    """Each description says what is allowed, and serves in messages and in the manual."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    as_of: dt.date = Field(
        ge=FIRST_DATE, le=LAST_AS_OF, description="a date from 1950 to 2089, such as 2026-06-30"
    )
    currency: str = Field(description='three letters in quotes, such as "EUR"')
    paths: int = Field(default=4096, ge=2, le=1_048_576, description="a whole number from 2 to 1048576")
    grid: str | None = Field(default=None, description='text such as "40x3M" or "12x1M,116x3M"')
    integration: str = Field(default="continuous", description='"continuous" or "grid"')
    seed: int = Field(default=42, ge=0, le=2**63 - 1, description="a whole number from 0 to 2^63 - 1")
    model: str = Field(default="hull_white", description='"hull_white", "g2", "cir++" or "cir2++"')
    mean_reversion: Annotated[float, Field(ge=-0.2, le=1)] | Literal["calibrate"] | None = Field(
        default=None, description='a decimal from -0.2 to 1, such as 0.03 for 3%, or "calibrate"'
    )
    volatility: float | None = Field(
        default=None, ge=0, le=0.1, description="a decimal from 0 to 0.1, such as 0.008 for 80bp"
    )
    basket_maturity: str | None = Field(default=None, description='a tenor such as "20Y"')
    basket_expiries: list[str] | None = Field(
        default=None, min_length=1, description='tenors such as ["1Y", "5Y", "10Y"]'
    )
    kappa: float | list[float] | None = Field(default=None, description="a decimal for each factor")
    theta: float | list[float] | None = Field(default=None, description="a decimal for each factor")
    sigma: float | list[float] | None = Field(default=None, description="a decimal for each factor")
    r0: float | list[float] | None = Field(default=None, description="a decimal for each factor")
    rho: float | None = Field(default=None, description="a decimal from -1 to 1")
    discount_curve: str | None = Field(default=None, description="the name of a curve, in quotes")
    floor_hazard_rates: bool = Field(default=False, description="true or false")
    own_name: str | None = Field(default=None, description="a name in the credit table, in quotes")
    pfe_quantile: float = Field(
        default=0.95, ge=0.5, lt=1, description="a decimal from 0.5 to below 1, such as 0.95 for 95%"
    )
    first_to_default: bool = Field(default=False, description="true or false")
    default_correlation: float | None = Field(
        default=None, ge=-0.99, le=0.99, description="a decimal from -0.99 to 0.99"
    )
    close_out: str = Field(default="risk_free", description='"risk_free" or "substitution"')
    borrowing_spread: float | None = Field(default=None, ge=-0.05, le=0.2, description=_SPREAD)
    lending_spread: float | None = Field(default=None, ge=-0.05, le=0.2, description=_SPREAD)
    correlation_uncertainty: float | None = Field(
        default=None, ge=0, le=1, description="a decimal from 0 to 1"
    )
    equity_option_cva: str = Field(
        default="simulation", description='"simulation" or "correlation_expansion"'
    )
    regime: str = Field(default="basel", description='"basel", "eu" or "us"')
    ead_method: str = Field(default="saccr", description='"saccr" or "imm"')
    imm_alpha: float = Field(default=1.4, ge=1.2, le=10, description="a number from 1.2 to 10")
    sa_cva_multiplier: float = Field(default=1.0, ge=1, le=10, description="a number from 1 to 10")

    @field_validator("as_of", mode="before")
    @classmethod
    def _plain_date(cls, value: Any) -> Any:
        text = date_text(value) if isinstance(value, dt.date) else value
        return parse_date(text.strip()) if isinstance(text, str) else value

    @field_validator(
        "mean_reversion",
        "volatility",
        "pfe_quantile",
        "default_correlation",
        "borrowing_spread",
        "lending_spread",
        "correlation_uncertainty",
        mode="before",
    )
    @classmethod
    def _with_unit(cls, value: Any) -> Any:
        return parse_number(value) if isinstance(value, str) and value.endswith(("%", "bp")) else value

    @field_validator("currency")
    @classmethod
    def _three_letters(cls, currency: str) -> str:
        return parse_currency(currency)

    @field_validator("discount_curve")
    @classmethod
    def _coded(cls, name: str | None) -> str | None:
        if name is not None and not name.strip():
            raise Refusal("the name is blank", "Give the name of a curve, or remove the setting")
        return name and parse_code(name)

    @field_validator("model")
    @classmethod
    def _fits_the_curve(cls, model: str) -> str:
        name = re.sub(r"[ -]", "_", model.strip().lower())
        if name in _FITTED:
            raise Refusal(
                f"{name} does not fit today's curve, so it would misprice the trades",
                f'Use "{_FITTED[name]}", its fitted form',
            )
        if name not in _MODELS:
            raise Refusal(f"the model {quote(model)} is not supported", f"Use one of {', '.join(_MODELS)}")
        return name

    @field_validator(*_CHOICES)
    @classmethod
    def _chosen(cls, given: str, info: ValidationInfo) -> str:
        word, choices = re.sub(r"[ -]", "_", given.strip().lower()), _CHOICES[info.field_name or ""]
        word = "saccr" if word == "sa_ccr" else word
        if word not in choices:
            raise Refusal(f"{quote(given)} is not supported", "Use " + " or ".join(f'"{c}"' for c in choices))
        return word

    @field_validator("grid")
    @classmethod
    def _readable(cls, grid: str | None) -> str | None:
        if grid is not None:
            grid_offsets(grid)
        return grid

    @field_validator("basket_maturity", "basket_expiries")
    @classmethod
    def _in_months(cls, given: str | list[str] | None) -> str | list[str] | None:
        for text in [given] if isinstance(given, str) else given or []:
            if parse_tenor(text).days:
                raise Refusal(f"{quote(text)} is not a whole number of months", 'Write it like "6M" or "10Y"')
        return given

    @field_validator("own_name")
    @classmethod
    def _named(cls, name: str | None) -> str | None:
        if name is not None and not name.strip():
            raise Refusal("the name is blank", "Give a name in the credit table, or remove the setting")
        return name and parse_name(name.strip())
