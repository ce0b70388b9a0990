"""Paths that a worker keeps between tasks. They depend on the models, and not on curves, spots or credit."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Mapping

from ..core.market import Market
from ..core.simulation.paths import PathDays, Paths
from ..core.simulation.simulate import simulate
from .job import Job

_MOST_BYTES, _SHARE_OF_MEMORY = 400e6, 0.1
_kept: OrderedDict[bytes, tuple[dict[int, Paths], int]] = OrderedDict()
_lock = threading.Lock()


def _room() -> float:
    from distributed import get_worker

    return min(_MOST_BYTES, _SHARE_OF_MEMORY * (get_worker().memory_manager.memory_limit or float("inf")))


def forget_paths() -> None:
    with _lock:
        _kept.clear()


def paths_of(job: Job, market: Market, block: int, days: Mapping[int, PathDays]) -> dict[int, Paths]:
    if not job.revisits:
        return simulate(market, job.sampling, block, job.grid, days)
    motions = [(asset.model, asset.volatility, asset.quoted_in) for asset in market.assets]
    about = repr((motions, market.correlation.tolist(), job.sampling, block))
    key = hashlib.sha256(pickle.dumps((about, job.grid, sorted(days.items())))).digest()
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key][0]
    paths = simulate(market, job.sampling, block, job.grid, days)
    with _lock:
        _kept[key] = paths, sum(own.nbytes for own in paths.values())
        while sum(size for _, size in _kept.values()) > _room():
            _kept.popitem(last=False)
    return paths
