"""A stored run, with what successive questions to it share: its book, its calibration and its paths."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ...core.dates.days import DAYS_PER_YEAR
from ...core.market import Market
from ...core.valuation.pillars import Pillars
from ...tasks import credit, curves, estimation, issuers, market
from ...tasks.findings import Fitted, QuoteError
from ...tasks.job import Job
from ...tasks.store import Store
from ..book.book import Book
from ..errors import InputError, Problem
from ..graph.calibration import Calibration
from ..graph.calibration_graph import quote_problems
from ..graph.market_inputs import MarketInputs
from ..graph.plan import Plan
from ..results.manifest import FORMAT_VERSION, Manifest, failed_scenarios, read_manifest
from ..results.stored_book import BOOK_FORMAT, ID, INDEX, PARTY, SET, StoredBook
from ..secrets import holds_credentials
from .path_cache import PathCache

_IDENTITY = ("input_hashes", "settings")


class Session:
    def __init__(self, store: Store, manifest: Manifest, book: StoredBook, lasting: bool) -> None:
        self.store, self.manifest, self.book, self.paths = store, manifest, book, PathCache(daily=lasting)
        self.last_payment = int(np.datetime64(book.index["last_payment"]).astype(np.int64))
        self.capital = bool(manifest["settings"].get("capital"))
        self._rates: tuple[Any, Market] | None = None
        self._implied: dict[str, Fitted[dict[str, issuers.Implied]]] = {}
        self._pillars: tuple[int, list[Pillars]] = 0, []

    @cached_property
    def owners(self) -> dict[str, str]:
        """The counterparty of each netting set in the book's table."""
        return dict(zip(*(self.book.column("netting_sets", key) for key in (SET, PARTY)), strict=True))

    def trades(self, ids: set[str]) -> dict[str, tuple[str, str]]:
        """The netting set and the counterparty of those that are in the book."""
        rows = self.book.rows("trades", ID, ids)
        return dict(zip(rows[ID], zip(rows[SET], rows[PARTY], strict=True), strict=True))

    def calibrate(
        self, job: Job, book: Book, plan: Plan, inputs: MarketInputs
    ) -> tuple[dict[str, Any], list[Pillars]]:
        """The results of a run's calibration tasks, by name. Only credit depends on the trades."""
        if self._rates is None:
            rates = curves.build_curves(job, inputs.curves)
            models = [market.fit_model(job, data, rates) for data in inputs.models.values()]
            self._rates = rates, market.build_market(job, inputs.market, rates, *models)
        rates, built = self._rates
        if self._pillars[0] < job.horizon:  # a longer horizon only adds panels
            horizon = max(job.horizon, self.last_payment - job.as_of + int(DAYS_PER_YEAR))
            models = [Fitted(asset.model) for asset in built.assets]
            try:
                pillars = market.fit_pillars(replace(job, horizon=horizon), book.assets, *models)
            except QuoteError as error:
                raise InputError(quote_problems([error])) from None
            self._pillars = horizon, pillars
        fits = [estimation.fit_intensities(job, batch, rates) for batch in inputs.intensities]
        results = {"curves": rates, "market": replace(built, conventions=book.conventions)}
        results |= {f"intensity-{number}": fit for number, fit in enumerate(fits)}
        implied = []
        for currency, batch in inputs.issuers.batches if inputs.issuers else ():
            model = Fitted(built.assets[book.assets.index(currency)].model)
            for data in batch:
                if data.name not in self._implied:
                    self._implied[data.name] = issuers.fit_issuers(job, [data], rates, model)
                implied.append(self._implied[data.name])
        results |= {f"issuer-{number}": fit for number, fit in enumerate(implied)}
        for number, first in enumerate(range(0, len(inputs.credit), credit.NAMES_PER_TASK)):
            names = inputs.credit[first : first + credit.NAMES_PER_TASK]
            results[f"credit-{number}"] = credit.calibrate_credit(job, rates, names, fits, implied)
        # A name that had no trades has not been calibrated before.
        if any(isinstance(found, credit.Credit) and found.failures for found in results.values()):
            raise InputError(Calibration.of(results, book, plan, inputs).problems)
        return results, self._pillars[1]


def _refusal(place: str, cause: str, remedy: str) -> InputError:
    return InputError([Problem(place, None, None, cause, remedy)])


def check_location(name: str, location: object) -> None:
    if isinstance(location, str) and holds_credentials(location):
        remedy = "Give credentials through the environment or fsspec's configuration"
        raise _refusal(name, "the URL holds a password or a query", remedy)


@lru_cache(maxsize=1)
def _opened(store: Store, stamp: str, lasting: bool) -> Session:
    """Only the latest run is kept, which bounds the memory. `stamp` tells a run from one that replaced it."""
    manifest, book = read_manifest(store), StoredBook.read(store)
    if manifest is None or repr(manifest) != stamp:
        raise _refusal(store.url, "the run changed while it was being read", "Ask again when it has finished")
    if book.index["format_version"] > BOOK_FORMAT or manifest["format_version"] > FORMAT_VERSION:
        raise _refusal(store.url, "its format is newer than this xvagrid", "Upgrade it")
    return Session(store, manifest, book, lasting)


def open_session(run: Any, lasting: bool) -> Session:
    """A `lasting` one prepares for further questions."""
    location = run.encoding.get("source") if isinstance(run, xr.Dataset) else run
    if location is None:
        remedy = "Give its folder, or what open_run returns, or what run returns when it has `out`"
        raise _refusal("run", "these results do not name a stored run", remedy)
    check_location("RUN", location)
    manifest = read_manifest(store := Store.at(location))
    if manifest is None:
        raise _refusal(store.url, "this is not a run", "Name the folder that was given to --out")
    if manifest["status"] == "running" or "finished" not in manifest or "base" in failed_scenarios(manifest):
        cause = f"the run is incomplete: its status is {manifest['status']!r}"
        raise _refusal(store.url, cause, "Finish it with `xvagrid run`")
    if isinstance(run, xr.Dataset) and any(run.attrs.get(part) != manifest[part] for part in _IDENTITY):
        raise _refusal(store.url, "another run has replaced the one that was opened", "Open it again")
    if not store.exists(INDEX):
        raise _refusal(store.url, "the run does not hold its book", "Run it again with --overwrite")
    return _opened(store, repr(manifest), lasting)
