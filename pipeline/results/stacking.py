"""Finished scenarios along one dimension, a slab at a time, so that memory stays the same for any number."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...tasks.records import Records
from ..scenarios import Scenarios
from .aggregate import labels
from .finished import Finished
from .tables import TABLES

CHANGES = [level + name for level in ("", "counterparty_", "portfolio_") for name in ("npv", "cva", "dva")]
WORST = ("worst_scenario", "worst_cva", "worst_cva_change", "worst_complete")
_SLAB_BYTES, _SLAB_SCENARIOS = 16 * 2**20, 50
# Another market may have other quotes. These dimensions hold every scenario's, with their labels.
_RAGGED = {
    "calibration": ("target", "instrument"),
    "parameter": ("parameter_target", "parameter_name"),
    "curve": ("curve",),
}
_BLANK = {"f": np.nan, "b": False, "O": "", "i": -1}


def reserved(name: str) -> bool:
    """Whether a result has this name, or may have it in another run."""
    columns = {variable for table in TABLES.values() for variable in table.values()}
    others = {"scenario", "path", "replicate", "value", "discount", "trade_value", "hedge_notional", *_RAGGED}
    others |= {"recovery_rate", "collateral_terms", "collateral_term"}
    families = ("cva_", "worst_", "risk_", "sensitivity", "portfolio_", "counterparty_", "capital_")
    return name in columns | others or name.startswith(families)


def _keys(results: xr.Dataset, dimension: str) -> list[tuple[Any, ...]]:
    """Each label, with how often it came before."""
    seen = defaultdict(count)
    rows = zip(*(results.variables[name].values.tolist() for name in _RAGGED[dimension]), strict=True)
    return [(*row, next(seen[row])) for row in rows]


def scenario_coords(scenarios: Scenarios) -> dict[str, Any]:
    """Blank off the grid."""
    members = scenarios.members
    coords: dict[str, Any] = {"scenario": labels([own.name for own in members])}
    for axis, values in scenarios.axes.items():
        if any(isinstance(value, str) for value in values):
            coords[axis] = "scenario", labels([str(own.point.get(axis, "")) for own in members])
        else:
            coords[axis] = "scenario", np.array([own.point.get(axis, np.nan) for own in members], dtype=float)
    return coords


def unstacked(results: xr.Dataset) -> xr.Dataset:
    """The points of the grid, along its axes. `scenario` becomes a coordinate with their names."""
    axes: dict[str, list[Any]] = results.attrs["axes"]
    places = np.zeros([len(values) for values in axes.values()], dtype=np.int64)
    for slot, own in enumerate(results.attrs["scenarios"]):
        if own["on_grid"]:
            places[tuple(values.index(own["point"][axis]) for axis, values in axes.items())] = slot
    grid = results.drop_vars(list(axes)).isel(scenario=xr.Variable(list(axes), places))
    return grid.assign_coords(axes)


class Stack:
    """`names` are the scenarios' records, with None for one that has no results."""

    def __init__(self, records: Records, names: list[str | None], coords: xr.Dataset) -> None:
        assert names[0]
        self._records, self._names, self._base = records, names, Finished.load(records, names[0]).results
        self._places: dict[str, dict[tuple[Any, ...], int]] = {dimension: {} for dimension in _RAGGED}
        for name in filter(None, names):
            own = Finished.load(records, name, coords_only=True).results
            for dimension, places in self._places.items():
                for key in _keys(own, dimension):
                    places.setdefault(key, len(places))
        ragged = {
            name: (dimension, labels([key[k] for key in self._places[dimension]]))
            for dimension, names in _RAGGED.items()
            for k, name in enumerate(names)
        }
        self.coords = coords.assign_coords({k: c.variable for k, c in self._base.coords.items()} | ragged)
        self.slab = int(np.clip(_SLAB_BYTES // self._base.nbytes, 1, min(_SLAB_SCENARIOS, len(names))))
        self._changes: list[np.ndarray] = []

    def _filled(self, names: list[str | None]) -> dict[str, xr.Variable]:
        sizes = {**self._base.sizes, **{dimension: len(own) for dimension, own in self._places.items()}}
        slab = {
            str(key): xr.Variable(
                ("scenario", *own.dims),
                np.full((len(names), *(sizes[d] for d in own.dims)), _BLANK[own.dtype.kind], own.dtype),
            )
            for key, own in self._base.variables.items()
            if key not in self._base.coords
        }
        for row, name in enumerate(names):
            if name is None:
                continue
            results = self._base if name == self._names[0] else Finished.load(self._records, name).results
            places = {d: [own[key] for key in _keys(results, d)] for d, own in self._places.items()}
            for key in slab.keys() & results.variables.keys():
                own = results.variables[key]
                slab[key].values[(row, *(places.get(str(d), slice(None)) for d in own.dims))] = own.values[()]
        return slab

    def slabs(self) -> Iterator[xr.Dataset]:
        for first in range(0, len(self._names), self.slab):
            part = slice(first, first + self.slab)
            slab = self._filled(self._names[part])
            if len(self._names) > 1:
                slab |= {f"{name}_change": slab[name] - self._base[name].variable for name in CHANGES}
                self._changes.append(slab["counterparty_cva_change"].values)
            yield self.coords.isel(scenario=part).assign(slab)

    def worst(self) -> xr.Dataset:
        """Each counterparty's largest rise in CVA, once all the slabs have been made."""
        if not self._changes:
            return xr.Dataset()
        changes = pd.DataFrame(np.concatenate(self._changes))
        place, change = changes.fillna(-np.inf).idxmax().to_numpy(), changes.max().to_numpy()
        figures = (
            np.where(np.isnan(change), "", self.coords["scenario"].values[place]),
            self._base["counterparty_cva"].values + change,
            change,
            changes.notna().all().to_numpy(),
        )
        return xr.Dataset({name: ("counterparty", own) for name, own in zip(WORST, figures, strict=True)})
