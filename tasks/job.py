"""What the client tells a task. These are small; trades and results go through the store."""

from dataclasses import dataclass, replace
from typing import Self

from ..core.arrays import Bools, Ints
from ..core.dates.days import Days
from ..core.exposure.collateral import Agreements
from ..core.exposure.defaults import Adjustments
from ..core.exposure.views import ValuationDates
from ..core.simulation.sampling import Sampling
from ..core.xva.integral import Integral
from .records import Records
from .store import Store


@dataclass(frozen=True)
class Job:
    records: Records
    build: str  # the client's xvagrid
    as_of: int
    grid: Ints  # days after as_of, starting with 0
    integral: Integral
    horizon: int  # day of the last payment
    sampling: Sampling
    quantile: float
    cube: bool
    simulated: bool  # or else priced by strips, as if on one path
    risky_rates: bool
    adjustments: Adjustments
    revisits: bool = False  # several markets are valued on the same paths

    @property
    def store(self) -> Store:
        return self.records.store

    def dates(self, profiles: bool = True) -> ValuationDates:
        return ValuationDates(self.grid, self.integral, profiles, self.simulated)

    def credit_days(self) -> Days:
        return self.as_of + self.integral.days


@dataclass(frozen=True)
class Group:
    """Netting sets that are valued together, in the order of their counterparties."""

    number: int
    rows: Ints  # in the book's table of netting sets, and in the cube
    agreements: Agreements
    counterparty: Ints  # position among the credit names
    batches: tuple[int, ...]
    kept: Bools | None = None  # of the whole group's sets, if this is a part of it

    def part(self, kept: Bools) -> Self:
        sets = {"rows": self.rows, "agreements": self.agreements, "counterparty": self.counterparty}
        return self if kept.all() else replace(self, kept=kept, **{k: v[kept] for k, v in sets.items()})
