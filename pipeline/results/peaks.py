"""Peak PFE and its date, from the results of any release."""

import numpy as np
import xarray as xr


def peak_pfe(results: xr.Dataset, prefix: str) -> tuple[np.ndarray, np.ndarray]:
    """The base scenario's peaks at the level of `prefix`, and their dates as text, blank where unknown.

    A run that stored no peak has only the largest PFE on its reporting dates.
    """

    def base(name: str) -> np.ndarray:
        return results.variables[prefix + name].isel(scenario=0, missing_dims="ignore").values

    if f"{prefix}peak_pfe" in results.variables:
        return base("peak_pfe"), base("peak_pfe_date")
    profile = base("pfe")
    peak = profile.max(axis=-1)
    dates = np.datetime_as_string(results["date"].values[profile.argmax(axis=-1)], unit="D")
    return peak, np.where(np.isnan(peak), "", dates)
