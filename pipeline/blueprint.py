"""A run as it is laid out before any work: its manifest, its job and what it will need."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..tasks.job import Job
from ..tasks.records import Records
from ..tasks.store import Store
from .book.book import Book
from .graph.budget import Budget, estimate
from .graph.inputs import make_job
from .graph.plan import Plan
from .options import Cube, Options
from .results.manifest import Manifest, fingerprint, new_manifest
from .scenarios import Scenarios


@dataclass(frozen=True)
class Blueprint:
    book: Book
    scenarios: Scenarios
    plan: Plan
    options: Options
    store: Store
    keep: bool  # or else the store is a temporary folder

    def with_paths(self, paths: int) -> Self:
        """The same run as if `--paths` had given that number."""
        change = {"paths": paths}
        rates = {currency: terms.model_copy(update=change) for currency, terms in self.book.rates.items()}
        book = replace(self.book, settings=self.book.settings.model_copy(update=change), rates=rates)
        return replace(self, book=book)

    @property
    def paths(self) -> int:
        return self.book.settings.paths

    @property
    def simulated(self) -> bool:
        return self.options.method == "simulation"

    @property
    def risky_rates(self) -> bool:
        return bool(self.options.risky_rates) or not self.simulated

    @property
    def cube(self) -> Cube:
        return self.options.cube or ("netting_sets" if self.keep and self.simulated else "none")

    @property
    def revisits(self) -> bool:
        """Whether markets other than the book's own are valued on the same paths."""
        stressed = len(self.scenarios.members) > 1 or self.scenarios.searches
        return bool(stressed or self.options.sensitivities or self.options.capital)

    def new_manifest(self) -> Manifest:
        settings = {
            "cube": self.cube,
            "method": self.options.method,
            "risky_rates": self.risky_rates,
            "sensitivities": bool(self.options.sensitivities),
            "capital": bool(self.options.capital),
            "stress_scenario": self.options.stress_scenario,
        }
        return new_manifest(self.book, self.scenarios, settings)

    @cached_property
    def job(self) -> Job:
        records = Records(self.store, fingerprint(self.new_manifest()))
        job = make_job(self.book, records, self.cube != "none", self.simulated, self.risky_rates)
        return replace(job, revisits=self.revisits)

    @cached_property
    def budget(self) -> Budget:
        scenarios = len(self.scenarios.members)
        return estimate(
            self.job, self.book, self.plan, self.cube == "trades", scenarios, self.options.capital
        )
