"""How a group's counterparties and the bank default."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..credit.tilts import Tilts
from ..market import Market
from ..simulation.paths import Paths
from ..xva.integral import Integral

CASES = ("bumped", "low", "high")  # of the uncertain correlation, after the given one


@dataclass(frozen=True)
class Adjustments:
    """What a run works out beyond the unilateral CVA and DVA of independent defaults."""

    wrong_way: bool = False
    model_risk: bool = False
    first_to_default: bool = False
    substitution: bool = False
    funding: tuple[float, float] | None = None  # the spreads for borrowing and lending

    def integrands(self) -> tuple[str, ...]:
        """The exposures that the adjustments integrate, in pairs of a positive and a negative one.

        The cases of model risk, which are all positive, come last.
        """
        wanted = {
            ("epe", "ene"): True,
            ("positive", "negative"): self.wrong_way,  # given the party's default
            ("positive_later", "negative_later"): self.substitution,  # given that it is the second
            ("borrowed", "lent"): self.funding is not None,
            CASES: self.model_risk,
        }
        return tuple(name for names, needed in wanted.items() if needed for name in names)


def _compensator(survival: Floats, growth: float, integral: Integral) -> Floats:
    """The log of a price's drift up to a default at each step's end; on the grid, averaged over the step."""
    # A curve that failed leaves its CVA blank whatever this is.
    logs = np.log(np.clip(np.nan_to_num(survival, nan=1), 1e-300, None))
    if integral.periods is not None:
        return (growth - 1) * logs
    fall = np.maximum(-np.diff(logs), 1e-12)
    return np.append(
        0, (growth - 1) * logs[:-1] + np.log(np.expm1(-growth * fall) / (growth * np.expm1(-fall)))
    )


@dataclass(frozen=True)
class Defaults:
    """Arrays are by netting set, and survival is [set, step]."""

    wanted: Adjustments
    survival: Floats
    recovery: Floats
    own_survival: Floats  # [step]
    own_recovery: float
    copula: Floats
    tilted: Ints  # the counterparty's position in `tilts`, or -1
    bump: Floats  # of its correlation in the case "bumped"
    tilts: Tilts | None = None
    own_tilts: Tilts | None = None
    jumps: dict[int, float] = field(default_factory=dict)  # by asset; the group then has one counterparty

    def around_jump(
        self, market: Market, paths: Mapping[int, Paths], integral: Integral
    ) -> tuple[dict[int, Paths], dict[int, Paths]]:
        """Just before the default, with the drift that makes up for the expected jump, and just after it."""
        before, after = dict(paths), dict(paths)
        for asset, own in paths.items():
            # An equity also moves with the currency that it is quoted in.
            jumps = [self.jumps[a] for a in (asset, market.assets[asset].quoted_in) if a in self.jumps]
            if jumps and own.prices is not None:
                growth = float(np.prod(np.add(1, jumps)))
                drift = partial(
                    np.interp, xp=integral.ends, fp=_compensator(self.survival[0], growth, integral)
                )
                samples = own.samples
                if samples and samples.prices is not None:
                    samples = replace(samples, prices=samples.prices + drift(samples.days))
                before[asset] = replace(
                    own, prices=own.prices + drift(own.days.price)[:, None], samples=samples
                )
                after[asset] = replace(before[asset], jump=growth)
        return before, after
