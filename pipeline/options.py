"""How to carry a run out, as opposed to what is in its book."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Literal, get_args

from distributed import Client

from ..cluster.connection import Connection
from ..cluster.existing import join_scheduler
from ..cluster.local import default_workers, local_cluster
from .book.values import Refusal
from .errors import InputError, Problem
from .secrets import holds_credentials
from .tolerance import parse_tolerance

Cube = Literal["none", "netting_sets", "trades"]
Method = Literal["simulation", "strip"]
Location = str | os.PathLike[str]


def credential_problems(**locations: object) -> list[Problem]:
    """Such a URL would end up in logs and process listings, so it is refused without being shown."""
    remedy = "Give credentials through the environment or fsspec's configuration"
    return [
        Problem(name, None, None, "the URL holds a password or a query", remedy)
        for name, location in locations.items()
        if isinstance(location, str) and holds_credentials(location)
    ]


@dataclass(frozen=True)
class Options:
    paths: int | None = None
    seed: int | None = None
    tolerance: float | str | None = None
    cube: Cube | None = None
    method: Method = "simulation"
    risky_rates: bool = False
    scenarios: Location | Mapping[str, Any] | None = None
    sensitivities: bool = False
    capital: bool = False
    stress_scenario: str | None = None
    overwrite: bool = False
    keep_going: bool = False
    workers: int | None = None
    scheduler: str | None = None
    cluster: Location | None = None
    client: Client | None = None
    worker_timeout: float | None = None

    def problems(self, out: object) -> list[Problem]:
        """`paths` and `seed` are checked with the book's own."""
        found = []
        if self.cube not in (None, *get_args(Cube)):
            found.append(("--cube", f"{self.cube!r} is not a level", "Use none, netting_sets or trades"))
        elif out is None and self.method != "strip" and self.cube not in (None, "none"):
            found.append(("--cube", "a cube needs a folder", "Give `out`"))
        if self.method not in get_args(Method):
            found.append(("--method", f"{self.method!r} is not a method", "Use simulation or strip"))
        elif self.method == "strip":
            unused = {
                "--paths": self.paths,
                "--seed": self.seed,
                "--cube": None if self.cube == "none" else self.cube,
            }
            found += [
                (name, "the strip method has no paths", "Remove it")
                for name, value in unused.items()
                if value is not None
            ]
        if self.tolerance is not None and self.method == "strip":
            cause = "the strip method has no sampling error"
            found.append(("--tolerance", cause, "Remove it, or use --method simulation"))
        elif self.tolerance is not None:
            try:
                parse_tolerance(self.tolerance)
            except Refusal as refusal:
                found.append(("--tolerance", refusal.cause, refusal.remedy))
        if self.stress_scenario is not None and not self.capital:
            found.append(("--stress-scenario", "only capital uses it", "Add --capital, or remove it"))
        if out is not None and not str(out).strip():
            found.append(("--out", "the name is blank", "Name a new or empty folder"))
        if self.workers is not None and (type(self.workers) is not int or not 1 <= self.workers <= 1024):
            found.append(("--workers", f"{self.workers!r} is out of range", "Give a number from 1 to 1024"))
        if self.worker_timeout is not None and not 0 < self.worker_timeout < math.inf:
            found.append(
                ("--worker-timeout", f"{self.worker_timeout!r} is out of range", "Give it in seconds")
            )
        clusters = {"--workers": self.workers, "--scheduler": self.scheduler, "--cluster": self.cluster}
        given = [name for name, value in (clusters | {"client": self.client}).items() if value is not None]
        if len(given) > 1:
            found.append((" and ".join(given), "each chooses the cluster", "Give only one"))
        if self.scheduler is not None and not self.scheduler.strip():
            found.append(("--scheduler", "the address is blank", "Give one like tcp://host:8786"))
        problems = [Problem(option, None, None, cause, remedy) for option, cause, remedy in found]
        if self.cluster is not None:
            from .cluster_file import read_cluster_file

            try:
                read_cluster_file(self.cluster)
            except InputError as error:
                problems += error.problems
        return problems

    def local_workers(self, width: int) -> int:
        """None if the cluster is elsewhere. `width` is the number of tasks that could run at once."""
        if self.client is not None or self.scheduler is not None or self.cluster is not None:
            return 0
        return self.workers or min(default_workers(), width)

    def _cluster(self, width: int) -> AbstractContextManager[Connection]:
        if self.client is not None:
            return nullcontext(Connection(self.client))
        if self.scheduler is not None:
            return join_scheduler(self.scheduler)
        if self.cluster is not None:
            from ..cluster.queues import queue_cluster
            from .cluster_file import read_cluster_file

            return queue_cluster(read_cluster_file(self.cluster))
        return local_cluster(self.local_workers(width), "xvagrid.tasks.preload")

    @contextmanager
    def connect(self, width: int) -> Iterator[Connection]:
        with self._cluster(width) as connection:
            connection.patience = self.worker_timeout or connection.patience
            yield connection
