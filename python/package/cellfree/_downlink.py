"""The downlink: any precoder and any objective, with a power limit at each AP."""

from __future__ import annotations

from dataclasses import fields
from typing import Literal, Unpack

from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._beams import Beams, score
from ._energy import Consumption
from ._errors import Error
from ._lists import on_lists
from ._network import Uplink
from ._optimize import Objective, optimize
from ._results import DownlinkDesign, DownlinkSolution, Optimum
from ._stack import Run


@on_lists
def optimize_downlink(
    beams: Beams,
    objective: Objective = "max_min",
    *,
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 10_000,
    start: DownlinkSolution | Optimum | None = None,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """`optimize` for beams, whose result has only the downlink's fields."""
    if not isinstance(beams, Beams):
        raise TypeError(f"beams is of type {type(beams).__name__}, but it must be a cellfree.Beams")
    best = optimize(
        beams,
        objective,
        floors=floors,
        targets=targets,
        fixed_power=fixed_power,
        consumption=consumption,
        non_negative=non_negative,
        tolerance=tolerance,
        max_iterations=max_iterations,
        start=start,
        **options,
    )
    return DownlinkSolution(**{x.name: getattr(best, x.name) for x in fields(DownlinkSolution)})


@on_lists
def downlink(
    net: Uplink,
    snr: ArrayLike,
    *,
    objective: Objective = "max_min",
    floors: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    fixed_power: ArrayLike | None = None,
    consumption: Consumption | None = None,
    max_power: ArrayLike = 1.0,
    non_negative: bool = False,
    tolerance: float | None = None,
    max_iterations: int = 10_000,
    start: DownlinkSolution | Optimum | None = None,
    **options: Unpack[Run],
) -> DownlinkSolution:
    """`optimize` on conjugate beams: by default max-min, with bounds that prove it.

    The uplink's data SNR and caps play no part.

    Args:
        snr: (...) an AP's power of 1 over a user's noise, linear.
        max_power: (..., M) caps on the powers of the APs, in units of `snr`. At 0, it sleeps.
    """
    return optimize_downlink(
        Beams.of(net, snr, max_power=max_power),
        objective,
        floors=floors,
        targets=targets,
        fixed_power=fixed_power,
        consumption=consumption,
        non_negative=non_negative,
        tolerance=tolerance,
        max_iterations=max_iterations,
        start=start,
        **options,
    )


@on_lists
def evaluate_downlink(
    net: Uplink,
    snr: ArrayLike,
    amplitudes: ArrayLike | None = None,
    *,
    eta: ArrayLike | Literal["equal"] | None = None,
    max_power: ArrayLike = 1.0,
    within_caps: bool = False,
    allow_unserved: bool = False,
    **options: Unpack[Run],
) -> DownlinkDesign:
    """`Beams.evaluate` on conjugate beams, which also takes η. The rest is as in `downlink`.

    Args:
        amplitudes: (..., M, K). The squares of a row add up to the AP's power.
        eta: (..., M, K) the literature's η = amplitude² / (N γ), in their place. "equal" is one η
            for each AP at its cap: the scheme without power control of Ngo et al.
        within_caps: First scale down each AP that is above its cap.
        allow_unserved: Give a user that no waking AP serves a rate of 0, in place of an error.
    """
    if (amplitudes is None) == (eta is None):
        raise Error("either amplitudes or eta is required, and not both")
    design = {"amplitudes": amplitudes, "eta": eta}
    if isinstance(eta, str):
        design = {"rule": arrays.choice("eta", eta, ["equal"]) + "_eta"}
    beams = Beams.of(net, snr, max_power=max_power)
    return score(
        beams, None, options, within_caps=within_caps, allow_unserved=allow_unserved, **design
    )
