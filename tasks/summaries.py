"""Merging blocks of paths. They are always taken in the same order, so the sums are reproducible."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.exposure.allocation import Slopes, unit_charges
from ..core.exposure.daily_calls import bridge_errors
from ..core.exposure.netting import Netted
from ..core.exposure.peaks import GroupSpikes, joint_worst_days, spiking_rows, with_error_floor
from ..core.exposure.profiles import MEANS
from ..core.exposure.quantiles import Peak, Quantiles, quantile_of_tails, upper_tails
from ..core.exposure.unseen_peaks import unseen_peaks
from ..core.market import Market
from ..core.simulation.sampling import at_least_zero
from ..core.xva.adjustments import Losses, adjustments, error_floors
from .blocks import pooled_names, pools, tail_pieces
from .dependence import GroupDefaults
from .job import Group, Job
from .records import Record

PFE_FIGURES = ("pfe", "pfe_error", "peak_pfe", "peak_pfe_error", "peak_pfe_day")


def _pfe(job: Job, blocks: list[str], name: str, rows: int) -> Quantiles:
    pieces = [
        quantile_of_tails([job.records.member(block, piece) for block in blocks], job.sampling, job.quantile)
        for piece in tail_pieces(job, name, rows)
    ]
    return Quantiles(*map(np.concatenate, zip(*pieces, strict=True)))


def summarise_group(
    job: Job,
    market: Market,
    group: Group,
    netted: Netted,
    losses: Losses,
    fitted: GroupDefaults | None,
    blocks: list[str],
) -> Record:
    """Mean exposures by replicate, PFE, and the charges from which trades' shares of CVA follow."""
    sampling, sets = job.sampling, len(group.rows)
    means = np.zeros((len(MEANS), sets, len(job.grid), sampling.replicates))
    integrands = np.zeros((len(job.adjustments.integrands()), sets, job.integral.steps, sampling.replicates))
    slopes, deflators = Slopes.empty(netted), np.zeros(len(job.grid))
    rough = np.zeros((sets, job.integral.steps))
    for block, name in enumerate(blocks):
        with job.records.open(name) as record:
            replicates = np.unique(sampling.replicate_of(block))
            means[..., replicates] += record["means"]
            integrands[..., replicates] += record["integrands"]
            slopes.values[:] += record["slopes"]
            rough += record["rough"] / sampling.paths
            deflators += record["deflators"]

    pfe = _pfe(job, blocks, "tails", sets + len(pooled_names(group)))
    peak = pfe.peak(job.grid)
    if netted.dates.sampled and len(rows := spiking_rows(group.agreements, pools(group))):
        # Blocks can differ on the worst day only where two days are nearly as bad.
        days = job.records.member(blocks[0], "peak_days")
        spikes = _pfe(job, blocks, "peaks", len(rows)).peak(days)
        peak = peak.raised(rows, with_error_floor(spikes, group.agreements, pools(group)))

    names, sizes = job.adjustments.integrands(), np.diff(sampling.edges)
    at_default = integrands[names.index("positive" if "positive" in names else "epe")].sum(axis=-1)
    # A CVA that noise made negative is reported as zero, and has no shares.
    charged = losses.counterparty * ~(job.integral.total(losses.counterparty, at_default) < 0)[:, None]
    return (
        {"means": at_least_zero(means / sizes, sizes), "deflators": deflators / sampling.paths}
        | {"lives": netted.lives, "unseen_peak": peak_between_dates(job, market, netted, pfe.value[:sets])}
        | adjusted(job, netted, losses, fitted, integrands / sizes, rough)
        | pfe_by_level(group, pfe, peak)
        | unit_charges(netted, slopes, charged / sampling.paths, at_default)
    )


def adjusted(
    job: Job, netted: Netted, losses: Losses, fitted: GroupDefaults | None, integrands: Floats, rough: Floats
) -> Record:
    """CVA and the other figures [figure, set, replicate], from means [integrand, set, step, replicate].

    For `rough`, see `bridge_errors`.
    """
    exposures = dict(zip(job.adjustments.integrands(), integrands, strict=True))
    defaults, sizes = fitted.defaults if fitted else None, np.diff(job.sampling.edges)
    figures = adjustments(job.integral, losses, defaults, exposures, sizes)
    means = {name: exposure @ sizes / sizes.sum() for name, exposure in exposures.items()}
    errors = {
        n: bridge_errors(netted.agreements, mean, rough) * netted.dates.sampled for n, mean in means.items()
    }
    return {
        "step_epe": means["epe"],
        "figure_names": np.array(list(figures), dtype=str),
        "figures": np.array(list(figures.values())),
        "error_floors": np.array(list(error_floors(job.integral, losses, defaults, errors).values())),
        "doubts": np.array(fitted.doubts if fitted else [], dtype=str),
    }


def peak_between_dates(job: Job, market: Market, netted: Netted, pfe: Floats) -> Floats:
    """[set]: the `unseen_peaks`, or zeros if the run sums over its grid."""
    if not netted.schedule.size:
        return np.zeros(len(pfe))
    discount = market.discount(job.as_of + np.arange(job.grid[-1] + 1))
    return unseen_peaks(netted.schedule, discount, netted.agreements, job.grid, pfe)


def pfe_record(pfe: Quantiles, peak: Peak) -> Record:
    return dict(zip(PFE_FIGURES, map(np.asarray, (*pfe, *peak)), strict=True))


def pfe_by_level(group: Group, pfe: Quantiles, peak: Peak) -> Record:
    """From those of the group's sets and then its pools."""
    names, row = np.unique(group.counterparty, return_index=True)
    row[np.isin(names, pooled_names(group))] = len(group.rows) + np.arange(len(pooled_names(group)))
    figures = pfe_record(pfe, peak)
    by_set = {name: figure[: len(group.rows)] for name, figure in figures.items()}
    return by_set | {f"counterparty_{name}": figure[row] for name, figure in figures.items()}


def _joint_spikes(job: Job, groups: list[list[str]], periods: Ints) -> Peak | None:
    """None if no set has spikes."""

    def spikes(name: str) -> GroupSpikes:
        with job.records.open(name) as record:
            return GroupSpikes._make(record[f"spike_{field}"] for field in GroupSpikes._fields)

    tails, days = [], []
    for block, names in enumerate(zip(*groups, strict=True)):
        scores = sum((job.records.member(name, "spike_scores") for name in names), np.zeros(()))
        if not block and not scores.any():
            return None
        worst_days, exposure = joint_worst_days(map(spikes, names), periods, scores)
        tails.append(upper_tails(exposure, job.sampling.parts(block), job.quantile)[None])
        days.append(worst_days)
    return quantile_of_tails(tails, job.sampling, job.quantile).peak(days[0])


def joint_pfe(job: Job, groups: list[list[str]]) -> Record:
    """Of whole groups together: the portfolio, or a counterparty with too many sets for one group."""
    tails = []
    for block, names in enumerate(zip(*groups, strict=True)):
        total = sum((job.records.member(name, "total") for name in names), np.zeros(()))
        tails.append(upper_tails(total, job.sampling.parts(block), job.quantile)[None])
    pfe = quantile_of_tails(tails, job.sampling, job.quantile)
    peak, periods = pfe.peak(job.grid), job.integral.periods
    if periods is not None and (spikes := _joint_spikes(job, groups, periods)):
        peak = peak.raised(np.zeros(1, dtype=np.int64), spikes)
    return {name: figure[0] for name, figure in pfe_record(pfe, peak).items()}
