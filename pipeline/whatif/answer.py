"""A what-if from start to end: before, after and change, by netting set, counterparty and in total."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...core.arrays import Floats
from ...core.exposure.profiles import MEANS
from ...core.simulation.sampling import mean_and_error
from ...tasks.build import build_id
from ...tasks.threads import single_threaded
from ..book.grid import cut_off_warning
from ..graph.doubts import market_doubts
from .break_even import FIRST_SPREADS, break_even, cost
from .mini_book import read_change
from .proposal import Proposal, read_proposal
from .session import Session, open_session
from .valuer import Valued, Valuer, Version, running_legs

if TYPE_CHECKING:
    from .capital import Capital

FIGURES = ("cva", "dva", "cva_bilateral", "dva_bilateral", "fca", "fba", "fca_basis", "fba_basis")
Row = tuple[Version, ...]


def _pair(name: str, before: Floats, after: Floats) -> dict[str, Floats]:
    return {f"{name}_before": before, f"{name}_after": after, f"{name}_change": after - before}


def _floor_of_change(sides: list[list[list[Valued]]], name: str) -> Floats:
    """By row. A set's error floor before is mostly the same error as that after, so they offset."""
    changes = [
        [new.error_floors[name] - old.error_floors[name] for old, new in zip(*row, strict=True)]
        for row in zip(*sides, strict=True)
    ]
    return np.array([np.linalg.norm(row) for row in changes])


def _level(valuer: Valuer, before: list[Row], after: list[Row], pfe: bool) -> dict[str, Floats]:
    """Each row is a sum of netting sets."""
    sides = [[[valuer.valued[version] for version in row] for row in side] for side in (before, after)]

    def summed(part: Any) -> Floats:
        return np.array([[np.sum([part(own) for own in row], axis=0) for row in side] for side in sides])

    columns, sizes = _pair("npv", *summed(lambda own: own.npv)), np.diff(valuer.job.sampling.edges)
    names = [name for name in FIGURES if name in sides[0][0][0].figures]
    figures = {name: summed(lambda own, name=name: own.figures[name]) for name in names}
    floors = {name: _floor_of_change(sides, name) for name in names}
    floors["cost"] = np.hypot(floors["cva"], floors["dva"])
    for name, figure in (figures | {"cost": cost(figures)}).items():
        columns |= _pair(name, *mean_and_error(figure, sizes)[0])
        noise = mean_and_error(figure[1] - figure[0], sizes)[1]
        columns[f"{name}_change_error"] = np.hypot(noise, floors[name])
    profiles: dict[str, Floats] = dict(
        zip(MEANS, np.moveaxis(summed(lambda own: own.means), 2, 0), strict=True)
    )
    if pfe:
        tails = [
            [valuer.pooled[row] if row[1:] else valuer.valued[row[0]].pfe for row in side]
            for side in (before, after)
        ]
        profiles["pfe"] = np.array([[tail.profile for tail in side] for side in tails])
        columns |= _pair("peak_pfe", *np.array([[tail.peak for tail in side] for side in tails]))
    for name, both in profiles.items():
        columns |= _pair(name, *both)
    return columns


def _results(valuer: Valuer, capital: "Capital | None", warnings: list[str]) -> xr.Dataset:
    change, book = valuer.change, valuer.change.book
    labels = book.netting_sets["netting_set"].to_numpy(object)
    names = np.array(valuer.plan.names[: valuer.plan.counterparties], object)
    touched = set(valuer.set_of[change.before != change.after].tolist())
    changed = sorted(touched, key=lambda own: (valuer.name_of[own], labels[own]))
    swaps = book.portfolio.legs.trade[running_legs(book.portfolio)]
    carriers = set(valuer.set_of[swaps[~change.before[swaps]]].tolist())
    levels = {
        "netting_set": [(own,) for own in changed],
        "counterparty": [tuple(np.flatnonzero(valuer.name_of == k).tolist()) for k in range(len(names))],
        "total": [tuple(range(len(labels)))],
    }

    def versions(rows: list[tuple[int, ...]], after: bool) -> list[Row]:
        return [tuple(Version(own, after and own in touched) for own in row) for row in rows]

    whole = [row for after in (False, True) for row in versions(levels["counterparty"], after)]
    trials = [Version(own, True, spread) for own in carriers for spread in FIRST_SPREADS]
    valuer.value([*(version for row in whole for version in row), *trials], [row for row in whole if row[1:]])
    affected = {row: tuple(sorted(touched & set(row))) for rows in levels.values() for row in rows}
    spreads = break_even(valuer, list(affected.values()), carriers)

    variables = {}
    ead, charges = capital.figures(warnings) if capital else (None, {})
    for level, rows in levels.items():
        columns = _level(valuer, versions(rows, False), versions(rows, True), pfe=level != "total")
        columns["break_even_spread"] = np.array([spreads[affected[row]] for row in rows])
        if ead is not None:
            columns |= _pair("saccr_ead", *np.column_stack([ead[:, list(row)].sum(axis=1) for row in rows]))
        for name, both in charges.items() if level == "total" else ():
            columns |= _pair(name, *both[:, None])
        for name, values in columns.items():
            dims = (level, "date")[: values.ndim]
            name = name if level == "netting_set" else f"{level}_{name}"
            variables[name] = (dims[1:], values[0]) if level == "total" else (dims, values)
    coordinates = {
        "netting_set": labels[changed],
        "counterparty": names,
        "counterparty_of": ("netting_set", names[valuer.name_of[changed]]),
        "date": book.grid.astype("datetime64[D]").astype("datetime64[ns]"),
    }
    return xr.Dataset(variables, coordinates)


def _prepare(session: Session, proposal: Proposal, warnings: list[str]) -> tuple[Valuer, "Capital | None"]:
    valuer = Valuer(session, read_change(session, proposal, warnings))
    if not session.capital:
        return valuer, None
    from .capital import Capital  # only here, so that other runs do not wait for its imports

    capital = Capital(session, valuer)
    if others := capital.bystanders():
        warnings.append(
            "The change moves the shift that SA-CCR applies to all of a currency's rate options, so the "
            "answer includes every counterparty that has such options."
        )
        return _prepare(session, replace(proposal, parties=proposal.parties | others), warnings)
    return valuer, capital


def answer(run: Any, trades: Any, lasting: bool = False) -> xr.Dataset:
    """The warnings are in `attrs`."""
    session, warnings = open_session(run, lasting), []
    manifest, proposal = session.manifest, read_proposal(session, trades, warnings)
    with single_threaded():
        valuer, capital = _prepare(session, proposal, warnings)
        results = _results(valuer, capital, warnings)
    change, doubts = valuer.change, list(valuer.doubts)
    if proposal.added.any():
        new, named = change.holding(~change.before), valuer.calibrated["curves"].result.named
        warnings += filter(None, [cut_off_warning(new)])
        doubts += market_doubts(new, named, valuer.inputs.models)
    warnings += [doubt for doubt in doubts if doubt not in manifest["warnings"]]
    if (made_by := manifest["versions"]["xvagrid"]) != build_id():
        warnings.append(
            f"The run was made by xvagrid {made_by}. This one, {build_id()}, values the book both before "
            "and after, so the figures before may differ from the run's."
        )
    return results.assign_attrs(
        currency=manifest["settings"]["currency"], warnings=list(dict.fromkeys(warnings))
    )
