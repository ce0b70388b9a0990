"""One scenario of a stored run, as its default losses need it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from ...core.affine.admissibility import Inadmissible
from ...core.arrays import Floats, Ints
from ...core.dates.days import DAYS_PER_YEAR
from ...core.exposure.collateral import Agreements
from ...core.portfolio_loss.distribution import hazards_until
from ...core.portfolio_loss.exposures import exposures
from ...core.portfolio_loss.margin_period import Profiles
from ..book.spelling import did_you_mean, quote
from ..errors import InputError

if TYPE_CHECKING:
    import xarray as xr

CELLS = 2**22  # of the cube, that are read at a time
_SPREAD_DAYS = 5 * DAYS_PER_YEAR


def some(names: list[str]) -> str:
    return ", ".join(map(quote, names[:5])) + f" and {len(names) - 5:,} more" * (len(names) > 5)


@dataclass(frozen=True)
class StoredScenario:
    results: "xr.Dataset"

    @classmethod
    def open(cls, run: str, scenario: str) -> Self:
        """Raises Inadmissible for the fields `run` and `scenario`."""
        from ..api import open_run  # the other kinds do without its imports

        try:
            results = open_run(run)
        except InputError as error:
            raise Inadmissible(
                ("run", own.cause, own.remedy.partition(", or pass allow_incomplete")[0])
                for own in error.problems
            ) from None
        if "value" not in results:
            remedy = "Run the book again by simulation, and without --cube none"
            raise Inadmissible([("run", "the run has no cube", remedy)])
        if "collateral_terms" not in results:
            cause = "the run is from an earlier version, which stored no recoveries or collateral terms"
            raise Inadmissible([("run", cause, "Run the book again")])
        if scenario not in (known := results["scenario"].values.tolist()):
            remedy = f"{did_you_mean(scenario, known)}It has {some(known)}"
            raise Inadmissible([("scenario", f"the run has no scenario {quote(scenario)}", remedy)])
        return cls(results.sel(scenario=scenario))

    @property
    def continuous(self) -> bool:
        """Whether the run integrated over the time of default, or else summed over its grid."""
        from ..results.manifest import integration  # the other kinds do without its imports

        return integration(self.results.attrs) == "continuous"

    @cached_property
    def grid(self) -> Floats:
        dates = self.results["date"].values
        return (dates - dates[0]) / np.timedelta64(1, "D")

    def _credit(self, variable: str) -> Floats:
        """Of the counterparties, and so without our own name."""
        return self.results[variable].sel(name=self.results["counterparty"].values).values

    def hazards(self, days: float) -> Floats:
        return hazards_until(self._credit("survival"), self.grid, days)

    def spreads(self) -> Floats:
        """Loss given default times the mean hazard rate over five years, or over a shorter grid."""
        days = min(_SPREAD_DAYS, self.grid[-1])
        hazard = self.hazards(days)[:, -1]
        return (
            (1 - self._credit("recovery_rate")) * np.where(np.isinf(hazard), 0, hazard) * DAYS_PER_YEAR / days
        )

    @cached_property
    def terms(self) -> tuple[Agreements, Floats]:
        """Each netting set's collateral terms, and the days to its last payment."""
        table = self.results["collateral_terms"]
        terms = dict(zip(table["collateral_term"].values, table.values.T, strict=True))
        terms.setdefault("call_days", np.ones(len(table)))  # earlier releases did not store it
        kinds = Agreements.empty().arrays().items()
        return Agreements(**{name: terms[name].astype(own.dtype) for name, own in kinds}), terms["life_days"]

    @cached_property
    def owner(self) -> Ints:
        """The position of each netting set's counterparty."""
        return self.results.indexes["counterparty"].get_indexer(self.results["counterparty_of"].to_index())

    @cached_property
    def lost(self) -> Floats:
        """Each counterparty's loss given default."""
        return 1 - self._credit("recovery_rate")

    def values(self, dates: int) -> Iterator[tuple[Ints, Floats]]:
        """A few netting sets at a time, in the order of their counterparties, and their [set, date, path]."""
        cube = self.results["value"].variable[:, :dates]
        order = np.argsort(self.owner, kind="stable")
        step = max(1, CELLS // (cube.shape[1] * cube.shape[2]))
        for first in range(0, len(order), step):
            rows = order[first : first + step]
            yield rows, cube[rows].values

    def losses(self, dates: int, discounted: bool) -> Iterator[tuple[int, Floats]]:
        """Each netting set's counterparty, in order, and its loss [date, path] at a default on a date."""
        results = self.results
        terms, life = self.terms
        read = slice(dates + 1)  # a margin period looks to the next date
        discount = results["discount"][read].values.astype(float)
        epe, pfe = (results[name][:, read].values for name in ("epe_discounted", "pfe"))
        weight = discount[:dates] if discounted else 1.0
        for rows, values in self.values(dates + 1):
            run = Profiles(epe[rows], pfe[rows], results.attrs["settings"]["pfe_quantile"])
            found = exposures(values, discount, self.grid[read], terms[rows], life[rows], run)
            for name, exposure in zip(self.owner[rows].tolist(), found, strict=True):
                yield name, exposure[:dates] * (self.lost[name] * weight)

    def warnings(self) -> list[str]:
        """Of what the losses approximate, leave out or take for certain."""
        results, terms, found = self.results, self.terms[0], []
        lagged = results["netting_set"].values[terms.collateralised & (terms.mpor_days > 0)].tolist()
        if lagged and not self.continuous:
            found.append(
                f"The cube has no close-out values, so the move over the margin period is estimated for "
                f"{some(lagged)}. Their expected loss is the run's, but their tail is approximate."
            )
        if "portfolio_cva_independent" in results:
            cva, independent = (float(results[f"portfolio_cva{own}"]) for own in ("", "_independent"))
            found.append(
                "The run has stochastic intensities or jumps at default, which these losses leave out: "
                f"defaults here are independent of the market. Its CVA is {cva:,.0f} with them, and "
                f"{independent:,.0f} without."
            )
        if gone := results["counterparty"].values[self._credit("survival")[:, 0] == 0].tolist():
            found.append(
                f"The scenario has {some(gone)} default today. Every draw includes that loss, and the other "
                "names are no likelier to default for it."
            )
        if count := len(results.attrs["warnings"]):
            found.append(
                f"The run itself gave {count:,} warning{'s' * (count > 1)}, which its manifest lists."
            )
        return found
