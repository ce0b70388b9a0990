"""The losses of a stored run that integrated over the time of default, for a default on any day."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.exposure.collateral import Agreements
from ...core.portfolio_loss.distribution import Estimate
from ...core.portfolio_loss.exposures import balances, positions
from ...core.portfolio_loss.step_defaults import StepDefaults
from ...core.portfolio_loss.step_exposure import RunFigures, step_exposure
from ...core.simulation.sampling import Sampling
from .stored_losses import StoredScenario, some

_MOST_UNEXPLAINED = 0.15  # of a set's expected loss, before its tail is in doubt
_MOST_INTERPOLATED = 0.1  # of the expected loss, in the step that the horizon cuts


class ContinuousLosses:
    """`warnings` are complete once `sets` has been read to its end."""

    def __init__(self, stored: StoredScenario, horizon: float, discounted: bool, sampling: Sampling) -> None:
        self._stored = stored
        self._horizon = horizon
        self._discounted = discounted
        self._chances = np.diff(-np.expm1(-stored.hazards(horizon)), prepend=0.0)
        self._dates = self._chances.shape[1]
        self._grid = stored.grid[: self._dates]
        discount = stored.results["discount"][: self._dates].values.astype(float)
        self._days = StepDefaults.draw(self._grid, discount, horizon, sampling)
        self._expected = np.zeros(self._dates)  # the loss in each step
        self._unexplained = np.zeros(stored.results.sizes["netting_set"], dtype=bool)

    def sets(self) -> Iterator[tuple[int, Floats]]:
        """Each netting set's counterparty, in order, and its loss [date, path] at a default in each step."""
        stored = self._stored
        results = stored.results
        terms, life = stored.terms
        epe = np.maximum(results["epe_at_default"][:, 1 : self._dates].values, 0)  # it may round to below
        peak_pfe = results["peak_pfe"].values
        level = results.attrs["settings"]["pfe_quantile"]
        weight = self._days.within_horizon(self._days.discount) if self._discounted else 1.0
        for rows, values in stored.values(self._dates):
            margin = balances(values, terms[rows])
            today = positions(values[:, :1], margin[:, :1], self._grid[:1], terms[rows], life[rows])
            for k, row in enumerate(rows.tolist()):
                name = int(stored.owner[row])
                run = RunFigures(epe[row], float(peak_pfe[row]), level)
                agreement = terms[row : row + 1]
                steps = step_exposure(
                    values[k].astype(float), margin[k], agreement, float(life[row]), run, self._days
                )
                loss = np.vstack([np.maximum(today[k], 0), steps.exposure * weight]) * stored.lost[name]
                chances = self._chances[name]
                self._expected += chances * loss.mean(axis=1)
                self._unexplained[row] = chances[1:] @ (steps.unexplained - _MOST_UNEXPLAINED * run.epe) > 0
                yield name, loss

    def expected_loss(self, over_paths: Estimate) -> Estimate:
        """With the run's own error where it is the run's CVA, as each step's mean comes from the run.

        The run has no error for other totals. The paths' spread errs high, as it forgoes the run's weights.
        """
        results = self._stored.results
        name = "portfolio_cva_independent" if "portfolio_cva_independent" in results else "portfolio_cva"
        cva, cva_error = float(results[name]), float(results[f"{name}_error"])
        loss, spread = over_paths
        if self._discounted and self._horizon == self._stored.grid[-1]:
            return loss, cva_error
        return loss, max(spread, cva_error * loss / cva if cva > 0 else 0.0)

    def warnings(self) -> list[str]:
        """Of the sets whose tail is approximate, and of a horizon that falls between two dates."""
        terms, life = self._stored.terms
        netting_sets = self._stored.results["netting_set"].values
        margined = (life > 0) & _has_unseen_margining(terms)
        coarse = (life > 0) & ~margined & (self._unexplained | (life <= self._grid[1]))
        warnings = []
        if margined.any():
            warnings.append(
                "The cube has no values between its dates, so the move and the payments in a margin period, "
                f"and what is left uncalled, are estimated for {some(netting_sets[margined].tolist())}. "
                "Their expected loss is the run's, but their tail is approximate, and is often too low."
            )
        if coarse.any():
            warnings.append(
                f"The grid's dates show too little of the exposure of {some(netting_sets[coarse].tolist())}. "
                "Their expected loss is the run's, but their tail is approximate. Run the book on a finer "
                "`grid`, or with more paths."
            )
        total = self._expected.sum()
        if self._horizon < self._grid[-1] and self._expected[-1] > _MOST_INTERPOLATED * total:
            warnings.append(
                f"The horizon falls between the run's dates, {self._grid[-2]:.0f} and {self._grid[-1]:.0f} "
                f"days from today, so {self._expected[-1] / total:.0%} of the expected loss is interpolated, "
                "which its error leaves out. Run the book on a `grid` that has the horizon."
            )
        return warnings


def _has_unseen_margining(terms: Agreements) -> Bools:
    """Whether the exposure of each set depends on its value on days other than that of the default."""
    lagging = (terms.mpor_days > 0) | (terms.call_days > 1) | (terms.mta > 0) | (terms.own_mta > 0)
    return terms.collateralised & lagging
