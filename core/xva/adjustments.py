"""CVA, DVA and the further adjustments, each an integral of one exposure over the time of default."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..credit.default_times import first_to_default, joint_survival
from ..exposure.defaults import CASES, Defaults
from ..simulation.sampling import at_least_zero
from .integral import Integral, default_chances


@dataclass(frozen=True)
class Losses:
    """The expected loss per unit of exposure, from a default in each step."""

    counterparty: Floats  # [set, step]
    own: Floats  # [step]; zero if the bank has no curve


def adjustments(
    integral: Integral,
    losses: Losses,
    defaults: Defaults | None,
    exposures: Mapping[str, Floats],
    sizes: Ints,
) -> dict[str, Floats]:
    """[set, replicate] by name, from the means [set, step, replicate] of `Adjustments.integrands`.

    `sizes` are the replicates' numbers of paths.
    """
    figures = _integrals(integral, losses, defaults, exposures)
    return {
        name: at_least_zero(figure, sizes)
        if name.startswith(("cva", "dva")) and name != "cva_slope"
        else figure
        for name, figure in figures.items()
    }


def _integrals(
    integral: Integral, losses: Losses, defaults: Defaults | None, exposures: Mapping[str, Floats]
) -> dict[str, Floats]:
    total = integral.total
    positive = exposures.get("positive", exposures["epe"])
    negative = exposures.get("negative", exposures["ene"])
    figures = {"cva": total(losses.counterparty, positive), "dva": total(losses.own, negative)}
    if not defaults:
        return figures

    wanted = defaults.wanted
    if wanted.wrong_way:
        figures["cva_independent"] = total(losses.counterparty, exposures["epe"])
        figures["dva_independent"] = total(losses.own, exposures["ene"])
    if wanted.model_risk:
        bumped, low, high = (total(losses.counterparty, exposures[case]) for case in CASES)
        figures["cva_slope"] = (bumped - figures["cva"]) / defaults.bump[:, None]
        figures["cva_at_low"] = low
        figures["cva_at_high"] = high

    survival, own_survival, copula = defaults.survival, defaults.own_survival[None], defaults.copula[:, None]
    loss, own_loss = 1 - defaults.recovery[:, None], 1 - defaults.own_recovery
    own_first = first_to_default(own_survival, survival, copula)
    if wanted.first_to_default:
        first = first_to_default(survival, own_survival, copula)
        figures["cva_bilateral"] = total(loss * first, positive)
        figures["dva_bilateral"] = total(own_loss * own_first, negative)
        if wanted.substitution:
            second, own_second = default_chances(survival) - first, default_chances(own_survival) - own_first
            figures["cva_bilateral"] += total(loss * second, exposures["positive_later"])
            figures["dva_bilateral"] += total(own_loss * own_second, exposures["negative_later"])
    if wanted.funding:
        years = integral.years(joint_survival(survival, own_survival, copula))
        for name, spread, funded in zip(("fca", "fba"), wanted.funding, ("borrowed", "lent"), strict=True):
            figures[name] = total(spread * years, exposures[funded])
            figures[f"{name}_basis"] = figures[name] - total(own_loss * own_first, exposures[funded])
    return figures


def error_floors(
    integral: Integral, losses: Losses, defaults: Defaults | None, errors: Mapping[str, Floats]
) -> dict[str, Floats]:
    """[set] by name: the adjustments' errors, from those [set, step] that more paths leave in exposures."""
    by_replicate = {name: error[..., None] for name, error in errors.items()}
    return {name: np.abs(f[:, 0]) for name, f in _integrals(integral, losses, defaults, by_replicate).items()}
