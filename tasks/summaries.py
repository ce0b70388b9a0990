"""Merging blocks of paths. They are always taken in the same order, so the sums are reproducible."""

import numpy as np

from ..core.arrays import Floats
from ..core.exposure.allocation import Slopes, unit_charges
from ..core.exposure.netting import Netted
from ..core.exposure.profiles import MEANS
from ..core.exposure.quantiles import quantile_of_tails, upper_tail
from ..core.xva.adjustments import Losses, adjustments
from .blocks import pooled_names, tail_pieces
from .dependence import GroupDefaults
from .job import Group, Job
from .records import Record


def _pfe(job: Job, tails: list[Floats]) -> Floats:
    blocks = map(job.sampling.block, range(job.sampling.blocks))
    return quantile_of_tails(tails, [paths.stop - paths.start for paths in blocks], job.quantile)


def summarise_group(
    job: Job, group: Group, netted: Netted, losses: Losses, fitted: GroupDefaults | None, blocks: list[str]
) -> Record:
    """Mean exposures by replicate, PFE, and the charges from which trades' shares of CVA follow."""
    sampling, sets = job.sampling, len(group.rows)
    means = np.zeros((len(MEANS), sets, len(job.grid), sampling.replicates))
    integrands = np.zeros((len(job.adjustments.integrands()), sets, job.integral.steps, sampling.replicates))
    slopes, deflators = Slopes.empty(netted), np.zeros(len(job.grid))
    for block, name in enumerate(blocks):
        with job.records.open(name) as record:
            replicates = np.unique(sampling.replicate_of(block))
            means[..., replicates] += record["means"]
            integrands[..., replicates] += record["integrands"]
            slopes.values[:] += record["slopes"]
            deflators += record["deflators"]
    pfe = np.concatenate(
        [
            _pfe(job, [job.records.member(block, piece) for block in blocks])
            for piece in tail_pieces(job, group)
        ]
    )
    sizes = np.diff(sampling.edges)
    return (
        {"means": means / sizes, "deflators": deflators / sampling.paths}
        | adjusted(job, losses, fitted, integrands / sizes)
        | pfe_by_level(group, pfe)
        | unit_charges(netted, slopes, losses.counterparty[:, : job.integral.steps] / sampling.paths)
    )


def adjusted(job: Job, losses: Losses, fitted: GroupDefaults | None, integrands: Floats) -> Record:
    """CVA and the other figures [figure, set, replicate], from the means [integrand, set, step, replicate]."""
    exposures = dict(zip(job.adjustments.integrands(), integrands, strict=True))
    figures = adjustments(job.integral, losses, fitted.defaults if fitted else None, exposures)
    return {
        "step_epe": exposures["epe"] @ (np.diff(job.sampling.edges) / job.sampling.paths),
        "figure_names": np.array(list(figures), dtype=str),
        "figures": np.array(list(figures.values())),
        "doubts": np.array(fitted.doubts if fitted else [], dtype=str),
    }


def pfe_by_level(group: Group, pfe: Floats) -> Record:
    """From the PFE of the group's sets and then its pools."""
    names, first_set = np.unique(group.counterparty, return_index=True)
    name_pfe = pfe[first_set]
    name_pfe[np.isin(names, pooled_names(group))] = pfe[len(group.rows) :]
    return {"pfe": pfe[: len(group.rows)], "counterparty_pfe": name_pfe}


def joint_pfe(job: Job, groups: list[list[str]]) -> Record:
    """Of whole groups together: the portfolio, or a counterparty with too many sets for one group."""
    tails = []
    for blocks in zip(*groups, strict=True):
        total = sum(job.records.member(block, "total") for block in blocks)
        tails.append(upper_tail(np.asarray(total), job.quantile).copy())
    return {"pfe": _pfe(job, tails)}
